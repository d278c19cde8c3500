"""The output folder as a run holds it: one run at a time, built aside and published by a rename."""

import contextlib
import errno
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from undercount.schemas.errors import InputError
from undercount.schemas.files import flush, has_hash, remove, secure, write_json
from undercount.store import latest, layout
from undercount.store.latest import NO_ROOM
from undercount.store.layout import StoredRun

LOCK = ".lock"
WORK = ".work"
NEW_MARKER = ".undercount.new"
JOB = "job"  # in WORK, which is otherwise left alone
# What the first release kept in WORK itself.
OLD_SCRATCH = ("run", "inputs", "spill", "link", "restored", "next-latest", "last-latest", "frame-*.parquet")


@dataclass(frozen=True)
class OutputFolder:
    path: Path
    runs: tuple[StoredRun, ...]  # those there before this one, oldest first

    @property
    def work(self) -> Path:
        """Scratch space, as private as the runs and on their disk. It is emptied before and after each."""
        return self.path / WORK / JOB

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

    def make_scratch(self) -> None:
        for private in (
            self.path / layout.RUNS,
            self.path / layout.INPUTS,
            self.work.parent,
            self.work,
            self.draft,
            self.new_inputs,
        ):
            private.mkdir(mode=0o700, exist_ok=True)
            private.chmod(0o700)  # a copy of the folder may have lost its permissions

    def clear_scratch(self) -> None:
        scratch = self.path / WORK
        if scratch.is_symlink():  # a draft must be on the disk of the runs
            scratch.unlink()
        for draft in (self.draft, scratch / "run"):
            self._take_back_inputs(draft)
        for name in (JOB, *OLD_SCRATCH):
            for path in scratch.glob(name):
                remove(path)
        with contextlib.suppress(OSError):
            scratch.rmdir()

    def _take_back_inputs(self, draft: Path) -> None:
        """Those of a draft that never joined the history. Nothing else shows that they are ours."""
        with contextlib.suppress(InputError):
            brought = {file["sha256"] for file in layout.read_json(draft / layout.RUN_FILE)["inputs"]}
            known = {file["sha256"] for run in self.runs for file in run.details["inputs"]}
            for digest in brought - known:
                if has_hash(self.path / layout.INPUTS / digest, digest):
                    remove(self.path / layout.INPUTS / digest)

    def keep_draft(self) -> StoredRun:
        """Moves the finished draft into the history, and points `latest` at it unless it is held.

        If it raises, neither has happened.
        """
        _stamp(self.path)  # no sooner, since pruning must be able to start on a full disk
        secure(self.draft)
        # A DuckDB client that opened it to write would lock out every other reader, and break its hash.
        (self.draft / layout.DATABASE).chmod(0o400)
        secure(self.new_inputs)
        for copy in list(self.new_inputs.iterdir()):
            copy.replace(self.path / layout.INPUTS / copy.name)
        flush(self.path / layout.INPUTS)
        run = StoredRun(self.path / layout.RUNS / self.next_id, layout.read_run(self.draft).details)
        replacement = latest.prepare(self.draft, run.id, self.work) if run.published else None
        self.draft.rename(run.folder)
        try:
            flush(run.folder.parent)
            if replacement:
                latest.put_in_place(self.path, replacement)
        except OSError:
            run.folder.rename(self.draft)
            raise
        with contextlib.suppress(OSError):  # should a power cut undo the link, the next run makes it again
            flush(self.path)
        return run

    def catch_up_latest(self) -> None:
        """For a run that was killed between its two renames, or a copy of the folder that lost the link."""
        if self.published and not latest.holds(self.path, self.published[-1].id):
            newest = self.published[-1]
            self.make_scratch()
            latest.put_in_place(self.path, latest.prepare(newest.folder, newest.id, self.work))
            flush(self.path)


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
            if not (out_dir / layout.MARKER).exists():
                _stamp(out_dir)
            folder = OutputFolder(out_dir, tuple(layout.list_runs(out_dir)))
            folder.clear_scratch()
            try:
                folder.catch_up_latest()
                yield folder
            finally:
                folder.clear_scratch()
        finally:
            with contextlib.suppress(OSError):
                lock.release()


def _refuse_if_foreign(out_dir: Path) -> None:
    """A run writes under these names, so they must be its own."""
    if out_dir.exists() and not out_dir.is_dir():
        raise InputError("It is a file, not a folder", "Give --out a new or an empty folder.", out_dir)
    if "?" in str(out_dir).removeprefix("\\\\?\\"):
        raise InputError("DuckDB cannot write under a path with a `?` in it", "Give --out another.", out_dir)
    # Looked for before the marker, which a first run that has just started writes before them.
    taken = [name for name in (layout.LATEST, layout.RUNS, layout.INPUTS, WORK) if (out_dir / name).exists()]
    if (out_dir / layout.MARKER).exists():
        layout.check_format(out_dir)
    elif taken:
        raise InputError(
            f"It holds `{taken[0]}` but no {layout.MARKER}, so undercount did not make it",
            "Give --out a new or an empty folder.",
            out_dir,
        )


def _stamp(out_dir: Path) -> None:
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
        elif code == errno.EIO or os.strerror(errno.EIO) in str(error):
            cause, remedy = f"The disk failed ({os.strerror(errno.EIO)})", "Have it checked, and run again."
        elif code in (errno.EACCES, errno.EROFS, errno.ENOTDIR) and _concerns(error, out_dir):
            cause, remedy = f"It cannot be written ({os.strerror(code)})", "Give --out a folder of your own."
        else:
            raise
        raise InputError(cause, f"{remedy} Earlier results are untouched.", out_dir) from None


def _concerns(error: Exception, out_dir: Path) -> bool:
    path = Path(getattr(error, "filename", None) or "?")
    return path.is_relative_to(out_dir) or out_dir.is_relative_to(path)
