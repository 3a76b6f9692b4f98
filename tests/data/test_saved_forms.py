"""One table, saved in many ways, always reads the same."""

import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epidelay as ed

DAYS = [datetime.date(2020, 3, day) for day in (1, 2, 5, 13)]
CASES, RATES = [3, 1200, -4, 1234567], [0.5, 1.125, None, 2000.25]
CLEAN = (
    "date,cases,rate\n2020-03-01,3,0.5\n2020-03-02,1200,1.125\n2020-03-05,-4,\n2020-03-13,1234567,2000.25\n"
)
SPELLINGS = [
    *(
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y.%m.%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d-%m-%Y",
        "%m/%d/%y",
    ),
    *("%d.%m.%y", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%d%b%Y", "%A, %d %B %Y", "%d. März %Y", "%d mars %Y"),
    *(
        "%d de marzo de %Y",
        "%Y年%m月%d日",
        "%Y-%m-%dT00:00:00",
        "%Y-%m-%dT18:30:00.000Z",
        "%m/%d/%Y 11:59 PM",
    ),
    *("%Y-%m-%d 00:00:00+01:00", "%d.%m.%Y 08:00", "%Y/%m/%d 00:00:00+00"),
]
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'"), (",", "\u202f")]


def written(value, decimal, thousands, missing):
    if value is None:
        return missing
    return f"{value:,}".translate(str.maketrans({",": thousands, ".": decimal}))


@settings(max_examples=400)
@given(
    spelling=st.sampled_from(SPELLINGS),
    marks=st.sampled_from(MARKS),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    missing=st.sampled_from(["", "NA", ".", "n/a", "#N/A", "NaN"]),
    flags=st.sets(
        st.sampled_from(["wide", "newest", "title", "footer", "gap", "total", "quoted", "trailing"])
    ),
)
def test_any_mix_of_forms(tmp_path_factory, spelling, marks, separator, encoding, ending, missing, flags):
    records = zip(DAYS, CASES, RATES, strict=True)
    rows = [[day.strftime(spelling), *(written(v, *marks, missing) for v in rest)] for day, *rest in records]
    rows = [["date", "cases", "rate"], *rows[:: -1 if "newest" in flags else 1]]
    rows += [["Total", "1235766", "2002"]] * ("total" in flags)
    rows = [list(row) for row in zip(*rows, strict=True)] if "wide" in flags else rows
    rows[2:2] = [[]] * ("gap" in flags)
    rows[:0] = [["Cases by day"], ["Exported", "2021-01-31"], []] * ("title" in flags)
    rows += [[], ["Source: the health office"]] * ("footer" in flags)
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if "quoted" in flags else csv.QUOTE_MINIMAL
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows(row + [""] * ("trailing" in flags) for row in rows)
    file = tmp_path_factory.getbasetemp() / "form.csv"
    file.write_bytes(text.getvalue().encode(encoding))
    assert ed.data(file).to_csv() == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + CLEAN.replace(",", ";"),
        f"```csv\n{CLEAN}```\n",
        "# made by hand, in 2020\n" + CLEAN,
        "# " + CLEAN,
        CLEAN.replace("rate\n", "rate\n,people,per 1000\n"),
        ",Counted,Derived\n" + CLEAN,
        CLEAN.replace("2020-03-05", "date,cases,rate\n2020-03-05"),
        CLEAN.replace(",", ", "),
        CLEAN.replace("-4,", "−4"),
        CLEAN.replace("1200", "１２００"),
        CLEAN.replace("-4,", "-4,NA").replace(",", "   "),
        "| date | cases | rate |\n|---|---|---|\n"
        + "".join(f"|{r.replace(',', '|')}|\n" for r in CLEAN.split()[1:]),
        "".join(f"{i or ''},{row}\n" for i, row in enumerate(CLEAN.split())),
        "date,cases,rate\n43891,3,0.5\n43892,1200,1.125\n43895,-4,\n43903,1234567,2000.25\n",
        "year,month,day,cases,rate\n" + CLEAN.partition("\n")[2].replace("2020-03-", "2020,3,"),
        "date,X3.1.20,X3.2.20,X3.5.20,X3.13.20\ncases,3,1200,-4,1234567\nrate,0.5,1.125,NA,2000.25\n",
    ],
)
def test_other_layouts(read, text):
    assert read(text).to_csv() == CLEAN


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for name in sheets:
        sheet = book.create_sheet(name)
        for row in (["Cases by day"], [], ["date", "cases", "rate"], *zip(DAYS, CASES, RATES, strict=True)):
            sheet.append(row)
    book.save(path)
    return path


