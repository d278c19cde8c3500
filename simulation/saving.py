"""Write a world into a folder, replacing only the unchanged files of an earlier simulation."""

import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.csv
import yaml

from undercount.schemas.errors import InputError
from undercount.schemas.files import hash_file
from undercount.simulation.world import World

RECEIPT = ".simulated.json"  # the hash of each file written
RECEIPT_FORMAT = 1
STUDY_HEADING = "# Invented registers: no real person is in them. The truth is in truth.json and truth.csv.\n"


def save_world(world: World, folder: Path) -> Path:
    """Returns the study file."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        ours = _unchanged_files(folder)
        for name in (*world.tables, "study.yaml", "truth.json"):
            if os.path.lexists(folder / name) and name not in ours:
                raise InputError(
                    "This file would be overwritten, and it is not as a simulation left it",
                    "Choose a new or empty folder, or move the file away.",
                    folder / name,
                )
        with TemporaryDirectory(dir=folder, prefix=".simulating-") as staging:
            _write(world, Path(staging))
            _replace(ours, sorted(Path(staging).iterdir()), folder)
    except OSError as error:
        raise InputError(
            f"Cannot write here ({error.strerror})", "Choose a folder that you can write to.", folder
        ) from error
    return folder / "study.yaml"


def _write(world: World, folder: Path) -> None:
    unquoted = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
    for name, table in world.tables.items():
        pyarrow.csv.write_csv(table, folder / name, unquoted)
    study = STUDY_HEADING + yaml.safe_dump(world.study, allow_unicode=True, sort_keys=False)
    (folder / "study.yaml").write_bytes(study.encode())
    (folder / "truth.json").write_bytes(f"{json.dumps(world.truth, indent=1)}\n".encode())


def _replace(old: set[str], new: list[Path], folder: Path) -> None:
    # In this order, a simulation that is cut short leaves only files that the receipt vouches for.
    for name in old:
        (folder / name).unlink()
    receipt = {"format": RECEIPT_FORMAT, "files": {path.name: hash_file(path) for path in new}}
    (folder / RECEIPT).write_text(json.dumps(receipt, indent=1), encoding="utf-8")
    for path in new:
        path.replace(folder / path.name)


def _unchanged_files(folder: Path) -> set[str]:
    try:
        hashes = dict(json.loads((folder / RECEIPT).read_bytes())["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return set()
    written = (
        path for path in folder.iterdir() if path.name in hashes and path.is_file() and not path.is_symlink()
    )
    return {path.name for path in written if hash_file(path) == hashes[path.name]}
