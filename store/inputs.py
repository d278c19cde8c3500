"""The files that a run reads: found, hashed, watched for changes, kept, and put back for a rerun."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from undercount.linkage.registers.files import register_files
from undercount.linkage.registers.sources.copies import EVERY_FILE, Copy, fetch_register, over_copies
from undercount.linkage.registers.tables import split_part
from undercount.schemas.addresses import Address, is_address
from undercount.schemas.errors import InputError, UnreachableError
from undercount.schemas.files import hash_file, remove
from undercount.schemas.study import Study
from undercount.schemas.study_file import study_from_settings
from undercount.store import layout
from undercount.store.folder import NO_ROOM, OutputFolder
from undercount.store.layout import StoredRun

Setting = tuple[str, ...]  # the keys that lead to a path in the study


class LateInputError(InputError):
    """A file is not there yet, or is still being written. Waiting may cure it."""


@dataclass(frozen=True)
class InputFile:
    setting: Setting
    name: str  # its path from the folder that holds all the files of its setting
    path: Path
    state: tuple[int, int, int]  # size, time of change, inode
    sha256: str


@dataclass(frozen=True)
class Inputs:
    study: Study  # over the copies of the registers that are at addresses
    settings: dict[str, Any]  # the study as JSON, its paths cut down so that moving it changes nothing
    files: tuple[InputFile, ...] = field(repr=False)
    copies: dict[str, Copy] = field(default_factory=dict, repr=False)

    def described(self) -> list[dict[str, Any]]:
        return [
            {"setting": list(file.setting), "name": file.name, "sha256": file.sha256, "bytes": file.state[0]}
            for file in self.files
        ]

    def register_key(self, name: str, versions: dict[str, str]) -> str:
        """Changes when anything does that could bear on how this register is read."""
        unrelated = {
            "name",
            "registers",
            "guards",
            "keep",
            "report",
            "review",
            "publish",
            "model",
            "population",
        }
        settings = {key: value for key, value in self.settings.items() if key not in unrelated}
        files = [
            file
            for file in self.described()
            if file["setting"][0] not in unrelated or file["setting"][:2] == ["registers", name]
        ]
        position = list(self.study.registers).index(name)
        return digest(settings, self.settings["registers"][name], position, files, versions)

    def first_changed(self) -> Path | None:
        """A file that has been written to, added or removed since it was hashed."""
        now = {path: _state(path) for _, _, paths in _find(self.study) for path in paths}
        then = {file.path: file.state for file in self.files}
        return next((path for path in now | then if now.get(path) != then.get(path)), None)

    def keep(self, folder: OutputFolder) -> None:
        """Copies the files that are not kept yet, and proves that what was read is what was hashed."""
        for file in self.files:
            kept = folder.path / layout.INPUTS / file.sha256
            sound = kept.exists() and hash_file(kept) == file.sha256
            with _reading(file.path):
                found = hash_file(file.path) if sound else _copy(file.path, folder.new_inputs / file.sha256)
            if found != file.sha256:
                raise _changed(file.path)
        self.require_unchanged()

    def require_unchanged(self) -> None:
        if changed := self.first_changed():
            raise _changed(changed) from None

    def require_side_files_unchanged(self) -> None:
        """Tables of places and of population are read again after the registers have been."""
        for file in self.files:
            if file.setting[0] != "registers" and _state(file.path) != file.state:
                raise _changed(file.path)


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def copy_sources(study: Study, folder: OutputFolder) -> dict[str, Copy]:
    """Reads each register that is at an address, once for the whole run."""
    remove(scratch := folder.work / "sources")  # of an earlier try
    copies = {}
    for position, (name, register) in enumerate(study.registers.items()):
        if isinstance(register.path, Address):
            try:
                copies[name] = fetch_register(register, scratch / str(position))
            except InputError as error:
                kind = LateInputError if isinstance(error, UnreachableError) else InputError
                place = f"registers.{name}.path"
                raise kind(error.cause, error.remedy, error.file, place, error.example) from None
    return copies


def take_inputs(study: Study, settle_seconds: float = 0, copies: dict[str, Copy] | None = None) -> Inputs:
    """Hashes every file that the study names, once none has been written to for `settle_seconds`."""
    copies = copies or {}
    settings = study.model_dump(mode="json", by_alias=True, exclude_unset=True)
    study = over_copies(study, copies)
    found = list(_find(study))
    states = {path: _state(path) for _, _, paths in found for path in paths}
    copied: dict[Setting, Copy] = {("registers", name, "path"): copy for name, copy in copies.items()}
    written = [states[path][1] for setting, _, paths in found if setting not in copied for path in paths]
    quiet_for = time.time() - max(written, default=0) / 1e9
    if settle_seconds and quiet_for < settle_seconds:
        time.sleep(settle_seconds - max(quiet_for, 0))
    files = []
    for setting, given, paths in found:
        if setting in copied:
            base = copied[setting].folder
        else:
            base = Path(os.path.commonpath([given.parent, *(path.parent for path in paths)]))
            _holder(settings, setting)[setting[-1]] = given.relative_to(base).as_posix()
        for path in paths:
            with _reading(path):
                name = path.relative_to(base).as_posix()
                files.append(InputFile(setting, name, path, states[path], hash_file(path)))
    inputs = Inputs(study, settings, tuple(files), copies)
    inputs.require_unchanged()
    return inputs


def named_files(study: Study) -> set[Path]:
    """Whether they are there or not."""
    return {split_part(path)[0].resolve() for _, path in _paths(study.model_dump(by_alias=True))}


def restore_study(run: StoredRun, out_dir: Path, target: Path) -> Study:
    """Puts a run's inputs back under `target`, with their own names, and returns its study over them."""
    settings = json.loads(json.dumps(run.details["settings"]))
    folders: dict[Setting, Path] = {}
    for file in run.details["inputs"]:
        setting, kept = tuple(file["setting"]), out_dir / layout.INPUTS / file["sha256"]
        if setting not in folders:
            folders[setting] = target / str(len(folders))
            holder = _holder(settings, setting)
            if is_address(holder[setting[-1]]):  # the copy is read again, and not the server
                holder[setting[-1]] = EVERY_FILE
                holder.pop("query", None)
            holder[setting[-1]] = str(folders[setting] / holder[setting[-1]])
        copy = folders[setting] / file["name"]
        sound = kept.is_file() and copy.resolve().is_relative_to(target)
        if sound:
            copy.parent.mkdir(parents=True, exist_ok=True)
        if not sound or _copy(kept, copy) != file["sha256"]:
            raise InputError("This kept input is missing or altered", "Restore it from a backup.", kept)
    return study_from_settings(settings, target)


