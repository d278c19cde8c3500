"""Gives the engine that a run asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from undercount.linkage.engines.engine import Engine
from undercount.schemas.spill import Spill


@contextmanager
def open_engine(
    dask: str | None = None,
    spill: Spill | None = None,
    most_threads: int | None = None,
    spill_dir: Path | None = None,
) -> Iterator[Engine]:
    """`dask` is `local` or a scheduler's address."""
    if dask is None:
        yield Engine(spill, most_threads)
        return
    from undercount.linkage.engines.cluster import ClusterEngine, connect

    with connect(dask, spill_dir) as client:
        yield ClusterEngine(client, spill, most_threads)
