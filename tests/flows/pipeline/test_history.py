import json
import random
import shutil

import pytest
import yaml

from undercount.flows.pipeline import run_study
from undercount.schemas.errors import InputError
from undercount.schemas.formats import Format
from undercount.store import latest, layout
from undercount.store.layout import Migration, list_runs, open_run

REGISTERS = ("civil", "health", "cemetery")


def as_json(office, *words):
    return json.loads(office.command(*words, "--json").stdout)


def events(office):
    with open_run(office.out).connect() as connection:
        return connection.sql("FROM entity_events").fetchall()


def decide(office, verdict, left, right):
    assert (
        office.command("decide", office.out, verdict, left, right, "--by", "A", "--why", "test").exit_code
        == 0
    )


def alone(office, register):
    ids = office.ids()
    people = list(ids.values())
    with open_run(office.out).connect() as connection:
        counted = connection.sql("SELECT register || ':' || record_id FROM entities WHERE status = 'counted'")
        names = sorted(name for (name,) in counted.fetchall())
    return [name for name in names if name.startswith(register) and people.count(ids[name]) == 1]


def test_with_three_percent_more_records_the_old_ones_keep_their_ids(office):
    shutil.rmtree(office.out)
    whole, chance = {name: office.rows(name) for name in REGISTERS}, random.Random(0)
    for name, (header, *rows) in whole.items():
        office.write(name, [header, *(row for row in rows if chance.random() > 0.03)])
    office.run()
    before = office.ids()
    for name, rows in whole.items():
        office.write(name, rows)
    office.run()
    after = office.ids()
    kept = sum(after[name] == before[name] for name in before) / len(before)
    assert kept >= 0.99
    changes = as_json(office, "diff", office.out)
    assert changes["records"]["added"] == len(after) - len(before) > 10
    assert changes["people"]["ids_kept"] == pytest.approx(kept)


def test_diff_names_records_added_changed_and_gone(office):
    header, corrected, vanished, *rows = office.rows("health")
    corrected[2] += "زاده"
    office.write("health", [header, corrected, *rows, ["HEA-9", "كاوه", "آهنگر", *[""] * (len(header) - 3)]])
    before = office.ids()
    office.run()
    changes = as_json(office, "diff", office.out)
    assert changes["listed"]["added"] == [{"record": "health:HEA-9"}]
    assert changes["listed"]["changed"] == [{"record": f"health:{corrected[0]}", "fields": ["family_name"]}]
    assert changes["listed"]["gone"] == [{"record": f"health:{vanished[0]}"}]
    assert changes["records"]["by_register"]["civil"] == {
        "added": 0,
        "changed": 0,
        "gone": 0,
        "renumbered": 0,
    }
    assert changes["causes"] == ["the files of registers.health.path"]
    totals = [run.estimate["headline"]["total"] for run in list_runs(office.out)]
    assert changes["estimate"]["total"] == {
        "old": totals[0],
        "new": totals[1],
        "change": totals[1] - totals[0],
    }
    assert office.ids()[f"health:{corrected[0]}"] == before[f"health:{corrected[0]}"]
    assert f"{corrected[0]} in family_name" in office.command("diff", office.out, 1, "latest").stdout
    assert as_json(office, "diff", office.out, 2, 1)["listed"]["gone"] == [{"record": "health:HEA-9"}]
    assert as_json(office, "diff", office.out, 2, 2)["records"]["changed"] == 0


def test_ids_follow_people_when_a_register_is_renumbered(office):
    before, (header, *rows) = office.ids(), office.rows("civil")
    numbers = [row[0] for row in rows]
    moved = dict(zip(numbers, numbers[1:] + numbers[:1], strict=True))
    office.write("civil", [header, *([moved[row[0]], *row[1:]] for row in rows)])
    office.run()
    after = office.ids()
    assert sum(after[f"civil:{new}"] == before[f"civil:{old}"] for old, new in moved.items()) >= 0.99 * len(
        rows
    )
    assert as_json(office, "diff", office.out)["records"]["renumbered"] >= 0.99 * len(rows)