def _find(study: Study) -> Iterator[tuple[Setting, Path, list[Path]]]:
    for setting, given in _paths(study.model_dump(by_alias=True)):
        paths = [split_part(given)[0]]
        if setting[0] == "registers" and setting[2:] == ("path",):
            try:
                paths = register_files(study.registers[setting[1]])
            except InputError as error:
                raise LateInputError(error.cause, error.remedy, error.file, ".".join(setting)) from None
        yield setting, given, [file for path in paths for file in (path, *_companions(path))]


def _paths(value: object, setting: Setting = ()) -> Iterator[tuple[Setting, Path]]:
    if isinstance(value, Path):
        yield setting, value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _paths(item, (*setting, key))


def _companions(path: Path) -> list[Path]:
    """Files that hold part of this one's content: a database's journal, a dBase table's memos."""
    beside = [path.with_name(path.name + ending) for ending in ("-wal", ".wal")]
    if path.suffix.lower() == ".dbf":
        beside += [path.with_suffix(ending) for ending in (".dbt", ".fpt", ".DBT", ".FPT")]
    # Merely reading an SQLite file can leave an empty journal.
    return [file for file in beside if file.is_file() and file.stat().st_size]


def _holder(settings: dict[str, Any], setting: Setting) -> dict[str, Any]:
    for key in setting[:-1]:
        settings = settings[key]
    return settings


def _state(path: Path) -> tuple[int, int, int]:
    with _reading(path):
        found = path.stat()
    return found.st_size, found.st_mtime_ns, found.st_ino


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.filename != str(path) or error.errno in NO_ROOM:
            raise
        # Windows denies access to a file that another program is writing.
        raise LateInputError(
            f"It cannot be read ({error.strerror})", "Check its path in the study, and its permissions.", path
        ) from None


def _copy(source: Path, target: Path) -> str:
    shutil.copyfile(source, target)
    return hash_file(target)


def _changed(path: Path) -> LateInputError:
    return LateInputError(
        "It changed while it was being read, so nothing was published",
        "Run again when it has been written in full.",
        path,
    )
