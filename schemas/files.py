"""Files that are private, can be checked by their hash, and are still there after a power cut."""

import contextlib
import hashlib
import json
import os
import shutil
import stat
from pathlib import Path
from typing import Any


def write_json(file: Path, document: dict[str, Any]) -> None:
    text = json.dumps(document, ensure_ascii=False, indent=1, allow_nan=False)
    file.write_text(text + "\n", encoding="utf-8", newline="\n")


def flush(path: Path) -> None:
    """Waits until the file, or the folder's list of names, is on the disk."""
    if os.name == "nt" and path.is_dir():
        return  # Windows cannot open a folder, and journals its renames
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def secure(folder: Path) -> None:
    """Makes all in the folder its owner's alone, and durable."""
    for path in (*folder.rglob("*"), folder):
        path.chmod(0o700 if path.is_dir() else 0o600)
        flush(path)


def remove(path: Path) -> None:
    """Removes a file, a link or a folder. What a reader has open on Windows is left for a later run."""
    if path.is_dir() and not path.is_symlink():
        for inside in path.iterdir():
            remove(inside)
        shutil.rmtree(path, ignore_errors=True)
        return
    with contextlib.suppress(OSError):
        if os.name == "nt":
            path.chmod(stat.S_IWRITE)
        path.unlink()


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def has_hash(path: Path, digest: str | None) -> bool:
    try:
        return digest is not None and hash_file(path) == digest
    except OSError:
        return False


def starts_with(path: Path, beginning: bytes | tuple[bytes, ...]) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4096).startswith(beginning)
    except OSError:
        return False


def replace_whole(path: Path, data: bytes) -> None:
    """For a file that its user named. A write that fails leaves the old one, and a link stays a link."""
    if path.exists() and not path.is_file():  # such as /dev/stdout
        path.write_bytes(data)
        return
    target = path.resolve()
    draft = target.with_name(f".undercount-{os.urandom(6).hex()}")
    try:
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        flush(draft)
        draft.replace(target)
    finally:
        remove(draft)


def replace_text(path: Path, text: str) -> None:
    """Write a file that only its owner can read, so that a crash leaves the old text or the new."""
    draft = path.with_name(f"{path.name}.new")
    try:
        with open(draft, "wb", opener=open_private) as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError:
        remove(draft)
        raise
    flush(path.parent)


def open_private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