def test_a_corrected_record_keeps_its_person_in_a_register_with_no_ids(office):
    registers = office.settings()["registers"]
    del registers["cemetery"]["columns"]["record_id"]
    name = alone(office, "cemetery")[0]
    people = set(office.ids().values())
    office.set(registers=registers)
    office.run()
    office.write(
        "cemetery", [[*row[:4], "99", *row[5:]] if row[0] in name else row for row in office.rows("cemetery")]
    )
    office.run()
    assert set(office.ids().values()) == people
    assert as_json(office, "diff", office.out)["records"]["changed"] == 1


def test_a_vanished_id_goes_to_nobody_else_and_comes_back_with_its_record(office):
    name, before, whole = alone(office, "civil")[0], office.ids(), office.rows("civil")
    newcomer = ["کاوه", "آهنگر", "فریدون", "مرد", "", "1301/01/01", "1399/01/02", "D001"]
    office.write("civil", [[row[0], *newcomer] if row[0] in name else row for row in whole])
    office.run()
    assert office.ids()[name] > max(before.values())
    assert ("000002", "gone", before[name], None) in events(office)
    office.write("civil", whole)
    office.run()
    assert office.ids()[name] == before[name]
    assert ("000003", "returned", before[name], before[name]) in events(office)


def test_merges_and_splits_are_recorded_and_an_old_run_is_made_with_its_own_decisions(office):
    before, left, right = office.ids(), alone(office, "civil")[0], alone(office, "health")[0]
    first = next(name for name in before if list(before.values()).count(before[name]) == 2)
    second = next(name for name in before if before[name] == before[first] and name != first)
    decide(office, "same", left, right)
    decide(office, "different", first, second)
    office.run()
    after = office.ids()
    assert after[left] == after[right] == before[left]
    assert after[first] == before[first] and after[second] > max(before.values())
    assert {
        ("000002", "merged", before[right], before[left]),
        ("000002", "split", before[first], after[second]),
    } <= set(events(office))
    listed = as_json(office, "diff", office.out)["listed"]
    assert {"entity_id": before[left], "from": [before[left], before[right]]} in listed["merged"]
    assert {"entity_id": before[first], "into": [before[first], after[second]]} in listed["split"]

    files = office.files()
    assert as_json(office, "rerun", office.out, 1)["same"]
    assert office.files() == files


def test_a_rerun_that_comes_out_differently_says_so(office, monkeypatch):
    from undercount.flows.pipeline import stages

    def otherwise(*given, estimate=stages.estimate_study):
        found = estimate(*given)
        found.result["n_observed"] = 1
        return found

    monkeypatch.setattr(stages, "estimate_study", otherwise)
    result = office.command("rerun", office.out)
    assert result.exit_code == 1
    assert "came out differently in estimate.json" in result.stdout


def test_a_held_run_is_kept_aside_until_it_is_accepted(office):
    office.set(guards={"hold": ["shrank"]})
    office.write("health", office.rows("health")[:100])
    for _ in range(2):
        result = office.command("run", office.study, "--out", office.out)
        assert result.exit_code == 1
        assert "Register health shrank" in result.stdout
    assert [(run["status"], run["latest"]) for run in as_json(office, "runs", office.out)] == [
        ("published", True),
        ("held", False),
    ]
    assert open_run(office.out).id == "000001"
    assert as_json(office, "diff", office.out)["records"]["gone"] > 100
    accepted = office.run(accept=True)
    assert (accepted.status, open_run(office.out).id) == ("published", "000003")
    assert any("shrank" in warning for warning in accepted.warnings)
    assert office.run().status == "unchanged"
    assert office.faults() == ()


def test_a_register_can_stall_on_a_night_when_nothing_changed(office, days_later):
    office.set(period=None, guards={"hold": ["stalled"]})
    office.write("civil", [*office.rows("civil"), ["CIV-9", "کاوه", "آهنگر", *[""] * 6]])
    assert office.run().status == "published"
    days_later(20)
    assert office.run().held_for == ("Register civil has not grown for 20 days.",)
    assert office.run(accept=True).status == "published"
    assert office.run().status == "unchanged"


