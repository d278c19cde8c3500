"""The optional parts of the install."""

import sys
from pathlib import Path

from undercount.schemas.errors import InputError


def missing_extra(extra: str, what: str) -> InputError:
    # undercount is not on PyPI, so pip needs the path of its source.
    root = Path(__file__).resolve().parents[1]
    project = f'--editable "{root}[{extra}]"' if (root / "pyproject.toml").exists() else f'"PATH[{extra}]"'
    return InputError(
        f"{what} is not installed",
        f"Add the extra undercount[{extra}], by the path of undercount's folder or wheel: "
        f"{sys.executable} -m pip install {project}",
    )
