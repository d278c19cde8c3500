"""Files in an object store, or anywhere else that fsspec reaches."""

import errno
import re
import shutil
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import parse_qsl, unquote

from undercount.linkage.registers.formats.grid import MAX_BYTES
from undercount.linkage.registers.formats.opening import is_table_file, too_large
from undercount.linkage.registers.patterns import alternatives
from undercount.schemas.addresses import Address
from undercount.schemas.databases import with_retries
from undercount.schemas.errors import InputError, UnreachableError
from undercount.schemas.extras import missing_extra
from undercount.schemas.passwords import HIDDEN

_OPTIONS = re.compile(r"\?(?=\w+=)")  # any other question mark is part of a pattern
_MARKS_OF_CHANGE = ("size", "ETag", "etag", "generation", "mtime", "LastModified", "last_modified")
Listing = dict[str, dict[str, Any]]


def download(address: Address, folder: Path) -> tuple[str, bool]:
    """Copies the file, the tables of a folder, or what a pattern matches, all as they were at one moment.

    Gives the address of the folder that they share, and whether the address named a folder.
    """
    system, path = _file_system(address)
    is_folder = with_retries(lambda: _attempt(address, system, path, folder), _Interrupted)
    login, hidden, rest = _OPTIONS.split(str(address))[0].rpartition(f"{HIDDEN}@")
    return login + hidden + _base(rest, is_folder), is_folder


class _Interrupted(UnreachableError):
    """Worth trying again at once."""


def _file_system(address: Address) -> tuple[Any, str]:
    if not find_spec("fsspec"):
        raise missing_extra("cloud", "fsspec")
    import fsspec

    url = address.revealed()
    protocol = url.partition("://")[0].lower()
    options: dict[str, Any] = {}
    if protocol not in ("http", "https"):
        url, *query = _OPTIONS.split(url, 1)
        options = {
            key: {"true": True, "false": False}.get(value, value)
            for key, value in parse_qsl("".join(query).replace("+", "%2B"))
        }
    if login := re.match(r"(s3a?://)([^:/]*):([^@]*)@", url):
        url, options = login[1] + url[login.end() :], options | {"key": login[2], "secret": unquote(login[3])}
    try:
        return fsspec.core.url_to_fs(url, skip_instance_cache=True, **options)
    except ImportError as error:
        if protocol.startswith(("s3", "http")):
            raise missing_extra("cloud", "The driver for object stores") from None
        cause, remedy = f"the driver for {protocol}:// is not installed", f"{str(error).rstrip('.')}."
    except Exception as error:  # each driver has its own
        cause = f"this address cannot be opened ({address.scrubbed(str(error))[:200]})"
        remedy = "Write it as s3://bucket/folder/deaths-*.csv, or as postgresql://user@host/database."
    raise InputError(cause, remedy, str(address))


def _attempt(address: Address, system: Any, path: str, folder: Path) -> tuple[bool] | InputError:
    shown = str(address)
    try:
        shutil.rmtree(folder)
        folder.mkdir(mode=0o700)
        files, beside = _listed(system, path)
        base = _base(path, beside is not None)
        for name, about in files.items():
            if (about.get("size") or 0) > MAX_BYTES:
                raise too_large(shown)
            own = (name.partition("?")[0] if "://" in name else name).removeprefix(base)  # no signature
            target = folder.joinpath(*(_harmless(part) for part in own.split("/") if part))
            target.parent.mkdir(parents=True, exist_ok=True)
            target.touch(0o600, exist_ok=False)
            system.get_file(name, str(target))
            if about.get("size") not in (None, target.stat().st_size) and "://" not in name:
                return _Interrupted("a file came cut short", "Check the network; then run again.", shown)
        for name in beside or ():
            (folder / _harmless(name)).mkdir(exist_ok=True)  # so that it is said not to be read
        if _marks(_listed(system, path)[0]) != _marks(files):
            return _Interrupted("it changed while it was being read", "Run again when it is written.", shown)
    except InputError:
        raise
    except FileNotFoundError:
        return UnreachableError("no file is at this address", "Put it there, or correct the address.", shown)
    except Exception as error:  # each driver has its own
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        said = address.scrubbed(" ".join(str(error).split()))[:200].rstrip(".") or type(error).__name__
        if isinstance(error, PermissionError | TypeError) or re.search(
            "Credential|Validation", type(error).__name__
        ):
            remedy = "Check the address and the keys; for S3, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            return InputError(f"the store refuses to be read ({said})", remedy, shown)
        remedy = "Check the address and the network; then run again."
        return _Interrupted(f"the store does not answer ({said})", remedy, shown)
    return (beside is not None,)


def _base(path: str, is_folder: bool) -> str:
    """The folder above the first wildcard."""
    return path.rstrip("/") + "/" if is_folder else re.split(r"[^/]*(?:[*?[{]|$)", path)[0]


def _harmless(name: str) -> str:
    """An object's name may hold anything, and must not lead out of the copy's folder."""
    return re.sub(r"^\.+|[\\:]", "_", name)


def _listed(system: Any, path: str) -> tuple[Listing, list[str] | None]:
    """The files; and, of a folder, the folders inside it."""
    system.invalidate_cache()
    if "://" in path:  # a web address, where ? is no pattern
        return {path: system.info(path)}, None
    files: Listing = {}
    beside = None
    for one in alternatives(path):
        if re.search(r"[*?[]", one) and not system.exists(one):
            found = system.glob(one, detail=True)
        elif (about := system.info(one))["type"] == "directory":
            entries = {entry["name"]: entry for entry in system.ls(one, detail=True)}
            found = {name: entry for name, entry in entries.items() if is_table_file(PurePosixPath(name))}
            if one == path:
                beside = [
                    PurePosixPath(name).name
                    for name, entry in entries.items()
                    if entry["type"] == "directory" and name.rstrip("/") != one.rstrip("/")
                ]
        else:
            found = {one: about}
        found = {
            name: about
            for name, about in found.items()
            if about["type"] == "file"
            and not name.endswith("/")
            and not PurePosixPath(name).name.startswith((".", "~$"))
        }
        if not found:
            raise FileNotFoundError
        files |= found
    return files, beside


def _marks(files: Listing) -> dict[str, list[Any]]:
    return {name: [about.get(mark) for mark in _MARKS_OF_CHANGE] for name, about in files.items()}
