"""Removes the personal data of old runs. Their figures and reports stay for good."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

from undercount.schemas.files import flush, remove
from undercount.schemas.study import Keep
from undercount.store import layout
from undercount.store.layout import StoredRun

# The run before the latest is what `diff` compares with, and a reader may still have it open.
ALWAYS_KEPT = 2


def runs_to_keep(runs: Sequence[StoredRun], keep: Keep, now: datetime) -> list[StoredRun]:
    whole = [run for run in runs if not run.pruned]
    kept = {run.id for run in [run for run in whole if run.published][-ALWAYS_KEPT:] + whole[-1:]}
    for run in whole[-keep.runs :]:
        if now - datetime.fromisoformat(run.details["finished"]) <= timedelta(days=keep.days):
            kept.add(run.id)
    return [run for run in whole if run.id in kept]


def prune(out_dir: Path, runs: Sequence[StoredRun], keep: Keep, now: datetime) -> None:
    """Each step can be repeated, so the next run finishes what a killed one began."""
    kept = runs_to_keep(runs, keep, now)
    kept_ids = {run.id for run in kept}
    for run in runs:
        if run.id in kept_ids:
            continue
        if not run.pruned:
            (run.folder / layout.PRUNED).touch(mode=0o600)
            flush(run.folder)
        for path in run.folder.iterdir():
            if path.name not in (*layout.KEPT_FOR_GOOD, layout.PRUNED):
                remove(path)
    needed = {file["sha256"] for run in kept for file in run.details["inputs"]}
    for folder, wanted in ((layout.INPUTS, needed), (layout.CACHE, kept_ids)):
        for path in (out_dir / folder).glob("*"):
            if path.name not in wanted:
                remove(path)
