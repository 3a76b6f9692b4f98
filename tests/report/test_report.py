import csv
import html
import http.server
import os
import re
import shlex
import shutil
import subprocess
import threading

import pytest

import epidelay as ed
from epidelay._report import choices, findings, sections, study

MARKUP = '</title><script>console.error("x")</script><img src="/leak"> $a_{$ & {{ 7*7 }}'


def sections_of(report):
    return {section["name"]: section for section in report.to_dict()["sections"]}


@pytest.fixture(scope="module")
def full():
    """The SIS model, which has something for every section, with markup wherever text can stand."""
    document = {**ed.load("sis-saturated")._document, "name": MARKUP, "description": MARKUP, "source": MARKUP}
    document |= {"time_unit": MARKUP, "claims": [{"says": MARKUP, "claim": "R0 = 1.8693"}]}
    return ed.report(ed.Model(**document))


def test_the_findings_give_the_published_values(full):
    text = " ".join(full.findings)
    for expected in (
        "R0 = 17.86",
        "persists",
        "tau rises above 0.636",
        "10.5",
        "period of 11.9",
        "1 refuted",
    ):
        assert expected in text


def test_every_section_is_there_with_its_command(full):
    found = sections_of(full)
    assert list(found) == [
        *("model", "equilibria", "simulation", "thresholds", "sides", "cycles", "map", "noise", "claims"),
        "derivation",
    ]
    assert not any(section["errors"] for section in found.values())
    assert all(section["commands"] for name, section in found.items() if name != "model")


