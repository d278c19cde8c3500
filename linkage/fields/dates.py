"""Compares dates of death, and dates of birth or ages, which are one piece of evidence."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import (
    COARSE,
    FINE,
    Comparison,
    Outcome,
    Outcomes,
    Rows,
    chance_table,
    people_by_value,
    stranger_scale,
)
from undercount.linkage.fields.date_levels import (
    AGES,
    BIRTH_LEVELS,
    BURIAL,
    DATE_AND_AGE,
    DAYS,
    DEATH_LEVELS,
    MONTHS,
    YEARS,
)
from undercount.linkage.fields.dating import DAY, MONTH, NO_DAY, UNKNOWN, YEAR, YEAR_DAYS, Dates, read_dates
from undercount.schemas.arrays import to_numpy

_OLDEST = 120
_NEWBORN_DAYS = 60


@dataclass(frozen=True)
class DateComparison(Comparison):
    """Witnesses index three tables end to end: each distinct day's chance, its month's and its year's."""

    dates: Dates
    days: NDArray[np.int32]  # distinct, sorted
    codes: NDArray[np.int32]  # per record, into `days`
    counts: NDArray[np.int64]  # records by day
    smoothing: ClassVar[int]  # days on either side over which a day's chance is averaged

    def compare(self, left: Rows, right: Rows) -> Outcome:
        outcomes = Outcomes(self.levels, len(left))
        groups = self._groups(left, right)
        for group in np.flatnonzero(np.bincount(groups[groups >= 0])).tolist():
            rows = np.flatnonzero(groups == group)
            found = Outcomes(self.levels, len(rows), group)
            self._compare_group(group, left[rows], right[rows], found)
            outcomes.level[rows], outcomes.witness[rows] = found.result()
        return outcomes.result()

    def chances(self, person: Rows) -> NDArray[np.float32]:
        return chance_table(self._day_chances(person))

    def _groups(self, left: Rows, right: Rows) -> np.ndarray:
        coarser = np.minimum(self.dates.precision[left], self.dates.precision[right])
        return np.array([-1, YEARS, MONTHS, DAYS])[coarser]

    def _compare_group(self, group: int, left: Rows, right: Rows, found: Outcomes) -> None:
        a, b = self.codes[left], self.codes[right]
        witness = np.where(self.counts[a] >= self.counts[b], a, b)
        if group == DAYS:
            self._compare_days(left, right, found, witness)
            return
        # A month or year is one of the calendar that the vaguer date was written in.
        vaguer = np.where(self.dates.precision[left] <= self.dates.precision[right], left, right)
        calendar = self.dates.calendar[vaguer]
        years, months, _ = (
            (self.dates.parts[calendar, left] - self.dates.parts[calendar, right]).astype(int).T
        )
        if group == MONTHS:
            found.add("same month", 12 * years + months == 0, self.codes[vaguer] + len(self.days))
            found.add("neighbouring months", np.abs(12 * years + months) == 1, witness + len(self.days))
            found.add("within about a year", np.abs(12 * years + months) <= 13)
        else:
            found.add("same year", years == 0, self.codes[vaguer] + 2 * len(self.days))
            found.add("neighbouring years", np.abs(years) == 1, witness + 2 * len(self.days))
        found.add("different", True)

    def _compare_days(self, left: Rows, right: Rows, found: Outcomes, witness: np.ndarray) -> None:
        dates = self.dates
        gap = np.abs(dates.day[left] - dates.day[right])
        real = dates.real[left] & dates.real[right]
        found.add("same", real & (gap == 0), witness)
        rows = np.flatnonzero(found.level == 0)
        left, right, witness, gap, real = left[rows], right[rows], witness[rows], gap[rows], real[rows]

        # A slip is made in the calendar of either record, so both are tried.
        calendars = np.stack([dates.calendar[left], dates.calendar[right]])
        a, b = dates.parts[calendars, left], dates.parts[calendars, right]
        year, month, day = np.moveaxis(a == b, 2, 0)
        digits = sum((a // power % 10 != b // power % 10).sum(axis=2) for power in (1, 10, 100, 1000))
        swapped = (dates.swapped[left] == dates.day[right]) | (dates.swapped[right] == dates.day[left])
        first_day = (a[..., 1:] == 1).all(axis=2) | (b[..., 1:] == 1).all(axis=2)
        rest = Outcomes(self.levels, len(rows))
        for label, passed in (
            ("same", year & month & day),
            ("day and month swapped", swapped),
            ("one day apart", real & (gap == 1)),
            ("two or three days apart", real & (gap <= 3)),
            ("one digit of the day differs", year & month & (digits == 1)),
            ("within ten days", real & (gap <= 10)),
            ("only the month differs", year & day),
            ("within a month", (year & month) | (real & (gap <= 31))),
            ("exactly a year apart", month & day & (np.abs(a[..., 0] - b[..., 0]) == 1)),
            ("one digit of the year differs", month & day & (digits == 1)),
            ("only the year differs", month & day),
            ("same year, one on its first day", year & first_day),
        ):
            rest.add(label, np.atleast_2d(passed).any(axis=0), witness)
        rest.add("a child and an adult", self._child_and_adult(left, right))
        rest.add("within about a year", gap <= 400)
        rest.add("two digits differ", np.any(digits == 2, axis=0), witness)
        rest.add("within five years", gap <= 5 * YEAR_DAYS)
        rest.add("different", True)
        found.level[rows], found.witness[rows] = rest.result()

    def _child_and_adult(self, left: Rows, right: Rows) -> NDArray[np.bool_]:
        return np.zeros(len(left), bool)

    def _day_chances(self, person: Rows) -> np.ndarray:
        people = people_by_value(self.codes, person, len(self.days))
        whole = people_by_value(np.where(self.dates.precision == DAY, self.codes, -1), person, len(self.days))
        total, whole_total = people.sum() + 1, whole.sum() + 1

        def within(counts: np.ndarray, reach: int) -> np.ndarray:
            running = np.concatenate([[0], np.cumsum(counts)])
            return (
                running[np.searchsorted(self.days, self.days + reach, "right")]
                - running[np.searchsorted(self.days, self.days - reach)]
            )

        # Most days are no likelier than their neighbours; one that stands out (a disaster, 1 January) is.
        usual = np.maximum(within(whole, self.smoothing), 1) / (2 * self.smoothing + 1)
        stands_out = whole - 1 > usual + 3 * np.sqrt(usual) + 0.7
        usual = np.maximum(within(np.where(stands_out, usual, whole), self.smoothing), 1) / (
            2 * self.smoothing + 1
        )
        day = np.where(stands_out, whole - 1, usual) / whole_total
        return np.concatenate([day, np.maximum(within(people, 15), 1) / total, within(people, 182) / total])


@dataclass(frozen=True)
class DeathComparison(DateComparison):
    burial: NDArray[np.bool_]  # per record: the date is that of the burial
    smoothing: ClassVar = 15
    levels: ClassVar = DEATH_LEVELS

    def _groups(self, left: Rows, right: Rows) -> np.ndarray:
        groups = super()._groups(left, right)
        return np.where((groups == DAYS) & (self.burial[left] != self.burial[right]), BURIAL, groups)

    def _compare_group(self, group: int, left: Rows, right: Rows, found: Outcomes) -> None:
        if group != BURIAL:
            return super()._compare_group(group, left, right, found)
        dates = self.dates
        died, buried = np.where(self.burial[left], (right, left), (left, right))
        lag, witness = dates.day[buried] - dates.day[died], self.codes[died]
        real = dates.real[died] & dates.real[buried]
        for days, when in enumerate(("the same day", "the next day", "two days later", "three days later")):
            found.add(f"buried {when}", real & (lag == days), witness)
        found.add("buried within ten days", real & (lag > 0) & (lag <= 10), witness)
        found.add("buried just before the death", real & (lag < 0) & (lag >= -3), witness)
        for other_lag in (dates.swapped[buried] - dates.day[died], dates.day[buried] - dates.swapped[died]):
            found.add("day and month swapped", (other_lag >= 0) & (other_lag <= 3), witness)
        calendars = np.stack([dates.calendar[died], dates.calendar[buried]])
        years, months, days_on = np.moveaxis(
            dates.parts[calendars, buried] - dates.parts[calendars, died], 2, 0
        )
        soon = (days_on >= 0) & (days_on <= 2)
        found.add("only the month differs", (soon & (years == 0)).any(axis=0), witness)
        found.add("within a month", (lag >= -34) & (lag <= 41), witness)  # either way of a usual burial
        found.add("only the year differs", (soon & (months == 0)).any(axis=0), witness)
        found.add("different", True)


@dataclass(frozen=True)
class BirthComparison(DateComparison):
    """After the days' tables come the chance of each age, and that of two newborns sharing a birthday."""

    stated: NDArray[np.int16]  # per record: completed years as stated, or -1
    implied: NDArray[np.float32]  # per record: years, by the birth date or else as stated; NaN if neither
    born: NDArray[np.int32]  # per record: the likeliest day of birth, or NO_DAY
    aged: NDArray[np.bool_]  # per record: `implied` is known to be an age at death
    smoothing: ClassVar = 365
    levels: ClassVar = BIRTH_LEVELS

    def compare(self, left: Rows, right: Rows) -> Outcome:
        level, witness = super().compare(left, right)
        newborn = (
            self.aged & (np.abs(self.implied) < _NEWBORN_DAYS / YEAR_DAYS) & (self.dates.precision == DAY)
        )
        witness[newborn[left] & newborn[right] & (witness >= 0)] = 3 * len(self.days) + _OLDEST + 1
        return level, witness

    def chances(self, person: Rows) -> NDArray[np.float32]:
        years = np.where(np.isnan(self.implied), -1, _completed(np.nan_to_num(self.implied)))
        people = people_by_value(years, person, _OLDEST + 1)
        smooth = np.convolve(np.pad(people[1:], 2, "edge"), np.ones(5) / 5, "valid")
        ages = (np.concatenate([people[:1], smooth]) + 0.3) / (people.sum() + 30)
        # A newborn's birthday follows from the day of death, so it adds little to that.
        return chance_table(np.concatenate([self._day_chances(person), ages, [ages[0] / 10]]))

    def _groups(self, left: Rows, right: Rows) -> np.ndarray:
        groups = super()._groups(left, right)
        dated = (self.codes[left] >= 0) | (self.codes[right] >= 0)
        both = (self.rank[left] > 0) & (self.rank[right] > 0)
        return np.where(both & (groups < 0), np.where(dated, DATE_AND_AGE, AGES), groups)

    def _compare_group(self, group: int, left: Rows, right: Rows, found: Outcomes) -> None:
        if group < DATE_AND_AGE:
            return super()._compare_group(group, left, right, found)
        sure, rough = np.where(self.codes[right] >= 0, (right, left), (left, right))
        age, stated = _completed(self.implied[sure]), self.stated[rough].astype(np.int32)
        if group == AGES:
            age, stated = np.minimum(age, stated), np.maximum(age, stated)
        else:  # where a record's own age and birth date conflict, either may be the true one
            own = self.stated[sure]
            age = np.where(
                (own >= 0) & (np.abs(own - age) > 1) & (np.abs(own - stated) < np.abs(age - stated)), own, age
            )
        gap, witness = np.abs(stated - age), 3 * len(self.days) + age
        rounded = (stated % 5 == 0) & (stated >= 10) | (group == AGES) & (age % 5 == 0) & (age >= 10)
        found.add("same age", gap == 0, witness)
        found.add("a rounded age", rounded & (gap <= 3), witness)
        found.add("a year older", stated == age + 1, witness)
        found.add("a year younger", gap == 1, witness)
        found.add("two years apart", gap == 2, witness)
        found.add("up to five years apart", gap <= 5, witness)
        found.add("up to ten years apart", gap <= 10, witness)
        found.add("a child and an adult", self._child_and_adult(left, right))
        found.add("different", True)

    def _child_and_adult(self, left: Rows, right: Rows) -> NDArray[np.bool_]:
        a, b = self.implied[left], self.implied[right]
        return self.aged[left] & self.aged[right] & (np.minimum(a, b) < 15) & (np.abs(a - b) >= 15)


def death_comparison(records: pa.Table) -> DeathComparison:
    dates, burial = read_dates(records, "death_date", "burial_date")
    days, codes, counts = _number_days(dates)
    rank = np.array([0, COARSE, COARSE, FINE], np.int8)[dates.precision]
    rank[burial] = COARSE
    key = np.where(dates.precision >= MONTH, codes, -1).astype(np.int32)
    comparison = DeathComparison("death_date", rank, key, np.empty(0), dates, days, codes, counts, burial)
    return replace(comparison, scale=stranger_scale(comparison)) if rank.any() else comparison


def birth_comparison(records: pa.Table, deaths: Dates) -> BirthComparison:
    dates, _ = read_dates(records, "birth_date")
    days, codes, counts = _number_days(dates)
    age = to_numpy(records["age"], np.nan)
    dated, has_age, died = dates.precision > UNKNOWN, ~np.isnan(age), deaths.precision >= YEAR
    lived = np.where(age == np.floor(age), age + np.where(age == 0, 0.1, 0.5), age) * YEAR_DAYS

    # An age needs a day to be counted from. Without a date of death, take the study's usual one.
    if (dated & has_age & ~died).any():
        usual = np.median((dates.day + lived)[dated & has_age & ~died])
    elif died.any():
        usual = np.median(deaths.day[died])
    elif dated.any() and has_age.any():
        usual = np.median(dates.day[dated]) + np.median(lived[has_age])
    else:
        usual = dates.day[dated].max(initial=0)
    end = np.where(died, deaths.day, usual)
    born = np.where(dated, dates.day, np.where(has_age, end - lived, NO_DAY)).astype(np.int32)
    implied = np.where(dated, (end - dates.day + 0.5) / YEAR_DAYS, age)
    implied = np.where(dated & has_age & ~died & (np.abs(implied - age) < 3), age, implied)
    comparison = BirthComparison(
        "birth_date",
        dates=dates,
        days=days,
        codes=codes,
        counts=counts,
        rank=np.where(dates.precision == DAY, FINE, np.where(dated | has_age, COARSE, 0)).astype(np.int8),
        key=np.where(born == NO_DAY, -1, (born + 800_000) // 365).astype(np.int32),
        scale=np.empty(0),
        stated=np.where(has_age, _completed(np.nan_to_num(age)), -1).astype(np.int16),
        implied=implied.astype(np.float32),
        born=born,
        aged=has_age | (dated & died),
    )
    return replace(comparison, scale=stranger_scale(comparison)) if comparison.rank.any() else comparison


def _completed(years: np.ndarray) -> np.ndarray:
    return np.clip(years, 0, _OLDEST).astype(np.int32)


def _number_days(dates: Dates) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    known = dates.precision > UNKNOWN
    days, counts = np.unique(dates.day[known], return_counts=True)
    return days, np.where(known, np.searchsorted(days, dates.day), -1).astype(np.int32), counts
