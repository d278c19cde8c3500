"""Decorators for the kernels that Numba compiles."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from undercount.schemas.kernels import cached_njit

njit: Any = numba.njit  # its published signature lacks the options used here
wide: Any = np.int64  # gives a kernel one type of whole number, so that it is compiled once
Function = TypeVar("Function", bound=Callable[..., Any])

# Numba renews its cache when a kernel's own file changes, but not when the file of one that it calls does.
_CALLED_ACROSS_FILES = (
    "candidates/lanes.py",
    "candidates/rough_score.py",
    "fields/screen_words.py",
    "../schemas/links.py",
    "partitions/scoring.py",
    "partitions/state.py",
)
_SOURCES = sha256(b"".join((Path(__file__).parent / name).read_bytes() for name in _CALLED_ACROSS_FILES))


def kernel(*, allocates: bool) -> Callable[[Function], Function]:
    """Called from Python. One that allocates nothing skips reference counting, which would outweigh
    its work."""

    def compile_later(function: Function) -> Function:
        function.__qualname__ += f"_{_SOURCES.hexdigest()[:8]}"  # the name of its file in the cache
        return cached_njit(nogil=True, error_model="numpy", _nrt=allocates)(function)

    return compile_later


def step(function: Function) -> Function:
    """Called only from kernels; allocates nothing."""
    return cast(Function, njit(error_model="numpy", _nrt=False, **_INNER)(function))


def inlined(function: Function) -> Function:
    """A step so small that a call would cost more than it does."""
    return cast(Function, njit(error_model="numpy", _nrt=False, forceinline=True, **_INNER)(function))


_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
