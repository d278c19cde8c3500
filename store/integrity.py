"""The seal on a published run: the hash of each file, and the point the decision log had reached."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path

from undercount.schemas.errors import InputError
from undercount.schemas.files import hash_file, replace_text
from undercount.schemas.formats import Format
from undercount.store.layout import RUN_FILE

FORMAT: Format[None] = Format(current=1, steps={})
SEAL_FILE = "hashes.json"
_HASHED_AT_ONCE = 4
# A desktop leaves these in any folder that is opened in it.
LITTER = re.compile(r"(.*/)?(\.DS_Store|Thumbs\.db|desktop\.ini|~\$.*|\.~lock\..*)")


@dataclass(frozen=True)
class Head:
    """The end of the decision log: how many entries it has, and the hash of the last."""

    entries: int = 0
    hash: str = "0" * 64


@dataclass(frozen=True)
class Seal:
    files: dict[str, str]
    decisions: Head


def files_to_seal(run_folder: Path) -> list[str]:
    names = (path.relative_to(run_folder).as_posix() for path in run_folder.rglob("*") if path.is_file())
    return sorted(name for name in names if name != SEAL_FILE)


def seal_run(run_folder: Path, decisions: Head) -> None:
    """Hash every file of a finished run. Nothing in the folder may be written afterwards."""
    names = files_to_seal(run_folder)
    with ThreadPoolExecutor(_HASHED_AT_ONCE) as threads:
        files = dict(zip(names, threads.map(hash_file, (run_folder / name for name in names)), strict=True))
    seal = Seal(files, decisions)
    replace_text(
        run_folder / SEAL_FILE, json.dumps({"format": FORMAT.current, **asdict(seal)}, indent=1) + "\n"
    )


def refuse_sealed(path: Path, flag: str) -> None:
    """For a file that a user asks to have written."""
    folder = path.resolve().parent
    if (folder / SEAL_FILE).exists() and (folder / RUN_FILE).exists() and path.exists():
        raise InputError("It belongs to a run, which must not change", f"Give {flag} another place.", path)


def read_seal(run_folder: Path) -> Seal:
    path = run_folder / SEAL_FILE
    try:
        stored = json.loads(path.read_bytes())
        version = int(stored["format"])
        head = Head(int(stored["decisions"]["entries"]), str(stored["decisions"]["hash"]))
        seal = Seal(dict(stored["files"]), head)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            "the run's list of hashes is missing or damaged", "Restore it from a backup, or run again.", path
        ) from error
    FORMAT.steps_from(version, path)
    return seal
