"""Which pairs of lists depend on each other, as far as the other lists can show."""

import math
from itertools import combinations
from typing import Any

import numpy as np

from undercount.estimation.capture.patterns import Floats, overlaps, symbols
from undercount.schemas.intervals import Z_95
from undercount.schemas.overlap import OverlapTable


def _odds_ratio(counts: Floats, first: int, second: int) -> tuple[float, float] | None:
    """The odds ratio of two lists among people on some other list, and the standard error of its log.

    Within each stratum and each pattern of the other lists the two-by-two table is complete. They are pooled
    as Mantel and Haenszel did, with Robins's variance; a single table gives the familiar formulas.
    """
    i, j = 1 << first, 1 << second
    others = np.array([pattern for pattern in range(1, counts.shape[1]) if not pattern & (i | j)], int)
    both, neither, only_i, only_j = (counts[:, others | part] for part in (i | j, 0, i, j))
    size = np.maximum(both + neither + only_i + only_j, 1)
    agree, differ, alike = both * neither / size, only_i * only_j / size, (both + neither) / size
    above, below = agree.sum(), differ.sum()
    if not above or not below:
        return None
    variance = (
        (alike * agree).sum() / above**2
        + (alike * differ + (1 - alike) * agree).sum() / (above * below)
        + ((1 - alike) * differ).sum() / below**2
    ) / 2
    return float(above / below), math.sqrt(variance)


def diagnose_dependence(table: OverlapTable, total: float | None) -> dict[str, Any]:
    counts = table.counts.astype(float)
    both = overlaps(counts.sum(axis=0)).tolist()
    pairs = []
    for i, j in combinations(range(len(table.lists)), 2):
        ratio, interval, dependent = None, None, None
        if found := _odds_ratio(counts, i, j):
            ratio, error = found
            interval = [ratio * math.exp(-Z_95 * error), ratio * math.exp(Z_95 * error)]
            dependent = "positive" if interval[0] > 1 else "negative" if interval[1] < 1 else None
        product = both[i][i] * both[j][j]
        pairs.append(
            {
                "lists": symbols(1 << i | 1 << j),
                "names": [table.lists[i], table.lists[j]],
                "overlap": int(both[i][j]),
                "petersen": product / both[i][j] if both[i][j] else None,
                "odds_ratio": ratio,
                "interval": interval,
                "covariation": total * both[i][j] / product - 1 if total and product else None,
                "dependent": dependent,
            }
        )
    return {"pairs": pairs}
