"""Tables that could be read as something that they are not."""

import pytest

import epidelay as ed


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("week,n\n202052,1\n202053,2\n202101,3\n", ["2020-12-21", "2020-12-28", "2021-01-04"]),
        ("KW,n\n2020-09,1\n2020-10,2\n", ["2020-02-24", "2020-03-02"]),
        ("week,n\n2020.09,1\n2020.10,2\n", ["2020-02-24", "2020-03-02"]),
        ("month,n\n201912,1\n202001,2\n", ["2019-12-01", "2020-01-01"]),
        ("MMWR Year,MMWR Week,n\n2020,53,1\n2021,1,2\n", ["2020-12-27", "2021-01-03"]),
        ("YEAR,WEEK,n\n2014,53,1\n2015,1,2\n", ["2014-12-28", "2015-01-04"]),
        ("YEAR,WEEK,n\n2015,51,1\n2015,52,1\n2016,1,2\n", ["2015-12-20", "2015-12-27", "2016-01-03"]),
        ("YEAR,WEEK,n\n2015,53,1\n2016,1,2\n", ["2015-12-28", "2016-01-04"]),
        ("date,n\n01.03.2020,1\n01.04.2020,2\n01.05.2020,3\n", ["2020-03-01", "2020-04-01", "2020-05-01"]),
    ],
)
def test_weeks_and_months_get_their_dates(read, text, dates):
    assert read(text).dates.astype(str).tolist() == dates


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("week,n\n51,1\n52,2\n1,3\n2,4\n", "line 4: 'week' starts again at 1 after 52"),
        ("week,n\n2,4\n1,3\n52,2\n51,1\n", "line 3: 'week' starts again at 1 after 52"),
        ("month,day,n\n1,30,5\n1,31,7\n2,1,9\n2,2,4\n", "line 4: 'day' starts again"),
        ("season,n\n2009-10,5\n2010-11,7\n", "line 2: '2009-10' looks like a season"),
        ("date,n\n200228,5\n200229,7\n200301,9\n", "line 2: '200228'.*code for a date"),
        ("week,n\n2020.09,5\n2020.1,7\n2020.11,9\n", "code for a date"),
        ("date,n\n03.01.2020,5\n03.02.2020,7\n03.03.2020,9\n", "--dates month-first"),
        ("date,cases\n2020-03-01,5\n\ndate,deaths\n2020-03-03,1\n", "line 4.*second table"),
        ("date,n,note\n2020-03-01,987,\n2020-03-02,1,336,\n", "line 3.*1,336 may be one number"),
        ("date,n\n2020-03-01,5%\n2020-03-02,7\n", "line 3: '7'.*no % sign"),
        ("date;n;R\n13.03.2020;984.0;2,5\n14.03.2020;1.010;2,4\n", "line 3: '1.010'.*1.01 or 1010"),
    ],
)
def test_lookalikes_are_refused(read, text, message):
    with pytest.raises(ed.DataError, match=message):
        read(text)


def test_a_wrong_year_is_reported(read):
    table = read("date,n\n2020-12-30,5\n2020-12-31,7\n2020-01-01,9\n2020-01-02,9\n")
    assert "no rows between 2020-01-02 and 2020-12-30" in " ".join(table.warnings)


def test_a_total_among_its_parts_is_left_out_or_reported(read):
    wide = "area,1/22/20,1/23/20\nA,1,2\nB,3,4\n{},4,6\n"
    assert read(wide.format("World"), sum_rows=True)["value"].tolist() == [4, 6]
    long = "t,area,n\n1,A,1\n1,B,3\n1,England,4\n2,A,2\n2,B,4\n2,England,6\n"
    for text in (wide.format("England"), long):
        assert "counted everything twice" in " ".join(read(text, sum_rows=True).warnings)


def test_codes_that_are_equal_as_numbers_stay_apart(read):
    text = "t,code,n\n1,1.1,5\n1,1.10,7\n2,1.1,9\n2,1.10,19\n"
    assert read(text, where={"code": "1.1"}, column="n")["n"].tolist() == [5, 9]
