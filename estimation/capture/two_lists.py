"""Estimates from two lists, or from one list against the others pooled."""

import math
from itertools import combinations
from typing import Any

from undercount.estimation.capture.patterns import Floats, count_lists, list_sizes, overlaps, symbols
from undercount.schemas.intervals import Z_95


def log_interval(seen: float, total: float, variance: float) -> list[float]:
    """Chao's 95% interval, which takes the unseen count as log-normal and so stays above the seen count."""
    unseen = total - seen
    if unseen <= 0:
        return [seen, seen]
    factor = math.exp(Z_95 * math.sqrt(math.log1p(variance / unseen**2)))
    return [seen + unseen / factor, seen + unseen * factor]


def two_list_estimate(first: float, second: float, both: float) -> dict[str, Any]:
    """Petersen's and Chapman's totals from the sizes of two lists and their overlap."""
    if not first or not second:
        return dict.fromkeys(("petersen", "chapman", "se", "interval")) | {"note": "empty_list"}
    chapman = (first + 1) * (second + 1) / (both + 1) - 1
    variance = (first + 1) * (second + 1) * (first - both) * (second - both) / ((both + 1) ** 2 * (both + 2))
    # The formula gives a variance of zero here, which would read as certainty; there is no information.
    nested = both == min(first, second)
    return {
        "petersen": first * second / both if both else None,
        "chapman": chapman,
        "se": None if nested else math.sqrt(variance),
        "interval": None if nested else log_interval(first + second - both, chapman, variance),
        "note": "nested" if nested else "no_overlap" if not both else "thin_overlap" if both < 7 else None,
    }


def every_pair(counts: Floats) -> dict[str, Any]:
    both = overlaps(counts).tolist()
    return {
        "pairs": [
            {"lists": symbols(1 << i | 1 << j), **two_list_estimate(both[i][i], both[j][j], both[i][j])}
            for i, j in combinations(range(len(both)), 2)
        ]
    }


def pooled_lists(counts: Floats) -> dict[str, Any] | None:
    """Wittes's pooling: each list against the union of the others."""
    n_lists = count_lists(counts)
    if n_lists < 3:
        return None
    seen, sizes = float(counts.sum()), list_sizes(counts).tolist()
    pairs = []
    for position in reversed(range(n_lists)):
        alone = float(counts[1 << position])
        names = {"pooled": symbols(len(counts) - 1 ^ 1 << position), "against": symbols(1 << position)}
        pairs.append(names | two_list_estimate(seen - alone, sizes[position], sizes[position] - alone))
    return {"pairs": pairs}
