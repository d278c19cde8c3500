"""Which code made a run."""

import hashlib
import platform
import re
from functools import cache
from importlib import metadata
from pathlib import Path

# What only serves pages, schedules or shares out work cannot change a result. All else that is required can.
NO_BEARING = {
    *("argon2-cffi", "filelock", "flask", "httpx", "limits", "prefect"),
    *("psutil", "rich", "threadpoolctl", "typer", "waitress", "werkzeug"),
}
READING_EXTRAS = ("sql", "cloud")
# Those that come with another, or that matter most should undercount itself not be installed.
ALWAYS = ("duckdb", "llvmlite", "numba", "numpy", "pyarrow", "rapidfuzz", "scipy", "statsmodels", "tzdata")


@cache
def versions() -> dict[str, str]:
    return {
        "undercount": _installed("undercount"),
        "code": _code_hash(),
        "python": platform.python_version(),
        **{library: _installed(library) for library in _libraries()},
    }


def _libraries() -> list[str]:
    try:
        required = metadata.requires("undercount") or []
    except metadata.PackageNotFoundError:
        required = []
    names = {
        re.split(r"[^\w.-]", line)[0].lower()
        for line in required
        if "extra ==" not in line or any(extra in line.partition("extra ==")[2] for extra in READING_EXTRAS)
    }
    return sorted({*ALWAYS, *names} - NO_BEARING)


def _installed(distribution: str) -> str:
    """`metadata.version` parses a whole README to find it."""
    try:
        about = metadata.distribution(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"
    found = re.search(r"^Version: (\S+)", about.read_text("METADATA") or "", re.MULTILINE)
    return found[1] if found else about.version


def _code_hash() -> str:
    """Of the source and its word lists: installs from git differ while their version number does not."""
    digest = hashlib.sha256()
    for package in sorted(Path(__file__).parents[1].iterdir()):  # one by one: rglob does not follow links
        for file in sorted(package.rglob("*")):
            # Only a wheel has prefect.yaml here.
            if "__pycache__" not in file.parts and file.is_file() and file.name != "prefect.yaml":
                digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
