"""What the data cannot tell: the total under other assumptions, and a test against a known truth."""

from itertools import combinations
from typing import Any

import numpy as np

from undercount.estimation.capture.headline import estimate_headline
from undercount.estimation.capture.mixture import Mixture
from undercount.estimation.capture.patterns import (
    SYMBOLS,
    Floats,
    Integers,
    count_lists,
    list_sizes,
    margin,
    membership,
    overlaps,
    symbols,
)
from undercount.estimation.capture.two_lists import log_interval
from undercount.schemas.overlap import OverlapTable

MOST_OTHER_LISTS = 4
XI = (1 / 2, 2 / 3, 1.0, 3 / 2, 2.0)
CONVENTION = (
    "xi is the product of the expected counts of the patterns on an odd number of lists over that of the "
    "patterns on an even number, the unseen one included. Every model takes xi = 1; another value divides "
    "the unseen count by xi."
)


def vary_assumption(counts: Floats, mixture: Mixture) -> dict[str, Any]:
    totals = [mixture.totals(xi).tolist() for xi in XI]
    both = overlaps(counts)
    pairs = []
    for i, j in combinations(range(len(both)), 2):
        if both[i, j]:
            unseen = (both[i, i] - both[i, j]) * (both[j, j] - both[i, j]) / both[i, j]
            union = both[i, i] + both[j, j] - both[i, j]
            pairs.append({"lists": symbols(1 << i | 1 << j), "totals": [union + unseen / xi for xi in XI]})
    return {
        "convention": CONVENTION,
        "headline": [
            {"xi": xi, "total": total, "interval": [low, high]}
            for xi, (low, total, high) in zip(XI, totals, strict=True)
        ],
        "saturated": _saturated(counts),
        "pairs": pairs,
    }


def _saturated(counts: Floats) -> list[dict[str, Any]] | None:
    """The model that assumes nothing but xi. It needs somebody in every pattern."""
    cells, seen = counts[1:], float(counts.sum())
    if not cells.all():
        return None
    signs = 2 * (membership(count_lists(counts))[1:].sum(axis=1) % 2) - 1
    rows = []
    for xi in XI:
        unseen = float(np.exp(signs @ np.log(cells))) / xi
        variance = unseen + unseen**2 * float((1 / cells).sum())
        rows.append(
            {"xi": xi, "total": seen + unseen, "interval": log_interval(seen, seen + unseen, variance)}
        )
    return rows


def hide_one_list(table: OverlapTable) -> list[dict[str, Any]] | None:
    """Keep the people on one list, hide that list, and estimate its known size from the others."""
    n_lists = len(table.lists)
    if n_lists < 4:
        return None
    # Where some list is absent by design, the people that it could not hold would spoil the test.
    everywhere = slice(None) if table.covered is None else table.covered.all(axis=1)
    counts = table.counts[everywhere].sum(axis=0)
    rows = []
    for hidden, name in enumerate(table.lists):
        within = _seen_by_others(counts, hidden)
        known = int(within.sum())
        within[0] = 0
        row = {"list": name, "known": known, "n_observed": int(within.sum())}
        if headline := estimate_headline(OverlapTable(tuple(SYMBOLS[: count_lists(within)]), within[None])):
            low, total, high = headline.totals().tolist()
            rows.append(row | {"total": total, "interval": [low, high], "covered": low <= known <= high})
        else:
            rows.append(row | dict.fromkeys(("total", "interval", "covered")))
    return rows


def _seen_by_others(counts: Integers, hidden: int) -> Integers:
    """The table of one list's people over the other lists. The smallest are pooled to leave four at most."""
    n_lists = count_lists(counts)
    others = [position for position in range(n_lists) if position != hidden]
    within = margin(counts * membership(n_lists)[:, hidden], others)
    if len(others) > MOST_OTHER_LISTS:
        by_size = margin(within, np.argsort(-list_sizes(within), kind="stable").tolist())
        rest = by_size.reshape(-1, 1 << MOST_OTHER_LISTS - 1)
        within = np.append(rest[0], rest[1:].sum(axis=0))
    return within.astype(np.int64)