def test_workbook_with_one_table_among_its_sheets(tmp_path):
    assert ed.data(workbook(tmp_path / "a.xlsx", "Data")).to_csv() == CLEAN


def test_workbook_with_several_tables_needs_a_sheet(tmp_path):
    file = workbook(tmp_path / "a.xlsx", "North", "South")
    with pytest.raises(ed.DataError, match="--sheet 'North'"):
        ed.data(file)
    assert ed.data(file, sheet="south").to_csv() == CLEAN


def test_data_frames():
    frame = pd.DataFrame({"date": pd.to_datetime(DAYS), "cases": CASES, "rate": RATES})
    table = ed.data(frame)
    for form in (frame.set_index("date"), frame.iloc[::-1], frame.convert_dtypes(), table.to_pandas()):
        assert ed.data(form).to_csv() == CLEAN
    assert table.t.tolist() == [0, 1, 4, 12]
    assert ed.data(pd.Series([7.766, 7.731], index=DAYS[:2], name="cases"))["cases"].tolist() == [
        7.766,
        7.731,
    ]


@pytest.mark.parametrize(
    "text",
    [
        "t,y\n0,1\n0.5,3\n2,8\n",
        "y;Time (days)\n1;0\n3;0,5\n8;2\n",
        "day,0,0.5,2\ny,1,3,8\n",
        "# t y\n0.0e+00 1.0e+00\n5.0e-01 3.0e+00\n2.0e+00 8.0e+00\n",
    ],
)
def test_plain_times(read, text):
    assert read(text).to_csv() == "t,y\n0,1\n0.5,3\n2,8\n"


def test_weeks_and_months(read):
    for text in (
        "week,n\n2020-W53,1\n2021-W01,2",
        "year_week,n\n2020-53,1\n2021-01,2",
        "year,week,n\n2020,53,1\n2021,1,2",
    ):
        assert read(text).to_csv() == "date,n\n2020-12-28,1\n2021-01-04,2\n"
    assert read("month,n\n2020-12,1\n2021-01,2").to_csv() == "date,n\n2020-12-01,1\n2021-01-01,2\n"


def test_times_of_day_stay_where_a_day_has_several(read):
    table = read("time,n\n2020-03-29T00:00+01:00,1\n2020-03-29T13:00+02:00,2\n")
    assert table.t.tolist() == [0, 0.5]


def test_legacy_encodings(read):
    table = read("Datum;Fälle\n01.03.2020;3\n02.03.2020;4\n".encode("cp1252"))
    assert table.columns == ("Fälle",)
    assert "--encoding" in table.warnings[0]
    russian = "дата;случаи\n01.03.2020;3\n02.03.2020;4\n".encode("cp1251")
    with pytest.raises(ed.DataError, match=r"line 1.*--encoding"):
        read(russian)
    assert read(russian, encoding="cp1251").columns == ("случаи",)


def test_many_distinct_time_stamps(read):
    stamps = np.datetime64("2020-01-01T00:00") + np.arange(12_000)
    table = read("time,n\n" + "".join(f"{stamp},{n}\n" for n, stamp in enumerate(stamps)))
    assert np.array_equal(table.dates, stamps)
    assert np.allclose(table.t * 1440, table["n"])
