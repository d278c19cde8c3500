"""Removes the personal data of old runs. Their figures and reports stay for good.

A file goes only if a run's own records name it and it still has the hash that they give.
"""

import base64
import contextlib
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from undercount.schemas.errors import InputError
from undercount.schemas.files import flush, has_hash, remove, starts_with
from undercount.schemas.study import Keep
from undercount.store import layout
from undercount.store.integrity import LITTER, files_to_seal, read_seal
from undercount.store.latest import RESCUED
from undercount.store.layout import StoredRun

LONGEST_DAYS = 36_500  # a limit in days is cut to this, so that `.inf` means never


def runs_to_keep(runs: Sequence[StoredRun], keep: Keep, now: datetime) -> list[StoredRun]:
    def fresh(run: StoredRun) -> bool:
        return datetime.fromisoformat(run.details["finished"]) >= oldest_kept(keep, now)

    whole = [run for run in runs if not run.pruned]
    published = [run for run in runs if run.published]
    # The run before the latest is what `diff` compares with. However long it stood, its days count from
    # when it was replaced.
    standing = published[-2:] if published and fresh(published[-1]) else published[-1:]
    kept = {run.id for run in (*standing, *filter(fresh, whole[-keep.runs :]))}
    return [run for run in whole if run.id in kept]


def oldest_kept(keep: Keep, now: datetime) -> datetime:
    return now - timedelta(days=min(keep.days, LONGEST_DAYS))


def prune(
    out_dir: Path, runs: Sequence[StoredRun], kept: Sequence[StoredRun], in_use: Collection[Path] = ()
) -> list[Path]:
    """Gives the files that should have gone and are still there. Those `in_use` are the study's own.

    Each step can be repeated, so the next run finishes what a killed one began.
    """
    kept_ids = {run.id for run in kept}
    due: dict[Path, str] = {}
    left: list[Path] = []
    for run in runs:
        if run.id not in kept_ids:
            try:
                _mark(run)
                due |= dict(_personal_files(run))
            except (OSError, InputError):
                left.append(run.folder)
    needed = {file["sha256"] for run in runs if not run.pruned for file in run.details["inputs"]}
    read = {file["sha256"] for run in runs for file in run.details["inputs"]}
    due |= {path: path.name for path in (out_dir / layout.INPUTS).glob("*") if path.name in read - needed}
    for path, digest in due.items():
        if path.resolve() not in in_use and has_hash(path, digest):
            remove(path)
        if path.exists():
            left.append(path)
    for folder in {path.parent for path in due if path.parent.parent.parent.name == layout.RUNS}:
        with contextlib.suppress(OSError):
            folder.rmdir()
    return left


def prune_faults(out_dir: Path, older_than: datetime | None = None) -> list[Path]:
    """What failed runs left, which may quote a record. Gives what is still there."""
    due = [file for file in out_dir.glob(layout.FAULT_FILES) if layout.is_fault_file(file)]
    due = [file for file in due if not older_than or file.stat().st_mtime < older_than.timestamp()]
    if layout.has_own_prefect(out_dir):
        due += filter(_is_error_with_example, (out_dir / layout.PREFECT_HOME / "storage").glob("*"))
    for file in due:
        remove(file)
    return [file for file in due if file.exists()]


def foreign_files(out_dir: Path, runs: Sequence[StoredRun]) -> list[Path]:
    """Files among ours that no run put there."""
    read = {file["sha256"] for run in runs for file in run.details["inputs"]}
    found = [path for path in (out_dir / layout.INPUTS).glob("*") if path.name not in read]
    found += out_dir.glob(RESCUED)
    for run in runs:
        with contextlib.suppress(InputError):
            ours = {*read_seal(run.folder).files, layout.PRUNED}
            found += [
                run.folder / name
                for name in files_to_seal(run.folder)
                if name not in ours and not LITTER.fullmatch(name)
            ]
    return found


def _is_error_with_example(stored: Path) -> bool:
    """Under the first release, Prefect pickled a failed run's error whole, and with it a value or a row."""
    try:
        pickled = base64.b64decode(stored.read_bytes()) if starts_with(stored, b"gA") else b""
    except (OSError, ValueError):
        return False
    return b"\x8c\x0eschemas.errors" in pickled  # the name that its module had then


def _mark(run: StoredRun) -> None:
    if not run.pruned:
        (run.folder / layout.PRUNED).touch(mode=0o600)
        flush(run.folder)


def _personal_files(run: StoredRun) -> Iterator[tuple[Path, str]]:
    if {path.name for path in run.folder.iterdir()} <= {*layout.KEPT_FOR_GOOD, layout.PRUNED}:
        return
    for name, digest in read_seal(run.folder).files.items():
        if name not in layout.KEPT_FOR_GOOD:
            yield run.folder / name, digest
