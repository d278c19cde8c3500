"""Compiles with Numba, and keeps the result wherever there is a folder to keep it in."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

NO_CACHE = (
    "Compiled code cannot be kept, since neither the install nor the home folder can be written, so each run "
    "compiles it anew. To keep it, set NUMBA_CACHE_DIR to a folder that can be written."
)
uncached: list[str] = []  # the kernels that this is true of


def cached_njit(**options: Any) -> Callable[[Function], Function]:
    import numba

    return lambda function: cached(partial(numba.njit, **options), function)


def cached(decorator: Callable[..., Any], function: Callable[..., Any]) -> Any:
    """`decorator` is one of Numba's."""
    try:
        return decorator(cache=True)(function)
    except RuntimeError:  # how Numba says that it found no folder
        if not uncached:
            logging.getLogger("undercount").warning(NO_CACHE)
        uncached.append(function.__name__)
        return decorator()(function)
