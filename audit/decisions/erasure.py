"""Takes the records and the reason out of entries of the log, and leaves a signed note that it did."""

from collections.abc import Collection
from pathlib import Path

from undercount.audit.decisions.following import Follower, Found, seen_in
from undercount.audit.decisions.log import ERASED, Entry, append, blank, read_log
from undercount.audit.decisions.proposals import signature
from undercount.store.layout import StoredRun


def about_lost_records(out_dir: Path, run: StoredRun) -> tuple[int, ...]:
    """The entries, undone ones and blind answers too, that name a record which this run does not have."""
    entries = [entry for entry in read_log(out_dir).entries if entry.left != ERASED]
    with run.connect() as connection:
        found = Follower(run.registers).follow(connection, entries)
    return tuple(
        entry.number
        for entry in entries
        if not all(isinstance(found[seen], Found) for seen in seen_in(entry))
    )


def erase_entries(out_dir: Path, numbers: Collection[int], by: str) -> None:
    if numbers:
        blank(out_dir, numbers, Entry(verdict="undo", left=ERASED, right=ERASED, **signature(by, "Erased")))
    else:
        append(out_dir, lambda _: ())  # if the last try was killed, this brings the log's head up to date
