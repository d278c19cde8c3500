"""Counts of people by the lists that they are on."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

MOST_MODELLED_LISTS = 10


@dataclass(frozen=True)
class MissedLinks:
    """True links that no linkage draw holds, less false ones that the draws hold."""

    links: float
    error: float  # its standard error
    # (pattern, list): how likely such a person is to have lost that list's record, up to a factor.
    at_risk: NDArray[np.float64] | None = None
    skew: float = 0.0  # the error is greater by this much above `links`, and smaller below


@dataclass(frozen=True)
class OverlapTable:
    """People by stratum and capture pattern.

    A pattern is a column of `counts`: bit i of its index is set for people on list i + 1, so column 0,
    the people on no list, is always zero. A table with no strata has one row, labelled `()`.
    """

    lists: tuple[str, ...]
    counts: NDArray[np.int64]  # (stratum, pattern)
    strata: tuple[str, ...] = ()
    labels: tuple[tuple[str | None, ...], ...] = ((),)  # a value per name in `strata`; None where unknown
    covered: NDArray[np.bool_] | None = None  # (stratum, list); False where the list cannot hold anyone
    draws: NDArray[np.int64] | None = None  # (draw, stratum, pattern): the table under each linkage draw
    missed: MissedLinks | None = None
    pooled: "Pooled | None" = None


@dataclass(frozen=True)
class Pooled:
    """The draws of a table with too many lists to model, which would be too large to keep whole."""

    table: OverlapTable  # with the smallest lists pooled
    mean_of_draws: NDArray[np.float64]  # (pattern,) over all the lists


def pattern_name(pattern: int, n_lists: int) -> str:
    """`101` for the people on the first and third of three lists."""
    return "".join(str(pattern >> position & 1) for position in range(n_lists))


def pool_smallest(sizes: NDArray[np.number], most: int) -> list[list[int]]:
    """The lists that make up each of at most `most`: the largest stay alone and in order, the rest last."""
    if len(sizes) <= most:
        return [[position] for position in range(len(sizes))]
    by_size = np.argsort(-sizes, kind="stable").tolist()
    return [*([position] for position in sorted(by_size[: most - 1])), sorted(by_size[most - 1 :])]


def pooled_patterns(patterns: NDArray[np.int64], pools: list[list[int]]) -> NDArray[np.int64]:
    """Whoever is on any list of a pool is on the pool."""
    pooled = np.zeros_like(patterns)
    for position, pool in enumerate(pools):
        pooled |= (patterns & sum(1 << one for one in pool) > 0).astype(np.int64) << position
    return pooled


def pool_names(lists: tuple[str, ...], pools: list[list[int]]) -> tuple[str, ...]:
    return tuple(" + ".join(lists[one] for one in pool) for pool in pools)


def people_on_each(table: OverlapTable) -> NDArray[np.int64]:
    counts = table.counts.sum(axis=0)
    patterns = np.flatnonzero(counts)
    return (counts[patterns] @ (patterns[:, None] >> np.arange(len(table.lists)) & 1)).astype(np.int64)


def pool_table(table: OverlapTable) -> tuple[OverlapTable, list[list[int]]]:
    """With no more lists than can be modelled; and the lists that make up each."""
    pools = pool_smallest(people_on_each(table), MOST_MODELLED_LISTS)
    if table.pooled:
        return table.pooled.table, pools
    if len(pools) == len(table.lists):
        return table, pools

    def pooled(counts: NDArray[np.int64]) -> NDArray[np.int64]:
        *rest, patterns = cells = np.nonzero(counts)
        fewer = np.zeros((*counts.shape[:-1], 1 << len(pools)), counts.dtype)
        np.add.at(fewer, (*rest, pooled_patterns(patterns, pools)), counts[cells])
        return fewer

    fewer = OverlapTable(pool_names(table.lists, pools), pooled(table.counts), table.strata, table.labels)
    if table.covered is not None:
        fewer = replace(fewer, covered=np.column_stack([table.covered[:, one].any(axis=1) for one in pools]))
    return replace(fewer, draws=None if table.draws is None else pooled(table.draws)), pools
