"""Who opened whose records, and who signed in: lines of JSON, in a file for each month.

It holds record ids and entity ids, and never a name of the dead or the words of a search.
"""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from pathlib import Path

from filelock import FileLock

from undercount.audit.reviewers import name_key
from undercount.schemas.errors import InputError
from undercount.schemas.files import open_private, replace_text
from undercount.schemas.formats import Format

FORMAT: Format[None] = Format(current=1, steps={})
FOLDER = "access"
MONTHS = "[0-9][0-9][0-9][0-9]-[0-9][0-9].jsonl"
ERASED = "(erased)"
BLOCK_BYTES = 1 << 20
LOCK_FILE = "access.lock"


@dataclass(frozen=True, kw_only=True)
class Visit:
    format: int = FORMAT.current
    at: str
    event: str
    by: str  # for a change to an account, whose it is; empty where nobody was named
    role: str | None = None  # None where the name was taken on trust
    page: str | None = None
    run: str | None = None
    records: Mapping[str, str] = field(
        default_factory=dict
    )  # each REGISTER:RECORD_ID shown, and its entity id


UNREADABLE = Visit(at="", event="unreadable", by="")


class UnloggedError(InputError):
    pass


def note(
    out_dir: Path,
    event: str,
    by: str,
    *,
    role: str | None = None,
    page: str | None = None,
    run: str | None = None,
    records: Mapping[str, str] | None = None,
) -> None:
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    visit = Visit(at=now, event=event, by=by, role=role, page=page, run=run, records=records or {})
    line = _line(visit) + b"\n"
    path = out_dir / FOLDER / f"{now[:7]}.jsonl"
    try:
        path.parent.mkdir(mode=0o700, exist_ok=True)
        with _locked(out_dir), open(path, "a+b", opener=open_private) as file:
            if file.tell():
                file.seek(-1, os.SEEK_END)
                line = line if file.read(1) == b"\n" else b"\n" + line  # after a write that was cut short
            file.write(line)
    except OSError as error:
        raise UnloggedError(
            f"the access log could not be written ({error.strerror})",
            "Check the free space, and that the folder's owner may write to it.",
            path,
        ) from error


def read_visits(out_dir: Path, by: str = "", about: str = "", since: date | None = None) -> Iterator[Visit]:
    """Newest first. `about` is a record or an entity id."""
    first_day, who = since.isoformat() if since else "", name_key(by)
    quoted = json.dumps(about, ensure_ascii=False).encode(errors="replace") if about else b""
    for path in sorted((out_dir / FOLDER).glob(MONTHS), reverse=True):
        if path.stem < first_day[:7]:
            return
        is_theirs: dict[bytes, bool] = {}
        for line in _backwards(path):
            # Parsing is most of the cost, and a filter passes few lines.
            if quoted not in line or (who and not _may_be_by(line, who, is_theirs)):
                continue
            visit = _parsed(line, path)
            if visit.at and visit.at < first_day:
                continue
            if not about or about in visit.records or about in visit.records.values():
                yield visit


def forget_records(out_dir: Path, existing: Callable[[set[str]], set[str]]) -> None:
    """Takes out the ids of records that are gone, since an id can name a person. Their entity ids stay."""
    for path in sorted((out_dir / FOLDER).glob(MONTHS)):
        with _locked(out_dir):
            visits = [_parsed(line, path) for line in path.read_bytes().split(b"\n") if line]
            names = {name for visit in visits for name in visit.records if not name.startswith(ERASED)}
            gone = names - existing(names)
            if gone or UNREADABLE in visits:
                lines = (_line(_without(visit, gone)).decode() + "\n" for visit in visits)
                replace_text(path, "".join(lines))


def _without(visit: Visit, gone: set[str]) -> Visit:
    shown = enumerate(visit.records.items(), 1)
    return replace(
        visit, records={f"{ERASED} {n}" if name in gone else name: person for n, (name, person) in shown}
    )


def _locked(out_dir: Path) -> FileLock:
    return FileLock(out_dir / LOCK_FILE, mode=0o600)


def _line(visit: Visit) -> bytes:
    return json.dumps(vars(visit), ensure_ascii=False).encode(errors="replace")


def _may_be_by(line: bytes, who: str, known: dict[bytes, bool]) -> bool:
    name = line.partition(b', "by": ')[2].partition(b', "role": ')[0]
    if name not in known:
        try:
            known[name] = name_key(json.loads(name)) == who
        except (ValueError, TypeError):
            known[name] = False
    return known[name]


def _parsed(line: bytes, path: Path) -> Visit:
    try:
        stored = json.loads(line)
        FORMAT.steps_from(stored["format"], path)
        return Visit(**stored)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        return UNREADABLE


def _backwards(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        end, begun = file.seek(0, os.SEEK_END), b""
        while end:
            start = file.seek(max(0, end - BLOCK_BYTES))
            begun, *lines = (file.read(end - start) + begun).split(b"\n")
            yield from filter(None, reversed(lines))
            end = start
        if begun:
            yield begun
