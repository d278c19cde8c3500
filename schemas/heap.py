"""Asks the GNU C library to be sparing with freed memory. Under any other, these do nothing."""

import contextlib
import ctypes

_M_ARENA_MAX = -8  # from malloc.h


def use_one_heap() -> None:
    """Each new thread would otherwise get a heap of its own, whose free end is never handed back."""
    _call("mallopt", _M_ARENA_MAX, 1)


def release_freed() -> None:
    _call("malloc_trim", 0)


def _call(function: str, *arguments: int) -> None:
    with contextlib.suppress(AttributeError, OSError, TypeError):
        getattr(ctypes.CDLL(None), function)(*arguments)
