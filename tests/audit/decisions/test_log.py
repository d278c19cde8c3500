import errno
import itertools
import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from undercount.audit.decisions import log as logging
from undercount.audit.decisions.log import HEAD_FILE, LOG_FILE, BrokenLogError, Entry, append, read_log
from undercount.schemas.errors import InputError

DRAFT = Entry(verdict="same", left="a:1", right="b:۱", by="سارا", why="Seen", fingerprints=("x", "y"))


def add(folder, count=1):
    return append(
        folder, lambda log: [replace(DRAFT, why=f"Seen {len(log.entries) + n}") for n in range(count)]
    )


def test_entries_come_back_numbered_and_chained(tmp_path):
    assert read_log(tmp_path).entries == ()
    added = add(tmp_path, 2) + add(tmp_path)
    log = read_log(tmp_path)
    assert log.entries == added
    assert [entry.number for entry in added] == [1, 2, 3]
    assert [entry.previous for entry in added[1:]] == [entry.hash for entry in added[:-1]]
    assert log.until(2).head.hash == added[1].hash


@pytest.mark.skipif(os.name != "posix", reason="POSIX permissions")
def test_only_its_owner_can_read_it(tmp_path):
    add(tmp_path)
    assert (tmp_path / LOG_FILE).stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("tamper", "cause"),
    [
        (lambda lines: [lines[0].replace(b"same", b"different"), *lines[1:]], "edited"),
        (lambda lines: [*lines[:2], lines[2].replace(b'"by"', b'"by": "X", "by"')], "edited"),
        (lambda lines: [lines[1], lines[0], lines[2]], "moved"),
        (lambda lines: lines[1:], "removed"),
        (lambda lines: [*lines, lines[2]], "moved"),
        (lambda lines: lines[:2], "shortened"),
        (lambda lines: [*lines[:2], lines[2][:-9]], "shortened"),
        (lambda lines: [], "shortened"),
        (lambda lines: [*lines, b"[1]\n"], "not an entry"),
        (lambda lines: [b"\xff\n", *lines], "not an entry"),
    ],
)
def test_tampering_is_found_and_nothing_is_added_on_top(tmp_path, tamper, cause):
    add(tmp_path, 3)
    path = tmp_path / LOG_FILE
    path.write_bytes(b"".join(tamper(path.read_bytes().splitlines(keepends=True))))
    for action in (read_log, add):
        with pytest.raises(BrokenLogError, match=cause):
            action(tmp_path)


def test_no_byte_can_change_unnoticed(tmp_path):
    add(tmp_path)
    path = tmp_path / LOG_FILE
    intact = path.read_bytes()
    for position in range(len(intact)):
        path.write_bytes(intact[:position] + bytes([intact[position] ^ 1]) + intact[position + 1 :])
        with pytest.raises(InputError):
            read_log(tmp_path)


def test_a_crash_at_any_byte_of_a_write_loses_nothing_that_was_acknowledged(tmp_path):
    first = add(tmp_path)
    path, head = tmp_path / LOG_FILE, tmp_path / HEAD_FILE
    before, head_before = path.read_bytes(), head.read_bytes()
    add(tmp_path, 3)
    after = path.read_bytes()
    for length in (*range(len(before), len(after), 23), len(after) - 1, len(after)):
        path.write_bytes(after[:length])
        head.write_bytes(head_before)
        survivors = read_log(tmp_path).entries
        assert survivors[:1] == first
        assert len(survivors) == (4 if length == len(after) else 1)
        added = add(tmp_path)
        assert read_log(tmp_path).entries == survivors + added


@pytest.mark.parametrize("earlier", [0, 1])
@pytest.mark.parametrize("failing", [("fsync",), ("replace",), ("fsync", "truncate")])
def test_on_a_full_disk_it_says_what_happened(tmp_path, monkeypatch, earlier, failing):
    def full_after(calls, name):
        real = getattr(os, name)

        def call(*arguments):
            if name == "truncate" or next(calls) <= 0:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        return call

    refused = 0
    for working in range(7):
        folder = tmp_path / str(working)
        folder.mkdir()
        expected = add(folder, earlier)
        with monkeypatch.context() as patch:
            for name in failing:
                patch.setattr(os, name, full_after(itertools.count(working, -1), name))
            try:
                expected += add(folder, 2)
            except InputError as error:
                refused += 1
                assert "No space" in str(error) and "Nothing was recorded" in str(error)
        assert read_log(folder).entries == expected
    assert refused or "truncate" in failing


def test_reviewers_in_several_processes_lose_nothing(tmp_path):
    script = """if True:
        import sys, pathlib
        from undercount.audit.decisions.log import Entry, append
        sys.stdin.read()
        for n in range(15):
            entry = Entry(verdict="unsure", left="a:1", right="a:2", by=sys.argv[2], why=str(n))
            append(pathlib.Path(sys.argv[1]), lambda log: [entry])
    """
    writers = [
        subprocess.Popen([sys.executable, "-c", script, tmp_path, by], stdin=subprocess.PIPE) for by in "ABC"
    ]
    for writer in writers:
        writer.stdin.close()
    assert [writer.wait() for writer in writers] == [0, 0, 0]
    said = sorted((entry.by, int(entry.why)) for entry in read_log(tmp_path).entries)
    assert said == [(by, n) for by in "ABC" for n in range(15)]


def test_a_log_carried_into_a_new_folder_is_adopted(tmp_path):
    added = add(tmp_path, 2)
    (tmp_path / HEAD_FILE).unlink()
    assert read_log(tmp_path).entries == added
    assert json.loads((tmp_path / HEAD_FILE).read_text())["entries"] == 2


def test_a_newer_format_is_refused_and_an_older_one_is_migrated(tmp_path, monkeypatch):
    added = add(tmp_path)
    step = {2: lambda stored: stored | {"why": stored["why"].upper()}}
    with monkeypatch.context() as patch:
        patch.setattr(logging, "FORMAT", replace(logging.FORMAT, current=3, steps=step))
        assert read_log(tmp_path).entries == (replace(added[0], why="SEEN 0"),)
        append(tmp_path, lambda log: [DRAFT])
    with pytest.raises(InputError, match="newer undercount"):
        read_log(tmp_path)
