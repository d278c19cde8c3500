"""A person who is taken out of the registers leaves the output folder: in `keep.days`, or at once."""

import base64
import errno
import json
import os

import pytest

from undercount.audit.decisions.log import BrokenLogError, read_log
from undercount.schemas.errors import InputError
from undercount.store import folder
from undercount.store.layout import list_runs

SIGNED = ("--by", "A", "--why")
ROW = ["CIV-8812345", "جمشید", "زنگنهپور", "برزو", "مرد", "0499370899", "1320/05/12", "1399/11/17", "D001"]
TRACES = (ROW[0], ROW[2], ROW[5])


@pytest.fixture(scope="module")
def with_the_person(first_office, tmp_path_factory):
    office = first_office.copy_to(tmp_path_factory.mktemp("keeping") / "office")
    office.write("civil", [*office.rows("civil"), ROW])
    office.run()
    return office


@pytest.fixture
def office(with_the_person, tmp_path):
    """The person is in its latest run, and no longer in its register."""
    office = with_the_person.copy_to(tmp_path / "office")
    office.write("civil", office.rows("civil")[:-1])
    return office


def test_keep_days_holds_on_nights_when_nothing_changes_or_all_fails(office, days_later):
    days_later(200)
    office.run()
    fault = office.out / "last-fault.txt"
    fault.write_text(f"Traceback (most recent call last):\nKeyError: {ROW[2]}", encoding="utf-8")
    days_later(89)
    os.utime(fault, (2**32, 2**32))
    assert office.run().status == "unchanged"
    # However long it stood, the run before the latest is there for `diff` until its days are up.
    assert {name.rpartition("/")[2] for name in office.holding(*TRACES)} >= {
        "store.duckdb",
        "people.parquet",
        fault.name,
    }
    days_later(2)
    os.utime(fault, (0, 0))
    office.file("health").unlink()
    with pytest.raises(InputError):
        office.run()
    assert office.holding(*TRACES) == set()
    assert office.faults() == ()


def test_pruning_needs_no_room_even_in_a_folder_of_an_older_format(office, days_later, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    (office.out / "undercount.json").write_text('{"format": 1}')
    days_later(91)
    monkeypatch.setattr(folder, "write_json", full)
    monkeypatch.setattr(folder.OutputFolder, "make_scratch", full)
    with pytest.raises(InputError, match="disk is full"):
        office.run()
    assert [run.pruned for run in list_runs(office.out)] == [True, False]


def test_guards_still_watch_when_the_only_run_that_is_kept_is_damaged(office, days_later):
    days_later(91)
    (office.out / "latest" / "store.duckdb").unlink()
    office.write("health", office.rows("health")[:100])
    assert "Register health shrank" in office.run().alarms[0]


def test_a_held_run_is_not_kept_past_its_days(first_office, tmp_path, days_later):
    office = first_office.copy_to(tmp_path / "held")
    rows = office.rows("civil")
    office.set(guards={"hold": ["shrank"]})
    office.run()
    office.write("civil", [*rows[:50], ROW])
    assert office.run().status == "held"
    office.write("civil", rows)
    days_later(91)
    assert office.run().status == "unchanged"
    assert office.holding(*TRACES) == set()


@pytest.mark.parametrize(("days", "same_id"), [(89, True), (92, False)])
def test_a_record_that_returns_is_remembered_for_those_days_only(office, days_later, days, same_id):
    name, before = f"civil:{ROW[0]}", office.ids()
    days_later(400)
    office.run()
    days_later(days)
    office.write("civil", [*office.rows("civil"), ROW])
    office.run()
    assert (office.ids()[name] == before[name]) == same_id


def test_erase_leaves_no_trace_and_a_folder_that_verifies(office):
    name, before = f"civil:{ROW[0]}", office.ids()
    a, b, c, *_ = (record for record in before if record.startswith("health"))
    office.command("decide", office.out, "different", name, a, *SIGNED, f"{ROW[2]} is his cousin")
    office.command("decide", office.out, "same", b, c, *SIGNED, "Seen")
    office.command("decide", office.out, "unsure", b, name, *SIGNED, "Hard to say")
    office.command("decide", office.out, "undo", 3, *SIGNED, "Mistake")
    (office.out / "prefect/storage").mkdir(parents=True)
    (office.out / "prefect/password").write_text("undercount:secret")
    pickled = b"\x80\x05\x8c\x0eschemas.errors\x94\x8c\nInputError" + ROW[2].encode()
    (office.out / "prefect/storage/0a1b").write_bytes(base64.encodebytes(pickled))
    assert {"prefect/storage/0a1b", "decisions.jsonl"} < office.holding(*TRACES)

    erase = ("erase", office.study, "--out", office.out)
    partly = office.command(*erase)
    assert partly.exit_code == 1 and "in entries 1, 3, 4" in partly.stdout
    assert office.holding(*TRACES) == {"decisions.jsonl"}
    assert office.command(*erase, "--decisions", "--by", "The officer").exit_code == 0

    assert office.holding(*TRACES) == set() and office.faults() == ()
    assert [run.pruned for run in list_runs(office.out)][-2:] == [True, False]
    with list_runs(office.out)[-1].connect() as connection:
        assert connection.sql("FROM former_records").fetchall() == []
    assert office.ids()[b] == office.ids()[c] and office.ids()[a] == before[a]
    assert [entry.number for entry in read_log(office.out).standing] == [2]
    assert office.run().status == "unchanged"
    assert office.command("rerun", office.out).exit_code == 0

    # An erased entry is vouched for like any other, and none can be erased without a note.
    log = office.out / "decisions.jsonl"
    lines = log.read_text(encoding="utf-8").splitlines(keepends=True)
    for number, change in ((0, {"by": "B"}), (1, {"left": json.loads(lines[0])["left"]})):
        forged = json.dumps(json.loads(lines[number]) | change, ensure_ascii=False) + "\n"
        log.write_text("".join([*lines[:number], forged, *lines[number + 1 :]]), encoding="utf-8")
        with pytest.raises(BrokenLogError, match="edited"):
            read_log(office.out)


def test_erase_says_what_it_had_to_leave(office):
    (office.out / "latest" / "my extract.csv").write_text(ROW[2], encoding="utf-8")
    result = office.command("erase", office.study, "--out", office.out)
    assert result.exit_code == 1 and "my extract.csv" in result.stdout
    assert office.holding(*TRACES) == {"runs/000002/my extract.csv"}
