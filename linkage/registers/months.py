"""Records by month, and the months that hold far too few or too many."""

from typing import Any

import numpy as np

from undercount.schemas.calendars import calendar_parts, day_span, months_in_year
from undercount.schemas.study import Calendar

_GAP, _SPIKE = 0.5, 1.75  # times the expected count; winters stay well inside
_BEYOND_CHANCE = 3.5  # standard deviations
_MONTHS_AROUND = 12
_MOST_MONTHS = 1200  # a century


def by_month(
    first: np.ndarray, last: np.ndarray, calendar: Calendar, period: tuple[int, int] | None
) -> list[dict[str, Any]]:
    """Over the period; with none, over the months that hold all but the stray dates."""
    days = ((first + last) // 2)[last - first < 32].astype(np.int64)
    if not len(days):
        return []
    start, end = period or np.quantile(days, [0.005, 0.995], method="nearest").tolist()
    years, months, _ = calendar_parts([start, end], calendar)
    low, high = years * months_in_year(calendar) + months - 1
    year, month = np.divmod(np.arange(max(low, high - _MOST_MONTHS), high + 1), months_in_year(calendar))
    opens, closes, _ = day_span(year, month + 1, 0, calendar)
    if period:
        opens, closes = np.maximum(opens, start), np.minimum(closes, end)
    days = np.sort(days)
    counts = np.searchsorted(days, closes, "right") - np.searchsorted(days, opens)
    lengths = closes - opens + 1
    rates = counts / lengths
    # A busy register's empty months are gaps, and must not lower what is expected; a quiet one's are chance.
    usual = counts > 0 if counts.any() and np.median(counts[counts > 0]) >= 10 else np.ones(len(counts), bool)
    rows = []
    for index, count in enumerate(counts.tolist()):
        near = usual & (abs(np.arange(len(counts)) - index) <= _MONTHS_AROUND)
        expected = float(np.median(rates[near if near.any() else usual]) * lengths[index])
        deviations = 2 * (np.sqrt(count + 3 / 8) - np.sqrt(expected + 3 / 8))
        may_be_partial = period is None and index in (0, len(counts) - 1)
        gap = count < _GAP * expected and deviations < -_BEYOND_CHANCE and not may_be_partial
        spike = count > _SPIKE * expected and deviations > _BEYOND_CHANCE and len(counts) >= 4
        flag = "gap" if gap else "spike" if spike else None
        rows.append(
            {
                "month": f"{year[index]}-{month[index] + 1:02}",
                "count": count,
                "expected": expected,
                "flag": flag,
            }
        )
    return rows
