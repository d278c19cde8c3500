"""On the first run after an install, a second process compiles the sampler while the first compiles the rest.

Numba compiles one function at a time in a process. The first finds the second's work in Numba's cache; if the
second has failed, it does that work itself.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from subprocess import DEVNULL, Popen, TimeoutExpired
from typing import Any, cast

import numpy as np
from numba import boolean, float32, float64, int8, int16, int32, int64, typeof, types, uint8, uint64
from numba.core import event

from undercount.linkage.engines.engine import Engine
from undercount.linkage.fitting.tallying import count_levels
from undercount.linkage.partitions import sampler
from undercount.linkage.partitions.scoring import Graph
from undercount.linkage.partitions.state import new_state
from undercount.schemas import kernels
from undercount.schemas.processes import python_call

_MOST_SECONDS = 120
_helpers: list[Popen[bytes]] = []


class _Starter(event.Listener):
    def __init__(self, wanted: bool) -> None:
        self._wanted = wanted

    def on_start(self, _: event.Event) -> None:
        if self._wanted:
            self._wanted, (command, environment) = False, python_call(compile_sampler)
            with suppress(OSError):
                _helpers.append(
                    Popen(command, env=environment, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
                )

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def compiling_ahead(engine: Engine) -> Iterator[None]:
    """If what runs within this has to be compiled, so has the sampler."""
    has_room = engine.threads > 1 and not engine.most_threads  # which a memory limit sets
    wanted = has_room and not kernels.uncached and not cast(Any, sampler.sample).signatures
    with event.install_listener("numba:compile", _Starter(wanted)):
        yield


def wait_for_sampler() -> None:
    for helper in _helpers:
        try:
            helper.wait(_MOST_SECONDS)
        except TimeoutExpired:
            helper.kill()


def signatures() -> dict[Any, tuple[Any, ...]]:
    """The kernels that the second process compiles, and the types that they will be given."""
    rows: dict[str, Any] = {
        "first holders": int64,
        "neighbour pair": int32,
        "promising": boolean,
        "weight verdict": float32,
        "register": int8,
        "log_pattern field_scores remembered_score": float64,
        "remembered": uint64,
    }
    tables: dict[str, Any] = {
        "ratios company": float32,
        "rank": int8,
        "log_repeats laplacian": float64,
        "ties": boolean,
    }
    members = {name: kind[::1] for names, kind in rows.items() for name in names.split()}
    members |= {name: kind[:, ::1] for names, kind in tables.items() for name in names.split()}
    members |= {"pairs_among": int64[:, ::1], "untied": float64, "scorer": int64}
    graph = types.NamedTuple([members[name] for name in Graph._fields], Graph)
    state = typeof(new_state(np.empty(0, np.int32)))
    return {
        sampler.sample: (graph, state, int64[:, ::1], uint64[::1], int64, int32[:, ::1]),
        count_levels: (graph, state, uint64[::1], uint8[:, ::1], int16[::1], float64[:, :, ::1]),
    }


def compile_sampler() -> None:
    for kernel, signature in signatures().items():
        kernel.compile(signature)
