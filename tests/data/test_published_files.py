import epidelay as ed


def test_ecdc(case_files):
    table = ed.data(
        case_files / "ecdc_casedistribution.csv", where="countriesAndTerritories=Italy", column="cases"
    )
    assert (len(table), str(table.dates[0]), str(table.dates[-1])) == (259, "2019-12-31", "2020-09-14")
    assert table["cases"].sum() == 287753
    assert "2020-06-20 (-148)" in table.warnings[0]


def test_namibia_is_not_a_missing_value(case_files):
    assert len(ed.data(case_files / "ecdc_casedistribution.csv", where="geoId=NA")) == 184


def test_jhu(case_files):
    file = case_files / "jhu_time_series_covid19_confirmed_global.csv"
    table = ed.data(file, where="Country/Region=Korea, South")
    assert (len(table), str(table.dates[0])) == (102, "2020-01-22")
    assert table["Korea, South"][[0, -1]].tolist() == [1, 10793]


def test_rki(case_files):
    table = ed.data(case_files / "rki_Nowcasting_Zahlen_csv.csv")
    cases = table["Schätzer_Neuerkrankungen"]
    assert (len(table), cases.sum(), cases.max()) == (360, 2411556, 28019)
    assert table["Schätzer_Reproduktionszahl_R"][-1] == 1.15


def test_small_files(case_files):
    assert ed.data(case_files / "sars_canada_2003.csv").to_pandas().to_numpy().sum() == 250
    assert ed.data(case_files / "influenza_england_1978_school.csv")["in_bed"].max() == 298
    singapore = ed.data(case_files / "sars_2003_singapore_who.csv")
    assert (len(singapore), singapore["Cumulative number of case(s)"][-1]) == (96, 206)
