"""A base for kinds of date, which may be known to the day, the month or the year, in any calendar."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import (
    COARSE,
    FINE,
    MISSING,
    NOT_COMPARED,
    Comparison,
    Level,
    Outcome,
    Outcomes,
    Rows,
    frequency_table,
    people_by_value,
)
from undercount.linkage.fields.dating import DAY, MONTH, UNKNOWN, YEAR, YEAR_DAYS, Dates
from undercount.linkage.fields.screen_words import Screened, pack_days
from undercount.schemas.sorting import numbered

DAYS, MONTHS, YEARS = "", "months", "years"  # groups of levels, by the precision of the vaguer date

DATE_LEVELS = (
    NOT_COMPARED,
    Level("same", "same", 0.84, alike=True, scale=1),
    Level("swapped", "day and month swapped", 0.01, alike=True),
    Level("one_day", "one day apart", 0.025, alike=True, scale=2),  # such a scale is the days spanned
    Level("three_days", "two or three days apart", 0.015, alike=True, scale=4),
    Level("day_digit", "one digit of the day differs", 0.015, alike=True),
    Level("ten_days", "within ten days", 0.008, alike=True),
    Level("a_month", "within a month", 0.01, alike=True),
    Level("other_month", "only the month differs", 0.02, alike=True),
    Level("exactly_a_year", "exactly a year apart", 0.012, alike=True),
    Level("year_digit", "one digit of the year differs", 0.01, alike=True),
    Level("other_year", "only the year differs", 0.004, alike=True),
    Level("first_day", "same year, one on its first day", 0.004, alike=True),
    Level("two_digits", "two digits differ", 0.003),
    Level("a_year", "within about a year", 0.008),
    Level("five_years", "within five years", 0.003),
    Level("different", "different", 0.002, contradicts=True),
    Level("child_and_adult", "a child and an adult", 0.0002, least_scale=1),
    Level("same", "same month", 0.82, alike=True, group=MONTHS),
    Level("next", "neighbouring months", 0.07, alike=True, group=MONTHS),
    Level("a_year", "within about a year", 0.08, group=MONTHS),
    Level("different", "different", 0.03, contradicts=True, group=MONTHS),
    Level("same", "same year", 0.88, alike=True, group=YEARS),
    Level("next", "neighbouring years", 0.09, alike=True, group=YEARS),
    Level("different", "different", 0.03, contradicts=True, group=YEARS),
)
RANK_OF_PRECISION = np.array([MISSING, COARSE, COARSE, FINE], np.int8)  # UNKNOWN, YEAR, MONTH, DAY
_ABOUT_A_YEAR = 400  # days
_HALF_MONTH, _HALF_YEAR = 15, 182
# For each number of four digits, those digits in four bits each.
_DIGITS = np.sum([np.arange(10_000) // 10**at % 10 << 4 * at for at in range(4)], axis=0).astype(np.uint16)


@dataclass(frozen=True, kw_only=True)
class DateComparison(Comparison):
    """Terms index three tables end to end: each distinct day's frequency, its month's and its year's."""

    smoothing: ClassVar[int]  # days on either side over which a day's frequency is averaged

    dates: Dates
    days: NDArray[np.int32]  # distinct, sorted
    codes: NDArray[np.int32]  # per record, into `days`
    counts: NDArray[np.int64]  # records by day

    def compare(self, left: Rows, right: Rows) -> Outcome:
        outcomes = Outcomes(self, len(left))
        for group, chosen in self._groups(left, right).items():
            if len(rows := np.flatnonzero(chosen)):
                found = Outcomes(self, len(rows), group)
                self._compare_group(group, left[rows], right[rows], found)
                outcomes.level[rows], outcomes.term[rows] = found.result()
        return outcomes.result()

    def frequencies(self, person: Rows) -> NDArray[np.float32]:
        return frequency_table(self._day_frequencies(person))

    def _groups(self, left: Rows, right: Rows) -> dict[str, NDArray[np.bool_]]:
        """Which pairs fall in each group of levels."""
        vaguer = np.minimum(self.dates.precision[left], self.dates.precision[right])
        return {DAYS: vaguer == DAY, MONTHS: vaguer == MONTH, YEARS: vaguer == YEAR}

    def _compare_group(self, group: str, left: Rows, right: Rows, found: Outcomes) -> None:
        a, b = self.codes[left], self.codes[right]
        term = np.where(self.counts[a] >= self.counts[b], a, b)
        if group == DAYS:
            self._compare_days(left, right, found, term)
            return
        # A month or year is one of the calendar that the vaguer date was written in.
        vaguer = np.where(self.dates.precision[left] <= self.dates.precision[right], left, right)
        calendar = self.dates.calendar[vaguer]
        years, months, _ = (
            self.dates.parts_of(calendar, left) - self.dates.parts_of(calendar, right)
        ).astype(int)
        gap, table = (np.abs(12 * years + months), 1) if group == MONTHS else (np.abs(years), 2)
        found.add("same", gap == 0, self.codes[vaguer] + table * len(self.days))
        found.add("next", gap == 1, term + table * len(self.days))
        if group == MONTHS:
            found.add("a_year", gap <= 13)
        found.add("different", True)

    def _compare_days(self, left: Rows, right: Rows, found: Outcomes, term: np.ndarray) -> None:
        dates = self.dates
        gap = np.abs(dates.day[left] - dates.day[right])
        real = dates.real[left] & dates.real[right]
        found.add("same", real & (gap == 0), term)
        rows = np.flatnonzero(found.level == MISSING)
        left, right, term, gap, real = left[rows], right[rows], term[rows], gap[rows], real[rows]

        # An error is made in the calendar of either record, so both are tried.
        calendars = np.stack([dates.calendar[left], dates.calendar[right]])
        a, b = dates.parts_of(calendars, left), dates.parts_of(calendars, right)
        year, month, day = a == b
        digits = _differing_digits(a, b)
        swapped = (dates.swapped[left] == dates.day[right]) | (dates.swapped[right] == dates.day[left])
        first_day = (a[1:] == 1).all(axis=0) | (b[1:] == 1).all(axis=0)
        rest = Outcomes(self, len(rows))
        for level, passed in (
            ("same", year & month & day),
            ("swapped", swapped),
            ("one_day", real & (gap == 1)),
            ("three_days", real & (gap <= 3)),
            ("day_digit", year & month & (digits == 1)),
            ("ten_days", real & (gap <= 10)),
            ("other_month", year & day),
            ("a_month", (year & month) | (real & (gap <= 31))),
            ("exactly_a_year", month & day & (np.abs(a[0] - b[0]) == 1)),
            ("year_digit", month & day & (digits == 1)),
            ("other_year", month & day),
            ("first_day", year & first_day),
        ):
            rest.add(level, np.atleast_2d(passed).any(axis=0), term)
        rest.add("child_and_adult", self._child_and_adult(left, right))
        rest.add("a_year", gap <= _ABOUT_A_YEAR)
        rest.add("two_digits", np.any(digits == 2, axis=0), term)
        rest.add("five_years", gap <= 5 * YEAR_DAYS)
        rest.add("different", True)
        found.level[rows], found.term[rows] = rest.result()

    def _child_and_adult(self, left: Rows, right: Rows) -> NDArray[np.bool_]:
        return np.zeros(len(left), bool)

    def _day_frequencies(self, person: Rows) -> np.ndarray:
        people = people_by_value(self.codes, person, len(self.days))
        whole = people_by_value(np.where(self.dates.precision == DAY, self.codes, -1), person, len(self.days))
        total, whole_total = people.sum() + 1, whole.sum() + 1
        # Most days are no likelier than their neighbours; one that stands out (a disaster, 1 January) is.
        usual = self._daily(whole)
        stands_out = whole - 1 > usual + 3 * np.sqrt(usual) + 0.7  # a Poisson count seldom gets so far
        day = np.where(stands_out, whole - 1, self._daily(np.where(stands_out, usual, whole))) / whole_total
        month = np.maximum(self._within(people, _HALF_MONTH), 1) / total
        return np.concatenate([day, month, self._within(people, _HALF_YEAR) / total])

    def _daily(self, counts: np.ndarray) -> np.ndarray:
        return np.maximum(self._within(counts, self.smoothing), 1) / (2 * self.smoothing + 1)

    def _within(self, counts: np.ndarray, reach: int) -> np.ndarray:
        running = np.concatenate([[0], np.cumsum(counts)])
        first = np.searchsorted(self.days, self.days - reach)
        return running[np.searchsorted(self.days, self.days + reach, "right")] - running[first]

    def _worth(self) -> np.ndarray:
        """Per record, in nats, of an exact agreement at its own precision."""
        frequencies = self.frequencies(np.arange(len(self.rank), dtype=np.int32))[0]
        table = np.select([self.dates.precision == DAY, self.dates.precision == MONTH], [0, 1], 2)
        return -np.log(frequencies[np.maximum(self.codes, 0) + table * len(self.days)])

    def _packed(self, scoring: int, day: np.ndarray, worth: np.ndarray) -> Screened:
        commonest = np.bincount(self.dates.calendar).argmax()
        return pack_days(scoring, day, self.dates.parts[commonest], self.dates.precision, worth)


def numbered_days(dates: Dates) -> dict[str, Any]:
    """The attributes that every DateComparison has."""
    known = dates.precision > UNKNOWN
    days, codes = dates.day[known], np.full(len(known), -1, np.int32)
    first, codes[known] = numbered(days)
    return {"dates": dates, "days": days[first], "codes": codes, "counts": np.bincount(codes[known])}


def _differing_digits(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of two dates, whose parts lie along the first axis."""
    differ = _DIGITS.take(a, mode="wrap") ^ _DIGITS.take(b, mode="wrap")
    return np.bitwise_count((differ | differ >> 1 | differ >> 2 | differ >> 3) & 0x1111).sum(
        axis=0, dtype=np.uint8
    )


def windows(label: str, values: np.ndarray, known: np.ndarray, width: int) -> dict[str, np.ndarray]:
    """Two staggered blocking keys, so that values within half the width share at least one."""
    shifted = values - values[known].min(initial=0)
    return {
        label: np.where(known, shifted // width, -1),
        f"{label}, staggered": np.where(known, (shifted + width // 2) // width, -1),
    }
