import errno
import itertools
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import duckdb
import pytest

from undercount.flows.pipeline import loading, stages
from undercount.flows.pipeline.job import Runner
from undercount.schemas.errors import InputError
from undercount.schemas.study_file import read_study
from undercount.store.inputs import LateInputError, take_inputs
from undercount.store.layout import list_runs, open_run
from undercount.store.writer import RunWriter

KILLED = -9
forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="the doomed runs are forked")


@pytest.fixture(scope="module")
def doom(first_office):
    command = [sys.executable, Path(__file__).with_name("doomed_runs.py"), first_office.study]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def run(office, **mishap):
            print(
                json.dumps({"study": str(office.study), "out": str(office.out), **mishap}), file=process.stdin
            )
            process.stdin.flush()
            return int(process.stdout.readline())

        yield run


def correct_a_register(office):
    office.write("health", office.rows("health")[:-1])


def assert_whole(office, *possible):
    assert json.loads((office.out / "latest" / "run.json").read_text(encoding="utf-8"))["id"] in possible
    assert office.faults() == ()


def assert_recovers(office, run):
    assert office.run().run.id == run
    assert_whole(office, run)
    names = {path.name for path in office.out.iterdir()}
    assert names == {".lock", ".last-night.json", "undercount.json", "latest", "runs", "inputs"}
    needed = {
        file["sha256"] for run in list_runs(office.out) if not run.pruned for file in run.details["inputs"]
    }
    assert {path.name for path in (office.out / "inputs").iterdir()} == needed
    assert not any((run.folder / "entities.csv").exists() for run in list_runs(office.out) if run.pruned)


@forks
def test_kill_after_any_stage_leaves_latest_whole(office, doom):
    correct_a_register(office)
    for stage in ("look", "load", "link", "count", "estimate", "guard", "report", "store"):
        assert doom(office, stage=stage) == KILLED
        assert (office.out / ".work").exists()
        assert_whole(office, "000001")
    assert_recovers(office, "000002")


@forks
def test_kill_at_any_step_of_publishing_and_pruning_leaves_latest_whole(office, doom, tmp_path):
    office.set(keep={"runs": 2})
    correct_a_register(office)
    office.run()
    correct_a_register(office)
    seen = set()
    # Each step until pruning has begun, and then every third of the deletions.
    for change in (step for step in itertools.count(1) if step % 3 == 0 or ("000003", 3, True) not in seen):
        copy = office.copy_to(tmp_path / str(change))
        if (status := doom(copy, change=change)) != KILLED:
            break
        assert_whole(copy, "000002", "000003")
        seen.add((open_run(copy.out).id, len(list_runs(copy.out)), list_runs(copy.out)[0].pruned))
        assert_recovers(copy, "000003")
    assert status == 0
    assert seen >= {("000002", 2, False), ("000002", 3, False), ("000003", 3, True)}


@forks
def test_a_full_disk_is_explained_and_leaves_latest_whole(office, doom):
    correct_a_register(office)
    largest = max(file.stat().st_size for file in (office.out / "latest").rglob("*"))
    for size in (100, 30_000, 150_000, largest * 3 // 4):
        assert doom(office, file_size=size) == 2
        assert_whole(office, "000001")
        assert not (office.out / ".work").exists()
    assert_recovers(office, "000002")


@pytest.mark.parametrize("written", ["more rows", "half a file", "the same size and time"])
def test_a_register_that_changes_while_it_is_read_is_not_published(office, monkeypatch, written):
    file, load = office.file("health"), loading.load_register
    correct_a_register(office)
    whole, before = file.read_bytes(), file.stat()

    def load_during_a_write(study, name, engine):
        if name == "health" and written == "the same size and time":
            file.write_bytes(whole.replace(b"D001", b"D002"))
            os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
        elif name == "health":
            file.write_bytes(whole + b"HEA-9,a,b\n" if written == "more rows" else whole[:20])
        return load(study, name, engine)

    with monkeypatch.context() as patched:
        patched.setattr(loading, "load_register", load_during_a_write)
        with pytest.raises(LateInputError, match=r"health\.csv: It changed while it was being read"):
            office.run()
    assert_whole(office, "000001")
    file.write_bytes(whole)
    assert_recovers(office, "000002")


def test_linking_stops_as_soon_as_the_tables_cannot_be_stored(office, monkeypatch):
    failed, link, linked = threading.Event(), stages.link_records, []

    def fail(*_):
        linking.wait()
        raise OSError(errno.ENOSPC, "No space left on device")

    def link_after_the_failure(*arguments, **options):
        linking.set()
        failed.wait()
        linked.append(link(*arguments, **options))

    def queue(writer, work, real=RunWriter._queue, **options):
        real(writer, work, **options)
        writer._queued[0].add_done_callback(lambda _: failed.set())

    linking = threading.Event()
    monkeypatch.setattr(RunWriter, "_write_registers", fail)
    monkeypatch.setattr(RunWriter, "_queue", queue)
    monkeypatch.setattr(stages, "link_records", link_after_the_failure)
    with pytest.raises(InputError, match="disk is full"):
        office.run(force=True)
    assert linked == []


def test_a_disk_that_fails_under_duckdb_is_no_crash(office, monkeypatch):
    def fail(*_):
        raise duckdb.IOException('Checkpoint failed for database "draft". Original error: fsync failed!')

    monkeypatch.setattr(RunWriter, "_write_registers", fail)
    with pytest.raises(InputError, match="The disk failed"):
        office.run(force=True)


def test_a_file_that_is_still_growing_is_not_taken(office, monkeypatch):
    correct_a_register(office)
    monkeypatch.setattr("time.sleep", lambda seconds: correct_a_register(office))
    with pytest.raises(LateInputError):
        take_inputs(read_study(office.study), settle_seconds=60)


def test_of_two_runs_started_at_once_one_waits_for_the_other(office):
    correct_a_register(office)
    others = []

    class Overlapping(Runner):
        def run(self, stage, work):
            if stage == "link":
                others.append(office.start("run", office.study, "--out", office.out, "--seed", 1))
                assert "Waiting for it to finish" in others[0].stderr.readline()
                with open_run(office.out).connect() as connection:
                    assert connection.sql("SELECT count(*) FROM entities").fetchall() == [
                        (len(office.ids()),)
                    ]
            return work()

    assert office.run(runner=Overlapping()).run.id == "000002"
    others[0].communicate()
    assert others[0].returncode == 0
    assert_whole(office, "000003")


def test_a_reader_who_resolves_latest_once_sees_one_run(office):
    done, seen = threading.Event(), set()

    def read():
        while not done.wait(0.002):
            folder = (office.out / "latest").resolve()
            try:
                records = json.loads((folder / "run.json").read_bytes())["statuses"].values()
                seen.add((sum(records), (folder / "entities.csv").read_bytes().count(b"\n") - 1))
            except OSError as error:
                seen.add((error.strerror, None))

    reader = threading.Thread(target=read)
    reader.start()
    try:
        for _ in range(3):
            correct_a_register(office)
            office.run()
    finally:
        done.set()
        reader.join()
    assert len(seen) >= 3 and all(said == found for said, found in seen)