def test_missing_last_months_are_warned_of(office):
    header, *rows = office.rows("health")
    assert not any("under-registered" in warning for warning in office.run().warnings)
    office.write("health", [header, *(row for row in rows if row[8] < "2021-01-19")])
    outcome = office.run()
    warnings = (*outcome.warnings, *outcome.run.details["headline"]["warnings"])
    [said] = [one for one in warnings if "health ends early" in one or "health looks under-registered" in one]
    assert "ends early" in said
    # With the search for gaps turned off, the guard is all that is left to say it.
    registers = yaml.safe_load(office.study.read_text(encoding="utf-8"))["registers"]
    registers["health"]["covers"] = {}
    office.set(registers=registers)
    assert any("health looks under-registered from 1399-" in warning for warning in office.run().warnings)


def test_pruning_removes_personal_data_and_keeps_the_figures(office, days_later):
    office.set(keep={"runs": 3, "days": 30})
    private = office.personal_data()
    for _ in range(3):
        office.write("health", office.rows("health")[:-1])
        office.run()
    assert [run.pruned for run in list_runs(office.out)] == [True, False, False, False]
    days_later(31)
    assert office.run().status == "unchanged"
    runs = list_runs(office.out)
    assert [run.pruned for run in runs] == [True, True, True, False]
    left = "".join(file.read_text(encoding="utf-8") for file in runs[0].folder.iterdir())
    assert [cell for cell in private if cell in left] == []
    assert len(list((office.out / "inputs").iterdir())) == 3
    assert office.faults() == ()
    changes = as_json(office, "diff", office.out, 1, 4)
    assert changes["records"] is None and changes["estimate"]["total"]["old"] > 0
    assert "pruned" in str(office.command("rerun", office.out, 1).exception)


def test_damaged_tables_are_not_built_on(office):
    office.run(seed=1)
    before, database = office.ids(), office.out / "latest" / "store.duckdb"
    database.chmod(0o600)
    database.write_bytes(b"damaged")
    outcome = office.run(seed=1)
    assert outcome.status == "published" and any("000002 are damaged" in text for text in outcome.warnings)
    assert sum(office.ids()[name] == before[name] for name in before) >= 0.99 * len(before)


@pytest.mark.parametrize("links", ["kept", "followed", "impossible"])
def test_a_copied_folder_goes_on_working(office, tmp_path, monkeypatch, links):
    if links == "impossible":
        monkeypatch.setattr(latest, "_link", lambda link, target: False)
    before, copy = office.ids(), type(office)(tmp_path / "elsewhere")
    shutil.copytree(office.folder, copy.folder, symlinks=links == "kept")
    shutil.rmtree(office.folder)
    assert copy.run().status == "unchanged"
    opened = open_run(copy.out)
    assert copy.run(force=True).run.id == open_run(copy.out).id == "000002"
    assert opened.details == layout.read_run(opened.folder).details
    assert (copy.ids(), copy.faults()) == (before, ())


def test_a_folder_with_someone_elses_runs_is_left_alone(office, tmp_path):
    (tmp_path / "mine" / "inputs").mkdir(parents=True)
    with pytest.raises(InputError, match="did not make it"):
        run_study(office.study, tmp_path / "mine")
    assert [path.name for path in (tmp_path / "mine").iterdir()] == ["inputs"]


@pytest.mark.parametrize("file", ["undercount.json", "runs/000001/run.json"])
def test_a_store_from_a_newer_version_is_refused(office, file):
    (office.out / file).write_text(json.dumps(layout.read_json(office.out / file) | {"format": 99}))
    before = office.files()
    for attempt in (office.run, lambda: open_run(office.out), lambda: list_runs(office.out)):
        with pytest.raises(InputError, match=r"newer undercount \(format 99.*Upgrade"):
            attempt()
    assert office.files() == before


def test_an_older_store_is_migrated_as_it_is_read(office, monkeypatch):
    today = layout.STORE_FORMAT.current
    steps = {
        today: Migration(
            lambda details: details | {"added": 1}, {"entities": "SELECT *, 1 AS x FROM {old}.entities"}
        ),
        today + 1: Migration(tables={"entities": "SELECT * REPLACE (x + 1 AS x) FROM {old}.entities"}),
    }
    monkeypatch.setattr(layout, "STORE_FORMAT", Format(today + 2, steps))
    run = open_run(office.out)
    assert run.details["added"] == 1
    with run.connect() as connection:
        rows = connection.sql(
            "SELECT x, count(*) FROM entities JOIN records USING (record) GROUP BY x"
        ).fetchall()
    assert rows == [(2, len(office.ids()))]
    assert office.faults() == ()
