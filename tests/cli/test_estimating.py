import json
import sys
from pathlib import Path

import pytest

from undercount.cli.app import main

GORGAN = Path(__file__).resolve().parents[2] / "examples" / "gorgan.csv"


@pytest.fixture
def run_estimate(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["undercount", "estimate", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "table.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return save


def test_a_line_of_json_for_each_table(run_estimate, saved):
    status, out, _ = run_estimate(GORGAN, saved("a,b,count\n1,0,5\n0,1,4\n"), "--json")
    first, second = map(json.loads, out.splitlines())
    assert (status, first["n_observed"], second["headline"]["total"]) == (0, 1071, None)
    assert "overlap" in second["headline"]["reason"]
    assert {"two_list", "pooled", "loglinear", "sample_coverage", "by_stratum"} <= set(first)


def test_methods_are_chosen_by_name(run_estimate):
    result = json.loads(run_estimate(GORGAN, "--json", "--methods", "stepwise")[1])
    assert result["stepwise"]["model"] == "13,2" and result["headline"]["total"] and "loglinear" not in result


def test_the_readable_answer(run_estimate):
    out = " ".join(run_estimate(GORGAN, "--model", "12,13")[1].split())
    assert "Estimated total 1,383 (95% interval 1,280 to 1,535)" in out
    assert "22.5% of the total, or 29.1% of those seen" in out
    assert "Lists 1 and 3 (statistics_office and civil_registry) are dependent" in out


def test_names_stay_text_and_a_missing_estimate_is_no_number(run_estimate, saved):
    status, out, _ = run_estimate(saved("[/red]a,b,c,count\n1,1,0,6\n1,0,0,40\n0,1,0,30\n0,0,1,20\n"))
    assert status == 0 and "1 [/red]a" in out and out.count("not estimable") == 4


def test_the_report(run_estimate, tmp_path):
    assert run_estimate(GORGAN, "--model", "12,13", "--report", tmp_path / "report.html")[0] == 0
    assert "1,535" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b,count\n1,1,5\n1,0,-4\n", ["row 3", "negative"]),
        ("a,b,count\n1,1,5\n0,0,4\n", ["row 3", "all zeros"]),
        ("a,b,count\n1,1,5\n1,2,4\n", ["row 3", "`b`", "not 0 or 1"]),
        ("a,b,count\n1,1,5\n1,-1,4\n", ["row 3", "not 0 or 1"]),
        ("a,b,count\n1,1,5\n1,,4\n", ["row 3", "empty"]),
        ("a,b,count\n1,1,5\n,,4\n1,0,3\n", ["row 3", "empty"]),
        ("a,b,count\n1,1,5\n1,0,4.5\n", ["row 3", "whole number"]),
        ("a,b,count\n1,1,5\n1,0,\n", ["row 3", "missing"]),
        ("a,b,count\n1,1,5\n1,0,many\n", ["row 3", "number"]),
        ("a,b,c\n1,1,0\n", ["`count`"]),
        ("a,a,count\n1,0,5\n", ["two columns"]),
    ],
)
def test_a_malformed_table_is_refused_with_its_cause(run_estimate, saved, text, words):
    status, out, error = run_estimate(GORGAN, saved(text), "--json")
    assert (status, out) == (2, "")
    assert all(word in error for word in ["table.csv", *words]), error


@pytest.mark.parametrize(
    "options", [("--methods", "magic"), ("--model", "14"), (GORGAN, "--report", "x.html")]
)
def test_bad_usage(run_estimate, options):
    assert run_estimate(GORGAN, *options)[:2] == (2, "")


def test_the_report_never_replaces_the_table(run_estimate, saved):
    path = saved(GORGAN.read_text())
    assert run_estimate(path, "--report", path)[0] == 2
    assert path.read_text() == GORGAN.read_text()
