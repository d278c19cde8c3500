import csv
import json

import pytest
from typer.testing import CliRunner

from undercount.cli.app import app
from undercount.schemas.errors import InputError


def undercount(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    return out, json.loads(undercount("demo", "--out", out, "--deaths", 1500, "--json"))


def test_the_demo_comes_near_the_truth(demo):
    out, printed = demo
    assert printed["estimate"] == json.loads((out / "latest" / "estimate.json").read_bytes())
    assert printed["estimate"]["headline"]["total"] == pytest.approx(printed["truth"]["deaths"], rel=0.1)


def test_the_demo_needs_no_option_and_runs_twice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for deaths in (400, 100):
        line = next(
            line for line in undercount("demo", "--deaths", deaths).splitlines() if "All deaths" in line
        )
        assert line.split()[-1] == str(deaths)
    assert [path.name for path in tmp_path.iterdir()] == ["undercount-demo"]


def test_the_demo_leaves_another_studys_results_alone(tmp_path):
    undercount("simulate", tmp_path / "own", "--deaths", 60)
    undercount("run", tmp_path / "own" / "study.yaml", "--out", tmp_path / "out")
    before = sorted((tmp_path / "out").rglob("*"))
    with pytest.raises(InputError, match="another study"):
        undercount("demo", "--out", tmp_path / "out")
    assert sorted((tmp_path / "out").rglob("*")) == before


def test_evaluate_against_the_truth_beats_the_baseline(demo):
    out, _ = demo
    scores = json.loads(undercount("evaluate", out, out / "registers" / "truth.csv", "--baseline", "--json"))
    assert scores["f1"] > 0.98 > scores["baseline"]["f1"] > 0.5
    assert abs(scores["total_moved"]) < 0.02
    assert scores["calibration"][-1]["share_true"] > 0.99


def test_evaluate_against_pairs_counts_a_contradicted_link(demo, tmp_path):
    out, _ = demo
    people = {}
    with (out / "latest" / "entities.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            people.setdefault(row["entity_id"], []).append(f"{row['register']}:{row['record_id']}")
    first, second, *_ = (records for records in people.values() if len(records) == 2)
    (tmp_path / "pairs.csv").write_text(f"left,right,same\n{','.join(first)},1\n{','.join(second)},0\n")
    lines = [line.split() for line in undercount("evaluate", out, tmp_path / "pairs.csv").splitlines()]
    assert ["Precision", "0.5000"] in lines
    assert ["Recall", "1.0000"] in lines
