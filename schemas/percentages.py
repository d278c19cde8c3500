"""Shares as text. Rounding never makes one look certain."""

import math
from collections.abc import Sequence


def nearly_all(share: float, decimals: int) -> bool:
    """Whether it would be printed as 100%, and is no more than that."""
    return share <= 1 + 1e-9 and round(100 * share, decimals) == 100


def rounded_down(share: float, decimals: int) -> float:
    """For a lower bound, which stays under 100%."""
    steps = 10 ** (decimals + 2)
    return min(math.floor(share * steps + 1e-9), steps - 1) / steps


def percent_range(limits: Sequence[float]) -> str:
    low, high = limits
    return f"at least {rounded_down(low, 1):.1%}" if nearly_all(high, 1) else f"{low:.1%} to {high:.1%}"
