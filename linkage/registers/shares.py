"""Shares and agreement, with their denominators and intervals."""

from typing import Any, SupportsInt

import numpy as np
from numpy.typing import ArrayLike

from undercount.schemas.intervals import wilson_interval


def share(count: SupportsInt, of: SupportsInt) -> dict[str, Any]:
    """A count with its denominator and Wilson's 95% interval."""
    count, of = int(count), int(of)
    if not of:
        return {"count": count, "of": of, "share": None, "interval": None}
    return {"count": count, "of": of, "share": count / of, "interval": wilson_interval(count, of)}


def share_of(hits: np.ndarray, among: np.ndarray) -> dict[str, Any]:
    return share(np.count_nonzero(hits & among), np.count_nonzero(among))


def sex_ratio(men: float, women: float) -> dict[str, Any]:
    """Men for each woman, with the interval that follows from that of the share of men."""
    men, women = int(men), int(women)
    interval = [bound / (1 - bound) for bound in share(men, men + women)["interval"]] if women else None
    return {"men": men, "women": women, "ratio": men / women if women else None, "interval": interval}


def kappa(table: ArrayLike) -> float | None:
    """Cohen's kappa of a square cross-table; None where chance alone would give full agreement."""
    cells = np.asarray(table, float)
    total = cells.sum()
    by_chance = cells.sum(axis=0) @ cells.sum(axis=1) / total**2 if total else 1
    return float((np.trace(cells) / total - by_chance) / (1 - by_chance)) if by_chance < 1 else None
