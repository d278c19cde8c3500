"""Which code made a run."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

LIBRARIES = ("duckdb", "numba", "numpy", "pyarrow", "rapidfuzz", "scipy")


@cache
def versions() -> dict[str, str]:
    return {
        "undercount": _installed("undercount"),
        "code": _code_hash(),
        "python": platform.python_version(),
        **{library: _installed(library) for library in LIBRARIES},
    }


def _installed(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"


def _code_hash() -> str:
    """Of the source and its word lists: installs from git differ while their version number does not."""
    digest = hashlib.sha256()
    for package in sorted(Path(__file__).parents[1].iterdir()):  # one by one: rglob does not follow links
        for file in sorted(package.rglob("*")):
            if "__pycache__" not in file.parts and file.is_file():
                digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
