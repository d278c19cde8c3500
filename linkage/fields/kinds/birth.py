"""The date of birth and the age, which are one piece of evidence."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields import screen_words
from undercount.linkage.fields.comparison import (
    COARSE,
    FINE,
    MISSING,
    Level,
    Outcome,
    Outcomes,
    Rows,
    frequency_table,
    people_by_value,
)
from undercount.linkage.fields.dates import DATE_LEVELS, DateComparison, numbered_days, windows
from undercount.linkage.fields.dating import DAY, NO_DAY, UNKNOWN, YEAR, YEAR_DAYS, Dates, read_dates
from undercount.linkage.fields.source import Source
from undercount.linkage.priors import Sharer
from undercount.schemas.arrays import to_numpy

DATE_AND_AGE, AGES = "date_and_age", "ages"  # groups of levels
_OLDEST = 120
_NEWBORN_DAYS = 60  # up to this age, two who die together are born close together too
_NEWBORN_BIRTHDAYS = 10  # a newborn's birthday follows from the day of death, give or take this many days
_GENERATION = 15  # years
_ADULT = 18
_AGE_NATS = 4.0  # about one person in fifty has a given age
_UNSEEN_OF_EACH_AGE, _UNSEEN_PEOPLE = 0.3, 30  # so that no age is impossible, or telling, in a small study
_BEFORE_ANY_BIRTH = -800_000  # a day number


def _age_levels(group: str) -> tuple[Level, ...]:
    return (
        Level("same", "same age", 0.6, alike=True, group=group),
        Level("rounded", "a rounded age", 0.12, alike=True, group=group),
        Level("older", "a year older", 0.13, alike=True, group=group),
        Level("younger", "a year younger", 0.06, alike=True, group=group),
        Level("two_years", "two years apart", 0.035, alike=True, group=group),
        Level("five_years", "up to five years apart", 0.03, group=group),
        Level("ten_years", "up to ten years apart", 0.01, group=group),
        Level("different", "different", 0.004, contradicts=True, group=group),
        Level("child_and_adult", "a child and an adult", 0.0003, group=group, least_scale=1),
    )


@dataclass(frozen=True, kw_only=True)
class Birth(DateComparison):
    """After the days' tables come the frequency of each age, and that of two newborns sharing a birthday."""

    kind: ClassVar = "birth"
    order: ClassVar = 20
    smoothing: ClassVar = 365
    levels: ClassVar = (*DATE_LEVELS, *_age_levels(DATE_AND_AGE), *_age_levels(AGES))

    stated: NDArray[np.int16]  # per record: completed years as stated, or -1
    implied: NDArray[np.float32]  # per record: years, by the birth date or else as stated; NaN if neither
    born: NDArray[np.int32]  # per record: the likeliest day of birth, or NO_DAY
    aged: NDArray[np.bool_]  # per record: `implied` is known to be an age at death

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        dates, deaths = read_dates(source.records, "birth_date")[0], source.deaths[0]
        age = to_numpy(source.records["age"], np.nan)
        dated, has_age, died = dates.precision > UNKNOWN, ~np.isnan(age), deaths.precision >= YEAR
        # Completed years stand for the middle of the year, but most infants die in their first weeks.
        lived = np.where(age == np.floor(age), age + np.where(age == 0, 0.1, 0.5), age) * YEAR_DAYS
        end = np.where(died, deaths.day, _usual_end(dates, deaths, lived))
        born = np.where(dated, dates.day, np.where(has_age, end - lived, NO_DAY)).astype(np.int32)
        implied = np.where(dated, (end - dates.day + 0.5) / YEAR_DAYS, age)
        implied = np.where(dated & has_age & ~died & (np.abs(implied - age) < 3), age, implied)
        birth = cls(
            name="birth_date",
            rank=np.select([dates.precision == DAY, dated | has_age], [FINE, COARSE]).astype(np.int8),
            key=np.where(born == NO_DAY, -1, (born - _BEFORE_ANY_BIRTH) // 365).astype(np.int32),
            stated=np.where(has_age, _completed(np.nan_to_num(age)), -1).astype(np.int16),
            implied=implied.astype(np.float32),
            born=born,
            aged=has_age | (dated & died),
            **numbered_days(dates),
        )
        return [birth.measured(source)]

    def children(self) -> NDArray[np.bool_]:
        return self.aged & (self.implied < _ADULT)

    def compare(self, left: Rows, right: Rows) -> Outcome:
        level, term = super().compare(left, right)
        term[self._newborn[left] & self._newborn[right] & (term >= 0)] = 3 * len(self.days) + _OLDEST + 1
        return level, term

    def frequencies(self, person: Rows) -> NDArray[np.float32]:
        years = np.where(np.isnan(self.implied), -1, _completed(np.nan_to_num(self.implied)))
        people = people_by_value(years, person, _OLDEST + 1)
        smooth = np.convolve(np.pad(people[1:], 2, "edge"), np.ones(5) / 5, "valid")  # infants stand apart
        ages = (np.concatenate([people[:1], smooth]) + _UNSEEN_OF_EACH_AGE) / (people.sum() + _UNSEEN_PEOPLE)
        newborns = ages[0] / _NEWBORN_BIRTHDAYS
        return frequency_table(np.concatenate([self._day_frequencies(person), ages, [newborns]]))

    @cached_property
    def _newborn(self) -> NDArray[np.bool_]:
        young = np.abs(self.implied) < _NEWBORN_DAYS / YEAR_DAYS
        return self.aged & young & (self.dates.precision == DAY)

    def _groups(self, left: Rows, right: Rows) -> dict[str, NDArray[np.bool_]]:
        a, b = self.codes[left] >= 0, self.codes[right] >= 0
        known = (self.rank[left] != MISSING) & (self.rank[right] != MISSING)
        return super()._groups(left, right) | {DATE_AND_AGE: known & (a != b), AGES: known & ~a & ~b}

    def _compare_group(self, group: str, left: Rows, right: Rows, found: Outcomes) -> None:
        if group not in (DATE_AND_AGE, AGES):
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
        gap, term = np.abs(stated - age), 3 * len(self.days) + age
        rounded = _round(stated) | (group == AGES) & _round(age)
        found.add("same", gap == 0, term)
        found.add("rounded", rounded & (gap <= 3), term)
        found.add("older", stated == age + 1, term)
        found.add("younger", gap == 1, term)
        found.add("two_years", gap == 2, term)
        found.add("five_years", gap <= 5, term)
        found.add("ten_years", gap <= 10, term)
        found.add("child_and_adult", self._child_and_adult(left, right))
        found.add("different", True)

    def _child_and_adult(self, left: Rows, right: Rows) -> NDArray[np.bool_]:
        a, b = self.implied[left], self.implied[right]
        apart = (np.minimum(a, b) < _GENERATION) & (np.abs(a - b) >= _GENERATION)
        return self.aged[left] & self.aged[right] & apart

    def blocking_keys(self) -> dict[str, np.ndarray]:
        whole = {self.name: np.where(self.dates.precision == DAY, self.codes, -1)}
        return whole | windows(f"{self.name} within 2 years", self.key, self.key >= 0, 6)

    def screened(self) -> screen_words.Screened:
        return self._packed(screen_words.BIRTH, self.born, np.where(self.codes < 0, _AGE_NATS, self._worth()))

    @property
    def shared_by(self) -> Sharer:
        return Sharer.TWINS

    def identifies(self) -> NDArray[np.bool_]:
        return self.rank == FINE


def _usual_end(births: Dates, deaths: Dates, lived: np.ndarray) -> float:
    """The day that an age is counted back from, for a record with no date of death."""
    dated, has_age, died = births.precision > UNKNOWN, ~np.isnan(lived), deaths.precision >= YEAR
    if (dated & has_age & ~died).any():
        return np.median((births.day + lived)[dated & has_age & ~died])
    if died.any():
        return np.median(deaths.day[died])
    if dated.any() and has_age.any():
        return np.median(births.day[dated]) + np.median(lived[has_age])
    return births.day[dated].max(initial=0)


def _round(age: np.ndarray) -> np.ndarray:
    return (age % 5 == 0) & (age >= 10)


def _completed(years: np.ndarray) -> np.ndarray:
    return np.clip(years, 0, _OLDEST).astype(np.int32)
