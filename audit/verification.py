"""Checks an output folder against its hashes."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from undercount.audit.blind.sample import altered_samples
from undercount.audit.decisions.log import BrokenLogError, read_log, require_head
from undercount.schemas.errors import InputError
from undercount.schemas.files import hash_file
from undercount.store import layout
from undercount.store.integrity import LITTER, SEAL_FILE, Head, Seal, files_to_seal, read_seal


@dataclass(frozen=True)
class Findings:
    faults: tuple[str, ...]
    runs: int
    files: int
    decisions: Head | None  # None if the log is broken
    latest_seal: str | None  # the hash of the latest run's list of hashes

    @property
    def ok(self) -> bool:
        return not self.faults


def verify(out_dir: Path, only_latest: bool = False) -> Findings:
    layout.check_format(out_dir)
    out_dir = out_dir.resolve()
    latest = _latest(out_dir)
    folders = layout.run_folders(out_dir)
    faults = [f"{out_dir / layout.RUNS}: run {number} is missing" for number in _gaps(folders)]
    if only_latest:
        folders = []
    if latest and latest not in folders:
        folders.append(latest)

    seals = {}
    for folder in folders:
        try:
            seals[folder] = read_seal(folder)
        except InputError as error:
            faults.append(_fault(error))
    checked = {folder: _due(folder, seal, folder == latest) for folder, seal in seals.items()}
    for folder, files in checked.items():
        faults += _altered_files(folder, files, seals[folder])
    inputs = {
        file["sha256"]: folder
        for folder in seals
        if not _pruned(folder)
        and _matches(folder / layout.RUN_FILE, seals[folder].files.get(layout.RUN_FILE))
        for file in layout.read_json(folder / layout.RUN_FILE)["inputs"]
    }
    for digest, folder in inputs.items():
        if not _matches(out_dir / layout.INPUTS / digest, digest) and not _pruned(folder):
            faults.append(f"{out_dir / layout.INPUTS / digest}: this kept input is altered or missing")

    head = None
    try:
        log = read_log(out_dir)
        for folder, seal in seals.items():
            require_head(log, seal.decisions, f"run {folder.name}", out_dir)
        faults += [
            f"{path}: this audit sample is altered or missing" for path in altered_samples(out_dir, log)
        ]
        head = log.head
    except BrokenLogError as error:
        faults.append(_fault(error))

    return Findings(
        faults=tuple(faults),
        runs=sum(folder.name != layout.LATEST for folder in seals),
        files=sum(map(len, checked.values())) + len(inputs),
        decisions=head,
        latest_seal=hash_file(latest / SEAL_FILE) if latest and latest in seals else None,
    )


def _latest(out_dir: Path) -> Path | None:
    if not layout.latest_is_lost(out_dir):
        return (out_dir / layout.LATEST).resolve()
    try:
        return layout.open_run(out_dir).folder
    except InputError:  # none is published, or its own faults will be found
        return None


def _gaps(folders: list[Path]) -> list[int]:
    numbers = {int(folder.name) for folder in folders}
    return sorted(set(range(min(numbers), max(numbers))) - numbers) if numbers else []


def _fault(error: InputError) -> str:
    return f"{', '.join(str(part) for part in (error.file, error.place) if part)}: {error.cause}"


def _pruned(folder: Path) -> bool:
    return (folder / layout.PRUNED).exists()


def _matches(path: Path, digest: str | None) -> bool:
    try:
        return hash_file(path) == digest
    except (FileNotFoundError, IsADirectoryError):
        return False


def _due(folder: Path, seal: Seal, is_latest: bool) -> list[str]:
    """The files that must still be there. The latest run is never pruned, whatever a marker says."""
    whole = is_latest or not _pruned(folder)
    return [name for name in seal.files if whole or name in layout.KEPT_FOR_GOOD]


def _altered_files(folder: Path, due: list[str], seal: Seal) -> Iterator[str]:
    whole = not _pruned(folder)
    for name in due:
        if _matches(folder / name, seal.files[name]):
            continue
        if (folder / name).exists():
            yield f"{folder / name}: this published file has been altered"
        elif not (whole and _pruned(folder)):  # a run in progress may prune it under our feet
            yield f"{folder / name}: this published file is missing"
    for name in files_to_seal(folder):
        if name not in seal.files and name != layout.PRUNED and not LITTER.fullmatch(name):
            yield f"{folder / name}: the run did not publish this file"
