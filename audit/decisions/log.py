"""The decision log: lines of JSON, each holding the hash of the one before it.

A chain cannot show that its end was cut off, so the end is also kept in a file of its own and in the seal
of every run. The log is written before that file: a crash can leave it longer, but never shorter.
"""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from undercount.schemas.errors import InputError
from undercount.schemas.files import flush, open_private, replace_text
from undercount.schemas.formats import Format
from undercount.schemas.wording import Message
from undercount.store.integrity import Head, read_seal
from undercount.store.layout import LATEST, open_run

# Old entries keep their format and their hash for good. A step brings one up to date as it is read.
FORMAT: Format[Callable[[dict[str, Any]], dict[str, Any]]] = Format(
    current=2,
    steps={1: lambda stored: stored | {"through": stored["number"]}},
)
LOG_FILE = "decisions.jsonl"
HEAD_FILE = "decisions.head"
LOCK_FILE = "decisions.lock"
LOCK_SECONDS = 60
ERASED = "(erased)"  # in place of the records and the reason of an entry

_EDITED = "this entry has been edited: it does not match its hash"

Verdict = Literal["same", "different", "unsure", "undo"]


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One line of the log. `append` fills in its number, time and hashes."""

    format: int = FORMAT.current
    number: int = 0
    at: str = ""
    verdict: Verdict
    left: str  # REGISTER:RECORD_ID
    right: str
    by: str
    why: str
    run: str = ""  # the run that the auditor was looking at
    fingerprints: tuple[str, ...] = ()  # of the two records as they were then
    undoes: int | None = None
    audit: str | None = None  # set on an answer in a blind audit, which measures and does not bind
    # Set where the study asked for second opinions: other reviewers' entries that gave the same answer.
    agrees_with: tuple[int, ...] | None = None
    variance: float | None = None  # of the total, that the queue put down to this pair
    through: int = 0  # the last entry that was written with it: all of them count, or none
    previous: str = ""
    hash: str = ""

    @property
    def pair(self) -> frozenset[str]:
        return frozenset((self.left, self.right))

    @property
    def binds(self) -> bool:
        return self.audit is None and self.verdict in ("same", "different") and self.agrees_with != ()


def _line(stored: dict[str, Any]) -> bytes:
    return json.dumps(stored, ensure_ascii=False).encode()


def _digest(stored: dict[str, Any]) -> str:
    return hashlib.sha256(_line(stored | {"hash": ""})).hexdigest()


@dataclass(frozen=True)
class Log:
    entries: tuple[Entry, ...] = ()

    @property
    def head(self) -> Head:
        return Head(len(self.entries), self.entries[-1].hash) if self.entries else Head()

    @cached_property
    def standing(self) -> tuple[Entry, ...]:
        """The answers that nobody has undone. One whose seconders have withdrawn is a lone opinion again."""
        undone = {entry.undoes for entry in self.entries}
        return tuple(
            replace(entry, agrees_with=tuple(n for n in entry.agrees_with if n not in undone))
            if entry.agrees_with and not undone.isdisjoint(entry.agrees_with)
            else entry
            for entry in self.entries
            if entry.verdict != "undo" and entry.number not in undone and entry.left != ERASED
        )

    def until(self, entries: int) -> "Log":
        return Log(self.entries[:entries])


class BrokenLogError(InputError):
    def __init__(self, cause: str, file: Path, place: str | None = None) -> None:
        super().__init__(cause, f"Restore {LOG_FILE} and {HEAD_FILE} from a backup.", file, place)


def read_log(out_dir: Path) -> Log:
    """The whole log, checked. A folder with none has an empty one."""
    with ExitStack() as held:
        if (out_dir / LOCK_FILE).exists() or (out_dir / LOG_FILE).exists():
            with suppress(OSError):  # on a read-only copy there is no writer to wait for
                held.enter_context(_locked(out_dir))
        return _read(out_dir)[0]


def append(out_dir: Path, choose: Callable[[Log], Sequence[Entry]]) -> tuple[Entry, ...]:
    """Add the entries that `choose` returns. No one else can write between its look at the log and then.

    If it raises, none of them is in the log.
    """
    recorded: tuple[Entry, ...] | None = None
    try:
        with _locked(out_dir):
            log, whole_bytes = _read(out_dir)
            if log.entries and _kept_head(out_dir) != log.head:  # the last writer was killed in between
                flush(out_dir / LOG_FILE)
                _keep_head(out_dir, log.head)
            added = _chained(choose(log), log.head)
            if added:
                _write(out_dir, log, added, whole_bytes)
            recorded = added
    except OSError as error:
        if recorded is None:  # otherwise it was only the lock that could not be put away
            raise InputError(
                Message("the log could not be written ({reason})", reason=error.strerror),
                Message(
                    "Nothing was recorded. "
                    "Check the free space and your right to write in the folder, then decide again."
                ),
                out_dir / LOG_FILE,
            ) from error
    return recorded


def blank(out_dir: Path, numbers: Collection[int], note: Entry) -> None:
    """Erases what these entries say of records. Each keeps its old hash, so the chain holds as it was.

    A copy of `note` undoes each, and holds the hash of what is left of it.
    """
    with _locked(out_dir):
        log, _ = _read(out_dir)
        lines, notes = (out_dir / LOG_FILE).read_bytes().splitlines()[: len(log.entries)], []
        for number in numbers:
            gone = {"left": ERASED, "right": ERASED, "why": ERASED, "fingerprints": []}
            rest = json.loads(lines[number - 1]) | gone
            lines[number - 1] = _line(rest)
            notes.append(replace(note, undoes=number, fingerprints=(_digest(rest),)))
        added = _chained(notes, log.head)
        lines += [_line(vars(entry)) for entry in added]
        replace_text(out_dir / LOG_FILE, b"".join(line + b"\n" for line in lines).decode())
        _keep_head(out_dir, Log(log.entries + added).head)


def require_head(log: Log, head: Head, kept_by: str, out_dir: Path) -> None:
    """Raise unless the log once ended at `head`, which `kept_by` recorded."""
    if head.entries > len(log.entries):
        cause = f"it has been shortened: it has {len(log.entries)} entries, and {kept_by} saw {head.entries}"
        raise BrokenLogError(cause, out_dir / LOG_FILE)
    if log.until(head.entries).head != head:
        cause = f"it has been rewritten: its first {head.entries} entries are not those that {kept_by} saw"
        raise BrokenLogError(cause, out_dir / LOG_FILE)


@contextmanager
def _locked(out_dir: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout  # slow to import, and a run without decisions needs no lock

    try:
        lock = FileLock(out_dir / LOCK_FILE, timeout=LOCK_SECONDS).acquire()
    except Timeout as error:
        raise InputError(
            f"another program has held the log for {LOCK_SECONDS} seconds",
            "Try again when it has finished.",
            out_dir / LOCK_FILE,
        ) from error
    with lock:
        yield


# The lines that were last found sound. A server reads the log at each decision, and checks only what is new.
_last_checked: tuple[bytes, tuple[Entry, ...]] = (b"", ())


def _read(out_dir: Path) -> tuple[Log, int]:
    """The log, and the length of its whole writes. What follows them is one that a crash cut short."""
    global _last_checked
    # The recorded heads are read first, since the log only grows.
    published, kept = _published_head(out_dir), _kept_head(out_dir)
    path = out_dir / LOG_FILE
    text = path.read_bytes() if path.exists() else b""
    lines = text.split(b"\n")[:-1]
    known_text, known = _last_checked
    entries = list(known) if text.startswith(known_text) else []
    blanked: dict[int, str] = {}
    for number, line in enumerate(lines[len(entries) :], start=len(entries) + 1):
        entry, digest = _checked(line, number, entries[-1].hash if entries else Head().hash, path)
        entries.append(entry)
        if digest != entry.hash:
            blanked[number] = digest
        elif entry.left == ERASED and entry.undoes and entry.fingerprints == (blanked.get(entry.undoes),):
            del blanked[entry.undoes]
    if blanked:
        raise BrokenLogError(_EDITED, path, f"line {min(blanked)}")
    _last_checked = text[: text.rfind(b"\n") + 1], tuple(entries)
    if text and not entries and kept is None:
        raise InputError("It is not a decision log of undercount", "Move it out of the output folder.", path)
    while entries and entries[-1].through > len(entries):
        entries.pop()
    log = Log(tuple(entries))
    if kept is None and entries:
        if (out_dir / LATEST).exists():
            raise BrokenLogError(f"{HEAD_FILE} is missing, so the log may have been shortened", path)
        with suppress(OSError):  # the next to read or write tries again
            _keep_head(out_dir, log.head)  # a log carried into a new folder
    require_head(log, kept or Head(), HEAD_FILE, out_dir)
    require_head(log, published, "the latest run", out_dir)
    return log, sum(len(line) + 1 for line in lines[: len(entries)])


def _checked(line: bytes, number: int, previous: str, path: Path) -> tuple[Entry, str]:
    """The entry, and the hash that its line has now."""
    place, line = f"line {number}", line.removesuffix(b"\r")
    try:
        stored = json.loads(line)
        version, digest = stored["format"], _digest(stored)
        intact = _line(stored) == line and (stored["hash"] == digest or stored["left"] == ERASED)
    except (ValueError, KeyError, TypeError) as error:
        raise BrokenLogError("this is not an entry of the log", path, place) from error
    steps = FORMAT.steps_from(version, path) if isinstance(version, int) and version > 0 else []
    if not intact:
        raise BrokenLogError(_EDITED, path, place)
    try:
        for step in steps:
            stored = step(stored)
        seconded = stored.get("agrees_with")
        stored["agrees_with"] = None if seconded is None else tuple(seconded)
        entry = Entry(**stored | {"fingerprints": tuple(stored["fingerprints"])})
    except (KeyError, TypeError) as error:
        raise BrokenLogError("this is not an entry of the log", path, place) from error
    if entry.number != number or entry.previous != previous:
        cause = "this entry does not follow the one before it: entries have been moved, removed or replaced"
        raise BrokenLogError(cause, path, place)
    return entry, digest


def _kept_head(out_dir: Path) -> Head | None:
    path = out_dir / HEAD_FILE
    if not path.exists():
        return None
    try:
        stored = json.loads(path.read_bytes())
        return Head(int(stored["entries"]), str(stored["hash"]))
    except (ValueError, KeyError, TypeError) as error:
        raise BrokenLogError("it is damaged", path) from error


def _published_head(out_dir: Path) -> Head:
    try:
        return read_seal(open_run(out_dir).folder).decisions
    except InputError:  # no run yet, or a damaged one: `verify` reports that, and a new run replaces it
        return Head()


def _keep_head(out_dir: Path, head: Head) -> None:
    replace_text(out_dir / HEAD_FILE, json.dumps({"format": FORMAT.current, **asdict(head)}) + "\n")


def _chained(drafts: Sequence[Entry], head: Head) -> tuple[Entry, ...]:
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    entries, previous, last = [], head.hash, head.entries + len(drafts)
    for number, draft in enumerate(drafts, start=head.entries + 1):
        entry = replace(draft, format=FORMAT.current, number=number, at=now, through=last, previous=previous)
        previous = _digest(vars(entry))
        entries.append(replace(entry, hash=previous))
    return tuple(entries)


def _write(out_dir: Path, log: Log, added: tuple[Entry, ...], whole_bytes: int) -> None:
    if not log.entries:
        _keep_head(out_dir, log.head)  # so that a crash cannot leave entries with no head
    path, head = out_dir / LOG_FILE, Log(log.entries + added).head
    try:
        with open(path, "ab", opener=open_private) as file:
            if file.tell() > whole_bytes:
                file.truncate(whole_bytes)
            file.write(b"".join(_line(vars(entry)) + b"\n" for entry in added))
            file.flush()
            os.fsync(file.fileno())
        if not log.entries:
            flush(out_dir)
        _keep_head(out_dir, head)
    except OSError:
        # Taking the entries back needs no free space. If it is too late for that, or it fails, they stand.
        with suppress(OSError):
            if _kept_head(out_dir) != head:
                os.truncate(path, whole_bytes)
                flush(path)
        if _read(out_dir)[0].head != head:
            raise
