"""What cannot be read in only one way is refused, and what is odd is reported."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epidelay as ed
from epidelay._data import sources

REGIONS = "date,region,cases\n2020-03-01,N,1\n2020-03-01,S,10\n2020-03-02,N,2\n2020-03-02,S,20\n"
PROVINCES = "Province,Country,Lat,3/12/20,3/13/20\nA,X,1.5,1,2\nB,X,2.5,10,20\n,Y,3.5,5,6\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "date,n\n01/02/2020,1\n02/02/2020,2\n",
            r"line 2: '01/02/2020' may be 2020-02-01 or 2020-01-02.*--dates",
        ),
        ("date,n\n20-03-01,1\n20-03-02,2\n", "--dates year-first"),
        (
            "date,n\n13/02/2020,1\n14/02/2020,1\n02/15/2020,2\n",
            "line 4: there is no such date as '02/15/2020'",
        ),
        ("date,n\n2020-02-28,1\n2020-02-30,2\n", "line 3: there is no such date"),
        ("date,n\n2020-03-01,1\n2020-03-0x,2\n", "line 3: '2020-03-0x' is not a time"),
        ("date,n\nMarhc,1\n2020-03-02,2\n2020-03-03,2\n", "line 2: 'Marhc' is not a time"),
        ("date,n\n2020-03-01,1\n,5\n2020-03-03,2\n", "line 3: this row has no time"),
        ("t,n\n#REF!,1\n1,5\n2,2\n", "line 2: '#REF!' is not a time"),
        ("date,n,m\n22-Jan,1,2\n23-Jan,2,3\n", "with its year|with their year"),
        ("date;n\n2020-03-01;7.766\n2020-03-02;7.731\n", r"line 2: '7.766'.*7.766 or 7766.*--decimal comma"),
        ("date,cases\n2020-03-01,304\n2020-03-02,7.766\n", "line 3.*--decimal"),
        ("date\tn\n2020-03-01\t7,766\n", "--decimal"),
        ("date;n\n2020-03-01;0,5\n2020-03-02;0.5\n", "line 3.*--decimal"),
        ("date,n\n2020-03-01,1\n2020-03-02,1,200\n", "line 3.*more cells than the header"),
        ("date,n,\n2020-03-01,1,\n2020-03-02,1,200,\n", "line 3.*more cells than the header"),
        ("date,n\n2020-03-01,1,200\n2020-03-02,1,300\n", "line 2.*more cells than the header"),
        ('date,n,note\n2020-03-01,1,"a\n2020-03-02,2,b\n', "line 2: a quotation mark"),
        ("date,n\n2020-03-01,<5\n2020-03-02,7\n", "line 2: '<5' in 'n' is not a number"),
        ("date,n\n2020-03-01,12¹\n2020-03-02,7\n", "line 2: '12¹'"),
        ("date,n\n2020-03-01,1e999\n2020-03-02,7\n", "line 2: '1e999'"),
        ("onset,report,n\n2020-03-01,2020-03-04,1\n2020-03-02,2020-03-06,1\n", "--time 'onset'"),
        ("cases,deaths\n1,0\n5,1\n7,1\n", "--time"),
        (REGIONS, "line 3.*--where region=N.*--sum-rows"),
        ("t,age,n\n0,1,5\n0,2,6\n1,1,7\n1,2,8\n2,1,9\n2,2,3\n", "--where age=1"),
        ("", "nothing in it"),
        ('{"cases": [1, 2]}', "JSON"),
        (b"PK\x03\x04 broken", "not a workbook"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ed.DataError, match=message):
        read(text)


def test_flags_settle_them(read):
    text = "date;n\n01/02/2020;7.766\n"
    assert read(text, dates="day-first", decimal="comma").to_csv() == "date,n\n2020-02-01,7766\n"
    assert read(text, dates="month-first", decimal="point").to_csv() == "date,n\n2020-01-02,7.766\n"
    assert read("day,n\n43891,1\n", dates="serial").to_csv() == "date,n\n2020-03-01,1\n"
    assert read("a,b\n1,0\n5,2\n7,3\n", time="b").to_csv() == "t,a\n0,1\n2,5\n3,7\n"


def test_rows_and_columns_that_were_not_chosen_settle_them_too(read):
    text = "date;region;n;r\n01/02/2020;N;7.766;1\n13/02/2020;S;1;0,88\n"
    assert read(text, where="region=N", column="n").to_csv() == "date,n\n2020-02-01,7766\n"


@pytest.mark.parametrize(
    ("text", "values", "warning"),
    [
        ("t,n\n0,5\n1,-2\n", [5, -2], "negative at t = 1 (-2)"),
        ("t,n\n0,5\n1,6\n1,7\n", [5, 6, 7], "more than one row stands at t = 1"),
        ("t,n\n0,1\n1,20\n2,40\n3,39\n4,60\n", [1, 20, 40, 39, 60], "falls at t = 3 (40 to 39)"),
        ("t,region,n\n0,N,1\n1,S,2\n", [1, 2], "differ in 'region'"),
        ("t,n,m\n0,1,3 beds\n1,2,4 beds\n", [1, 2], "'m' was left out"),
        ("t,n\n0,1\n2,3\n1,2\n", [1, 2, 3], "out of order"),
        ("t,n\n0,1\n1,NA\n", [1, np.nan], "no value at t = 1"),
        ("t,n\n0,1\n1\n2,3\n", [1, np.nan, 3], "fewer cells than the header (line 3)"),
        ("t,n\n0,1\n1,2\nTotal,3\n", [1, 2], "line 4 ('Total,3')"),
        ("t,n\n0,1.125\n1,2.375\n", [1.125, 2.375], "--decimal comma"),
    ],
)
def test_oddities_are_kept_and_reported(read, text, values, warning):
    table = read(text)
    assert np.array_equal(table["n"], values, equal_nan=True)
    assert warning in " ".join(table.warnings)


def test_several_series_in_a_long_table(read):
    assert read(REGIONS, where={"region": "s"})["cases"].tolist() == [10, 20]
    assert read(REGIONS, sum_rows=True)["cases"].tolist() == [11, 22]
    with pytest.raises(ed.DataError, match="no row meets --where region=W"):
        read(REGIONS, where=["region=N", "region=W"], sum_rows=True)
    with pytest.raises(ed.DataError, match="count twice"):
        read(REGIONS + "2020-03-01,Total,11\n", sum_rows=True)


def test_several_series_in_a_wide_table(read):
    table = read(PROVINCES, where="Country=X")
    assert table.columns == ("A, X", "B, X")
    assert "--sum-rows" in table.warnings[0]
    with pytest.raises(ed.DataError, match=r"'A, X', 'B, X'.*--sum-rows"):
        read(PROVINCES, where="Country=X", column="value")
    assert read(PROVINCES, where="Country=X", sum_rows=True)["value"].tolist() == [11, 22]
    assert read(PROVINCES, where="Province=", column="cases")["cases"].tolist() == [5, 6]


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 20)
    with pytest.raises(ed.DataError, match="limit"):
        read(REGIONS)


CELLS = [
    "",
    "date",
    "t",
    "week",
    "year",
    "n",
    "1",
    "2",
    "7.766",
    "0,5",
    "2020-03-01",
    "3/13/20",
    "Total",
    "#",
    '"',
    "NA",
]


@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=6),
    st.sampled_from(",;\t "),
    st.booleans(),
)
def test_any_jumble_gives_an_ordered_table_or_a_data_error(tmp_path_factory, rows, separator, sum_rows):
    file = tmp_path_factory.getbasetemp() / "jumble.csv"
    file.write_text("\n".join(map(separator.join, rows)))
    try:
        table = ed.data(file, sum_rows=sum_rows)
    except ed.DataError as error:
        assert "jumble.csv" in str(error)
    else:
        assert (np.diff(table.t) >= 0).all()
        assert len(table.to_csv().splitlines()) == len(table) + 1
