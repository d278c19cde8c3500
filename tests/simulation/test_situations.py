"""Each situation, as `check` finds it in the simulator's files."""

import json

import pytest
from typer.testing import CliRunner

from undercount.cli.app import app
from undercount.schemas.errors import InputError
from undercount.simulation.scenario import Scenario, read_situations
from undercount.simulation.world import invent_world


@pytest.mark.parametrize(
    ("situations", "found"),
    [
        ("uneven", set()),
        ("two-late-starts,gap", {("civil", "gap"), ("health", "late_start"), ("cemetery", "late_start")}),
        ("missing-districts,two-registers", {("cemetery", "place")}),
        ("infant-register,injury-register", {("infants", "age"), ("forensic", "cause")}),
        ("late-reports", {("civil", "late_reports"), ("health", "late_reports")}),
    ],
)
def test_check_names_the_register_and_the_cause(tmp_path, situations, found):
    runner = CliRunner()
    runner.invoke(app, ["simulate", str(tmp_path), "--deaths", "4000", "--situation", situations])
    checked = json.loads(runner.invoke(app, ["check", str(tmp_path / "study.yaml"), "--json"]).stdout)
    findings = checked["coverage"]["findings"]
    told = {(one["message"].split()[0], one["code"].removeprefix("coverage_")) for one in findings}
    assert told - {("cemetery", "late_reports")} == found
    assert {one["message"] for one in findings} <= set(checked["warnings"])


def test_the_truth_counts_those_whom_a_late_start_leaves_out():
    whole, late = (
        invent_world(Scenario(2000, situations=names)).truth for names in ((), ("two-late-starts",))
    )
    assert late["unregistered"] > whole["unregistered"] + 50
    assert late["unregistered"] + sum(late["overlap"].values()) == 2000


def test_an_unknown_situation_is_refused():
    with pytest.raises(InputError, match="no situation `late`"):
        read_situations("uneven,late")
