"""The schemes of national ids: Iran's, and those of python-stdnum."""

import keyword
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

IRAN = "iran"  # python-stdnum lacks it
_ALSO = {"turkiye": "turkey", "türkiye": "turkey", "uk": "gb", "usa": "us", "czech_republic": "czechia"}


@cache
def countries() -> dict[str, str]:
    lines = Path(__file__).with_suffix(".txt").read_text("utf-8").splitlines()
    return {line.split(": ")[0]: line.split(": ")[1] for line in lines if not line.startswith("#")}


def scheme_module(scheme: str) -> ModuleType | None:
    """By a country's name or code (`brazil`, `br`), or by the module's own name (`br.cpf`)."""
    name = re.sub(r"[ -]", "_", scheme.lower()).removeprefix("stdnum.")
    name = _ALSO.get(name, name)
    by_code = {module.partition(".")[0].rstrip("_"): module for module in countries().values()}
    name = countries().get(name) or by_code.get(name) or name
    if not (parts := re.fullmatch(r"(?:([a-z]{2}_?)[._])?([a-z][a-z0-9_]*)", name)):
        return None
    path = ".".join(part + "_" * keyword.iskeyword(part) for part in parts.groups() if part)
    try:
        module = import_module(f"stdnum.{path}")
    except ImportError:
        return None
    return module if hasattr(module, "validate") else None
