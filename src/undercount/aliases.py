"""`import flows` and `import estimation`, which give some of the names of `undercount`."""

import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from pkgutil import extend_path, iter_modules, walk_packages
from typing import Any

NAMES = {
    "flows": ["InputError", "Results", "open_results", "run"],
    "estimation": [
        "Correction",
        "age_period_cohort",
        "estimate",
        "estimate_with_covariates",
        "life_table",
        "overlap_table",
    ],
}


class _Folders(Sequence[str]):
    """Python prefers an installed package to a user's folder of its name that has no `__init__.py`.

    Such folders are put back, ahead of ours. They are looked for at each import, since Prefect and notebooks
    add a project to the path late.
    """

    def __init__(self, package: str) -> None:
        self._package = package

    def _now(self) -> list[str]:
        ours = str(Path(__file__).parents[1] / self._package)
        namesakes: list[str] = extend_path([], self._package)
        return [*(folder for folder in namesakes if folder != ours), ours]

    def __getitem__(self, position: Any) -> Any:
        return self._now()[position]

    def __len__(self) -> int:
        return len(self._now())


def stand_in(name: str) -> None:
    """Gives the top-level package `name` its public names, each imported when first used."""
    package, names = sys.modules[name], NAMES[name]

    def look_up(wanted: str) -> Any:
        if wanted not in names:
            raise AttributeError(f"module {name!r} has no attribute {wanted!r}")
        if any(found.name == wanted for found in iter_modules(package.__path__)):
            return import_module(f"{name}.{wanted}")  # the user's own flows/run.py
        return getattr(import_module("undercount"), wanted)

    vars(package).update(__path__=_Folders(name), __all__=names, __getattr__=look_up, __dir__=lambda: names)


def alias_package(alias: str, real: str) -> None:
    """Makes `alias` and all below it the very modules of `real`, not second copies of them."""
    sys.modules[alias] = package = import_module(real)
    for found in walk_packages(package.__path__, f"{real}."):
        sys.modules[alias + found.name.removeprefix(real)] = import_module(found.name)
