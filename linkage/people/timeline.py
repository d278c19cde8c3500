"""The stretch of days that a study's deaths fall in, and counts along it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.people.choosing import Spans
from undercount.linkage.people.groups import Index
from undercount.linkage.people.periods import study_calendar
from undercount.schemas.calendars import calendar_parts, day_number, months_in_year, period_days
from undercount.schemas.study import Calendar, Study
from undercount.schemas.wording import Message

MONTH, YEAR = 31, 366  # the most days in each
MOST_MONTHS = 120  # a longer study is cut into years
# Dates beyond either end are miswritten where they are this much sparser than the rest, and few.
STRAY_DENSITY, MOST_STRAYS = 0.05, 0.05


@dataclass(frozen=True)
class Timeline:
    first: int  # days since 1970; both ends count
    last: int
    calendar: Calendar
    vaguest: int  # the most days that a usable date may span: a month, unless most dates are bare years

    def __len__(self) -> int:
        return self.last - self.first + 1

    def day_of(self, spans: Spans) -> Index:
        """The middle of each date, counted from the first day; -1 if it is too vague or lies outside."""
        usable = spans.known & (spans.last - spans.first < self.vaguest)
        usable &= (spans.last >= self.first) & (spans.first <= self.last)
        middle = (np.maximum(spans.first, self.first) + np.minimum(spans.last, self.last)) // 2
        return np.where(usable, middle - self.first, -1)

    def by_day(self, spans: Spans, chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
        """How many of the chosen died on each day. A partial date is spread over its days."""
        return _spread(spans[np.flatnonzero(chosen & (self.day_of(spans) >= 0))], self.first, self.last)

    def units(self) -> tuple[Index, list[str]]:
        """The day on which each month starts, or each year of a long or vaguely dated study; and its name."""
        year, month, _ = calendar_parts(np.arange(self.first, self.last + 1), self.calendar)
        starts = np.unique(year * months_in_year(self.calendar) + month, return_index=True)[1]
        if len(starts) <= MOST_MONTHS and self.vaguest == MONTH:
            return starts, [f"{year[day]}-{month[day]:02}" for day in starts]
        years, starts = np.unique(year, return_index=True)
        return starts, list(map(str, years))

    def written(self, day: int) -> Message:
        """As a message, so that a page shows it in its own digits."""
        year, month, of_month = map(int, calendar_parts(self.first + day, self.calendar))
        if self.calendar == "gregorian":
            return Message("{year:d}-{month:02d}-{day:02d}", year=year, month=month, day=of_month)
        return Message("{year:d}/{month:02d}/{day:02d}", year=year, month=month, day=of_month)


def find_timeline(deaths: Spans, study: Study) -> Timeline | None:
    """From the dates of those who count; None if there are none."""
    width = deaths.last - deaths.first
    usable = deaths.known & (width < YEAR)
    if study.period:
        start, end = (day_number(day) for day in period_days(study.period))
        usable &= (deaths.last >= start) & (deaths.first <= end)
    if not usable.any():
        return None
    vaguest = MONTH if (width[usable] < MONTH).mean() >= 0.5 else YEAR
    deaths = deaths[np.flatnonzero(usable & (width < vaguest))]
    first, last = int(deaths.first.min()), int(deaths.last.max())
    if study.period:
        first, last = max(first, start), min(last, end)
    counts = _spread(deaths, first, last)
    return Timeline(first + _strays(counts), last - _strays(counts[::-1]), study_calendar(study), vaguest)


def _spread(spans: Spans, first: int, last: int) -> NDArray[np.float64]:
    start, end = np.maximum(spans.first, first) - first, np.minimum(spans.last, last) - first + 1
    each, size = 1 / (end - start), last - first + 2
    # Rounding keeps the order in which the rows were added from showing.
    return np.abs(np.cumsum(np.bincount(start, each, size) - np.bincount(end, each, size))[:-1].round(6))


def _strays(counts: NDArray[np.float64]) -> int:
    """How many days at the front hold nothing but stray dates."""
    share = np.cumsum(counts) / counts.sum()
    bulk = np.searchsorted(share, 1 - MOST_STRAYS) - np.searchsorted(share, MOST_STRAYS) + 1
    shortfall = STRAY_DENSITY * np.arange(1, len(counts) + 1) / bulk - share
    return int(np.argmax(np.append(0, shortfall[share <= MOST_STRAYS])))
