"""`latest`: a link to the newest published run, or a copy of it where links cannot be made."""

import contextlib
import errno
import itertools
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from undercount.schemas.errors import InputError
from undercount.schemas.files import has_hash, remove
from undercount.store import layout
from undercount.store.integrity import LITTER, SEAL_FILE, files_to_seal, read_seal

NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
RESCUED = "rescued"  # what a user left in a copy under the name `latest`


def holds(out_dir: Path, run_id: str) -> bool:
    try:
        return layout.read_json(out_dir / layout.LATEST / layout.RUN_FILE).get("id") == run_id
    except InputError:
        return False


def prepare(run_folder: Path, run_id: str, work: Path) -> Path:
    """Does all that needs room on the disk, and gives what is to take the place of `latest`."""
    replacement = work / "next-latest"
    remove(replacement)
    if not _link(replacement, Path(layout.RUNS, run_id)):
        shutil.copytree(run_folder, replacement, copy_function=_share_or_copy)
    return replacement


def put_in_place(out_dir: Path, replacement: Path) -> None:
    """If it raises, `latest` is as it was."""
    latest, aside = out_dir / layout.LATEST, replacement.with_name("last-latest")
    if not os.path.lexists(latest) or (latest.is_symlink() and replacement.is_symlink()):
        replacement.replace(latest)
        return
    for path in list(_not_ours(latest)):
        _rescue(path, out_dir)
    # No system renames over a full folder. For an instant there is no `latest`; never half of one.
    remove(aside)
    with contextlib.suppress(FileNotFoundError):
        latest.rename(aside)
    try:
        replacement.replace(latest)
    except OSError:
        aside.rename(latest)
        raise


def _not_ours(latest: Path) -> Iterator[Path]:
    if latest.is_symlink():
        return
    if latest.is_file():
        if not layout.is_flattened_link(latest):
            yield latest
        return
    try:
        sealed = read_seal(latest).files
    except InputError:
        sealed = {}
        if (latest / SEAL_FILE).exists():
            yield latest / SEAL_FILE
    for name in files_to_seal(latest):
        if not (LITTER.fullmatch(name) or has_hash(latest / name, sealed.get(name))):
            yield latest / name


def _rescue(path: Path, out_dir: Path) -> None:
    (out_dir / RESCUED).mkdir(mode=0o700, exist_ok=True)
    places = (out_dir / RESCUED / str(number) / path.relative_to(out_dir) for number in itertools.count(1))
    place = next(place for place in places if not os.path.lexists(place))
    place.parent.mkdir(parents=True, exist_ok=True)
    path.rename(place)


def _link(link: Path, target: Path) -> bool:
    """False where links cannot be made, or, as on Windows, cannot be renamed over each other."""
    if os.name == "nt":
        return False
    try:
        link.symlink_to(target, target_is_directory=True)
    except OSError as error:
        if error.errno in {*NO_ROOM, errno.EIO}:
            raise
        return False
    return True


def _share_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
