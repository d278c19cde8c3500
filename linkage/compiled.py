"""Decorators for the kernels that Numba compiles."""

import threading
from collections.abc import Callable
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from undercount.schemas.kernels import cached, cached_njit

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


_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_by_address: dict[tuple[Callable[..., Any], Any], Any] = {}
_compiling = threading.Lock()


def kernel(*, allocates: bool) -> Callable[[Function], Function]:
    """Called from Python. One that allocates nothing skips reference counting, which would outweigh
    its work."""
    options = {"nogil": True, "error_model": "numpy", "_nrt": allocates, "no_cfunc_wrapper": True}
    return lambda function: cached_njit(**options)(_named_for_cache(function))


def step(function: Function) -> Function:
    """Called only from kernels; allocates nothing."""
    return cast(Function, njit(error_model="numpy", _nrt=False, **_INNER)(function))


def inlined(function: Function) -> Function:
    """A step so small that a call would cost more than it does."""
    return cast(Function, njit(error_model="numpy", _nrt=False, forceinline=True, **_INNER)(function))


def pasted(function: Function) -> Function:
    """A short step with one caller, which calls large ones: by itself it would have those optimised again."""
    return cast(Function, njit(error_model="numpy", _nrt=False, inline="always", **_INNER)(function))


def address_of(function: Callable[..., Any], signature: Any) -> int:
    """Compiles a large step as a C function.

    Called by its name, it would be optimised again with each of its callers, and with theirs.
    """
    with _compiling:
        if (function, signature) not in _by_address:
            cfunc = partial(cast(Any, numba.cfunc), signature, error_model="numpy", _nrt=False)
            _by_address[function, signature] = cached(cfunc, _named_for_cache(function))
    return _by_address[function, signature].address


def _named_for_cache(function: Function) -> Function:
    function.__qualname__ = f"{function.__name__}_{_SOURCES.hexdigest()[:8]}"
    return function
