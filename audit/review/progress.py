"""How much of the linkage's share of the interval is settled, and whether more review could move the total.

Each doubtful pair is taken as a coin of its own. The total averages over the linkage's draws, so an answer is
expected to move it by nothing, with the variance of that coin.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from undercount.audit.decisions.log import Entry
from undercount.audit.review.queue import Doubt
from undercount.schemas.intervals import Z_95

NEGLIGIBLE = 0.1  # of the interval's half-width; doubt of that size widens it by half a percent
HALF_A_DEATH = 0.5


@dataclass(frozen=True)
class Progress:
    linkage_share: float | None  # of the interval's variance, in this run; None with no estimate
    settled: float  # of the linkage's variance, with what earlier runs took in
    beyond_queue: float  # of the same: what no waiting pair accounts for
    reach: float  # how far all the waiting answers could move the total, at 95%
    tolerance: float  # a move too small to matter
    needed: int  # waiting pairs to settle, in the queue's order, before the reach is within the tolerance


def measure_progress(
    headline: dict[str, Any],
    doubts: Sequence[Doubt],
    unsettled: Sequence[Doubt],
    waiting: Sequence[Doubt],
    applied: Sequence[Entry],
) -> Progress:
    """`applied` are the decisions that the run obeyed. Only the log recalls their doubt."""
    low, high = headline["interval"] or (0, 0)
    half_width = (high - low) / 2
    share = (headline["variance_share"] or {}).get("linkage")
    ranked = sum(doubt.variance for doubt in doubts)
    earlier = sum({entry.pair: entry.variance for entry in applied if entry.variance}.values())
    whole = earlier + max(ranked, (share or 0) * (half_width / Z_95) ** 2)
    settled = earlier + ranked - sum(doubt.variance for doubt in unsettled)
    still_to_come = np.cumsum([0.0, *(doubt.variance for doubt in reversed(waiting))])
    reaches, tolerance = Z_95 * np.sqrt(still_to_come), max(HALF_A_DEATH, NEGLIGIBLE * half_width)
    return Progress(
        linkage_share=share,
        settled=settled / whole if whole else 1.0,
        beyond_queue=max(0.0, 1 - (settled + still_to_come[-1]) / whole) if whole else 0.0,
        reach=float(reaches[-1]),
        tolerance=tolerance,
        needed=int((reaches > tolerance).sum()),
    )
