import json

import pytest


@pytest.fixture
def office(first_office, tmp_path):
    return first_office.copy_to(tmp_path / "office")


def problems(office, *flags):
    result = office.command("status", office.out, "--json", *flags)
    codes = [problem["code"] for problem in json.loads(result.stdout)["problems"]]
    assert result.exit_code == bool(codes) == office.command("status", office.out, *flags).exit_code
    return codes


def test_results_are_old_unless_a_run_has_lately_found_that_they_stand(office, days_later):
    assert problems(office) == []
    days_later(2)
    assert (problems(office), problems(office, "--max-age", 72)) == (["old"], [])
    assert office.run().status == "unchanged"
    assert problems(office) == []
    (office.out / ".last-night.json").unlink()  # as the first release left it
    assert problems(office) == ["old"]


def test_a_held_run_needs_a_look_until_its_cause_is_put_right(office):
    rows = office.rows("health")
    office.set(guards={"hold": ["shrank"]})
    office.run()
    office.write("health", rows[:100])
    office.run()
    assert problems(office) == ["held"]
    office.write("health", rows)
    assert office.run().status == "unchanged"
    assert problems(office) == []


def test_a_guard_that_only_warns_can_raise_an_alert(office):
    office.write("health", office.rows("health")[:100])
    result = office.command("run", office.study, "--out", office.out, "--strict", "--json")
    told = json.loads(result.stdout)
    assert (result.exit_code, told["status"]) == (1, "published") and "shrank" in told["alarms"][0]
    assert problems(office) == [] and set(problems(office, "--strict")) == {"warned"}


@pytest.mark.parametrize("file", ["latest/entities.csv", "latest/run.json", "decisions.jsonl"])
def test_damage_is_a_failed_check_and_not_bad_usage(office, file):
    (office.out / file).write_text("damaged\n")
    assert set(problems(office)) == {"damaged"}
