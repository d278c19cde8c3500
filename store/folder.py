"""The output folder as a run holds it: one run at a time, built aside and published by a rename."""

import contextlib
import errno
import os
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from undercount.schemas.errors import InputError
from undercount.schemas.files import flush, remove, secure, write_json
from undercount.store import layout
from undercount.store.layout import StoredRun

LOCK = ".lock"
WORK = ".work"
NEW_MARKER = ".undercount.new"
NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}


@dataclass(frozen=True)
class OutputFolder:
    path: Path
    runs: tuple[StoredRun, ...]  # those there before this one, oldest first

    @property
    def work(self) -> Path:
        """Scratch space, as private as the runs and on their disk. It is emptied before and after each."""
        return self.path / WORK

    @property
    def draft(self) -> Path:
        """The run being made."""
        return self.work / "run"

    @property
    def new_inputs(self) -> Path:
        return self.work / layout.INPUTS

    @property
    def next_id(self) -> str:
        return f"{int(self.runs[-1].id) + 1 if self.runs else 1:06d}"

    @property
    def published(self) -> list[StoredRun]:
        return [run for run in self.runs if run.published]

    def keep_draft(self) -> StoredRun:
        """Moves the finished draft into the history, and points `latest` at it unless it is held."""
        secure(self.new_inputs)
        for copy in list(self.new_inputs.iterdir()):
            copy.replace(self.path / layout.INPUTS / copy.name)
        flush(self.path / layout.INPUTS)
        secure(self.draft)
        # A DuckDB client that opened it to write would lock out every other reader, and break its hash.
        (self.draft / layout.DATABASE).chmod(0o400)
        run = layout.read_run(self.draft.rename(self.path / layout.RUNS / self.next_id))
        flush(run.folder.parent)
        if run.published:
            self.point_latest_at(run)
        return run

    def point_latest_at(self, run: StoredRun) -> None:
        latest, replacement = self.path / layout.LATEST, self.work / "next-latest"
        if not _link(replacement, Path(layout.RUNS, run.id)):
            shutil.copytree(run.folder, replacement, copy_function=_share_or_copy)
        if latest.exists() and not (latest.is_symlink() and replacement.is_symlink()):
            # No system renames over a full folder. For an instant there is no `latest`; never half of one.
            remove(self.work / "last-latest")
            latest.rename(self.work / "last-latest")
        replacement.replace(latest)
        flush(self.path)

    def catch_up_latest(self) -> None:
        """Finishes the publication of a run that was killed between its two renames."""
        if not self.published:
            return
        newest = self.published[-1]
        with contextlib.suppress(InputError):
            if layout.read_json(self.path / layout.LATEST / layout.RUN_FILE).get("id") == newest.id:
                return
        self.point_latest_at(newest)


def _link(link: Path, target: Path) -> bool:
    """False where links cannot be made, or, as on Windows, cannot be renamed over each other."""
    if os.name == "nt":
        return False
    try:
        link.symlink_to(target, target_is_directory=True)
    except OSError as error:
        if error.errno in NO_ROOM:
            raise
        return False
    return True


def _share_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


@contextlib.contextmanager
def claim(out_dir: Path, tell: Callable[[str], None]) -> Iterator[OutputFolder]:
    """Holds the folder for one run, after any other that has it. The system frees a killed run's lock."""
    out_dir = out_dir.resolve()
    with explaining_disk_faults(out_dir):
        _refuse_if_foreign(out_dir)
        out_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = FileLock(out_dir / LOCK, mode=0o600)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            tell("Another run is using this output folder. Waiting for it to finish.")
            lock.acquire()
        try:
            folder = _prepare(out_dir)
            try:
                folder.catch_up_latest()
                yield folder
            finally:
                remove(folder.work)
        finally:
            lock.release()


def _refuse_if_foreign(out_dir: Path) -> None:
    """A run deletes things under these names, so they must be its own."""
    if out_dir.exists() and not out_dir.is_dir():
        raise InputError("It is a file, not a folder", "Give --out a new or an empty folder.", out_dir)
    if "?" in str(out_dir).removeprefix("\\\\?\\"):
        raise InputError("DuckDB cannot write under a path with a `?` in it", "Give --out another.", out_dir)
    # Looked for before the marker, which a first run that has just started writes before them.
    taken = [
        name
        for name in (layout.LATEST, layout.RUNS, layout.INPUTS, layout.CACHE, WORK)
        if (out_dir / name).exists()
    ]
    if (out_dir / layout.MARKER).exists():
        layout.check_format(out_dir)
    elif taken:
        raise InputError(
            f"It holds `{taken[0]}` but no {layout.MARKER}, so undercount did not make it",
            "Give --out a new or an empty folder.",
            out_dir,
        )


def _prepare(out_dir: Path) -> OutputFolder:
    marker, stamp = out_dir / layout.MARKER, {"format": layout.STORE_FORMAT.current}
    if marker.exists():
        layout.check_format(out_dir)
    if not marker.exists() or layout.read_json(marker) != stamp:
        # A folder that also holds the user's own files keeps its permissions; ours in it are still private.
        if {path.name for path in out_dir.iterdir()} <= {LOCK, NEW_MARKER}:
            out_dir.chmod(0o700)
        (out_dir / NEW_MARKER).touch(mode=0o600)
        write_json(out_dir / NEW_MARKER, stamp)
        flush(out_dir / NEW_MARKER)
        (out_dir / NEW_MARKER).replace(marker)
    folder = OutputFolder(out_dir, tuple(layout.list_runs(out_dir)))
    remove(folder.work)
    for private in (
        out_dir / layout.RUNS,
        out_dir / layout.INPUTS,
        folder.work,
        folder.draft,
        folder.new_inputs,
    ):
        private.mkdir(exist_ok=True)
        private.chmod(0o700)  # a copy of the folder may have lost its permissions
    return folder


@contextlib.contextmanager
def explaining_disk_faults(out_dir: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # DuckDB and Arrow give the system's words, not always its number.
        code = getattr(error, "errno", None)
        if code in NO_ROOM or any(os.strerror(full) in str(error) for full in NO_ROOM):
            cause, remedy = (
                "The disk is full",
                "Free some space, or lower `keep` in the study, and run again.",
            )
        elif code in (errno.EACCES, errno.EROFS, errno.ENOTDIR) and _concerns(error, out_dir):
            cause, remedy = f"It cannot be written ({os.strerror(code)})", "Give --out a folder of your own."
        else:
            raise
        raise InputError(cause, f"{remedy} Earlier results are untouched.", out_dir) from None


def _concerns(error: Exception, out_dir: Path) -> bool:
    path = Path(getattr(error, "filename", None) or "?")
    return path.is_relative_to(out_dir) or out_dir.is_relative_to(path)
