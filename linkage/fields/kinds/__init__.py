"""One module for each kind of field. They are found by looking: no list names them."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from undercount.linkage.fields.comparison import Comparison


@cache
def all_kinds() -> dict[str, type[Comparison]]:
    found = {
        value
        for module in iter_modules(__path__, f"{__name__}.")
        for value in vars(import_module(module.name)).values()
        if isinstance(value, type) and issubclass(value, Comparison) and "kind" in vars(value)
    }
    kinds = {kind.kind: kind for kind in sorted(found, key=lambda kind: (kind.order, kind.kind))}
    if len(kinds) < len(found):
        raise TypeError("two kinds of field have the same `kind`")
    return kinds


def extra_kinds() -> list[str]:
    return sorted(name for name, kind in all_kinds().items() if kind.for_extras)