def test_the_commands_run(full, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    full.model.save("model.toml")
    for section in sections_of(full).values():
        for line in section["commands"][-1:]:
            assert cli(*shlex.split(line)[1:]).status == (section["name"] == "claims"), line


def test_users_text_stays_text(full):
    assert "<script" not in full.html
    assert '<img src="/leak"' not in full.html
    assert html.unescape(full.html).count(MARKUP) >= 5
    assert "<script" not in full._repr_html_()


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_opens_in_chromium_with_no_errors_and_no_requests(full, tmp_path):
    requested = []

    class Server(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requested.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(full.html.encode())

    # The page's own policy blocks every request, and Chromium logs each blocked one to the console.
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Server) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
        flags = ["--headless", "--no-first-run", *(f"--disable-{feature}" for feature in quiet)]
        flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        flags += [f"--user-data-dir={tmp_path}", "--enable-logging=stderr", "--dump-dom"]
        address = f"http://127.0.0.1:{server.server_port}/report"
        browser = subprocess.run(["chromium", *flags, address], capture_output=True, text=True, timeout=120)
        server.shutdown()
    assert "<mfrac>" in browser.stdout
    assert requested == ["/report"]
    assert ":CONSOLE" not in browser.stderr
    assert all(
        re.match("data:|#", link) for link in re.findall(r'<[^<>]* (?:src|href)="([^"]*)', browser.stdout)
    )


def test_figures_are_saved_with_their_data(full, tmp_path):
    files = full.save_figures(tmp_path / "new" / "figures")
    assert len(files) == 2 * full.html.count("<figure>")
    assert all(file.read_bytes().startswith(b"%PDF") for file in files[::2])
    with next(file for file in files if file.name.endswith("bifurcation-diagram.csv")).open() as table:
        cycles = [row for row in csv.DictReader(table) if row["panel"] == "1" and "cycle" in row["label"]]
    assert max(float(row["y"]) for row in cycles) == pytest.approx(10.51143, abs=1e-4)
    assert all(len(file.read_text().splitlines()) > 3 for file in files[1::2])


def test_what_does_not_apply_is_left_out():
    model = ed.load("vaccination-treatment", scenario="periodic-vaccination")
    report = ed.report(ed.Model(**{**model._document, "claims": []}), until=30)
    assert list(sections_of(report)) == ["model", "simulation"]
    assert "depends on time" in report.findings[0]
    assert "--until 30" in report.html


@pytest.fixture
def logistic():
    return ed.Model(
        equations={"x": "r*x*(1 - x(t - tau))"}, history={"x": 0.5}, parameters={"r": 1, "tau": 1}
    )


def test_a_failed_section_says_why_and_the_rest_still_appears(logistic, monkeypatch):
    def fail(*_):
        raise ed.NumericsError("no convergence")

    monkeypatch.setattr(study, "orbits_within", fail)
    monkeypatch.setattr(sections, "derive", lambda model: 1 / 0)
    report = ed.report(logistic)
    found = sections_of(report)
    assert found["cycles"]["errors"] == ["no convergence"]
    assert "ZeroDivisionError" in found["derivation"]["errors"][0]
    assert "tau rises above 1.571" in " ".join(report.findings)
    assert sum("could not be completed" in warning for warning in report.warnings) == 2


def test_a_step_that_takes_too_long_is_stopped(logistic, monkeypatch):
    monkeypatch.setattr(study, "STEP_SECONDS", 0.0)
    monkeypatch.setattr(study, "_ANALYSES_IN_A_SCAN", 0)
    assert "stopped after" in sections_of(ed.report(logistic))["thresholds"]["errors"][0]


@pytest.mark.parametrize(
    ("name", "scenario", "words"),
    [
        ("vaccination-treatment", "example-5-2", "R0 = 1. The disease is on the edge"),
        ("vaccination-treatment", "example-5-5", "no R0 for this model. The disease persists"),
        ("vaccination-treatment", "example-5-6", "R0 = 0.8619. A few cases die out"),
        ("carrier", "carrier-driven", "R0 = 0.5882. The disease persists"),
        ("sis-saturated", "long-latency", "gives way to oscillations"),
        ("sir", None, "R0 = 2.997. A few cases grow into an outbreak"),
    ],
)
def test_the_first_sentence_follows_stability_and_not_r0_alone(name, scenario, words):
    assert words in findings._fate(ed.analyze(ed.load(name, scenario=scenario)))


def test_a_map_is_skipped_when_the_scans_were_slow():
    work = study.Study(ed.load("sir"), {"beta": (0, 1), "tau": (0, 1)}, None, 0, 1)
    work.scan_seconds = study.STEP_SECONDS / 2
    assert "skipped" in study.attempt(lambda: list(sections.map_section(work))).reason


def test_scans_and_the_map_are_skipped_when_the_analysis_was_slow(monkeypatch):
    monkeypatch.setattr(study, "_ANALYSES_IN_A_SCAN", 1e12)
    work = study.Study(ed.load("sir"), {}, None, 0, 1)
    assert ["skipped" in scan.reason for scan in work.scans.values()] == [True, True]
    assert "skipped" in study.attempt(lambda: list(sections.map_section(work))).reason


def test_two_strains_exchange_stability_once_beside_a_running_total():
    equations = {"S": "1 - S - b*S*I - 2*S*J", "I": "b*S*I - I", "J": "2*S*J - J", "C": "b*S*I"}
    model = ed.Model(
        equations=equations, history=dict.fromkeys(equations, 1), parameters={"b": 3}, infected=["I", "J"]
    )
    work = study.Study(model, {}, None, 0, 1)
    assert choices.changes_in(work.found[0]) == pytest.approx([2])
    text = " ".join(findings.findings(work, None))
    assert "(I = 0.6667, J = 0) is locally stable" in text
    assert "invaded by I as b rises above 2." in text
    assert "invaded by J as b falls below 2." in text


def test_simulations_show_the_seasons_and_the_outbreak():
    seasonal = ed.Model(equations={"x": "cos(2*pi*t/year) - x"}, history={"x": 1}, parameters={"year": 365})
    assert choices.plain_horizon(seasonal) == 8000
    fading = ed.Model(equations={"S": "1e-4*(1 - S)", "I": "-I"}, history={"S": 0, "I": 1}, infected=["I"])
    assert choices.active_horizon(ed.simulate(fading, until=100)) == 8  # 1.5*log(200), rounded up


def test_the_command_with_ranges_and_data(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = ed.simulate(ed.load("sir").with_parameters(beta=0.4), until=60, every=4)
    (tmp_path / "my cases.csv").write_text(
        "t,ill\n" + "".join(f"{t},{i:.0f}\n" for t, i in zip(run.t, run["I"], strict=True))
    )
    fit = ("--data", "my cases.csv", "--observe", "ill=I", "--free", "beta=0.1:2", "--decimal", "point")
    outcome = cli("report", "sir", "--vary", "gamma=0.05:0.5", *fit, "--json")
    found = {section["name"]: section for section in outcome.json["sections"]}
    assert found["thresholds"]["commands"] == ["epidelay thresholds sir --vary gamma=0.05:0.5"]
    repeated = cli(*shlex.split(found["fit"]["commands"][0])[1:], "--json")
    assert repeated.json["estimates"]["beta"]["value"] == pytest.approx(0.4, rel=1e-3)
    assert "beta = 0.4" in outcome.json["findings"][-1]
    assert (tmp_path / "sir-report.html").read_text(encoding="utf-8").startswith("<!DOCTYPE html>")


@pytest.mark.parametrize(
    "flags",
    [
        ("--vary", "tua=0:1"),
        ("--free", "beta"),
        ("--data", "absent.csv", "--observe", "a=I"),
        ("--until", "0"),
    ],
)
def test_bad_input_is_refused_before_any_file_is_written(cli, tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    assert cli("report", "sir", *flags).status == 2
    assert not list(tmp_path.iterdir())
