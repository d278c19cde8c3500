"""The languages that the pages can be read in: English, and each that has a folder of gettext catalogues."""

import os
from pathlib import Path

SHIPPED = Path(__file__).parent / "translations"
OWN_FOLDER = "UNDERCOUNT_TRANSLATIONS"


def language_code(name: str) -> str:
    """`pt_BR`, as gettext writes it, and `pt-BR`, as HTML does, are one language."""
    return name.lower().replace("_", "-")


def catalogue_files() -> dict[str, list[Path]]:
    """By language. An office's own come last, so that they overrule ours."""
    files: dict[str, list[Path]] = {}
    own = os.environ.get(OWN_FOLDER)
    for folder in [SHIPPED, Path(own)] if own else [SHIPPED]:
        for path in sorted(folder.glob("*/*.po")):
            files.setdefault(language_code(path.parent.name), []).append(path)
    return files


def languages() -> list[str]:
    return ["en", *sorted(catalogue_files().keys() - {"en"})]
