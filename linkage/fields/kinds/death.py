"""The date of death, for which that of the burial may stand in."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields import screen_words
from undercount.linkage.fields.comparison import COARSE, MISSING, Level, Outcomes, Rows
from undercount.linkage.fields.dates import (
    DATE_LEVELS,
    DAYS,
    RANK_OF_PRECISION,
    DateComparison,
    numbered_days,
    windows,
)
from undercount.linkage.fields.dating import DAY, MONTH, YEAR
from undercount.linkage.fields.source import Source
from undercount.linkage.priors import Sharer

BURIAL = "burial"  # the group of levels for a death against a burial
_LAGS = ("same_day", "next_day", "two_days", "three_days")
_MONTH_ABOUT_A_BURIAL = (-34, 41)  # days: a month either way of the lags that are usual
_MOSTLY_WHOLE = 0.9  # with this share known to the day, a narrow window will do for blocking
_NARROW_WINDOW, _WIDE_WINDOW = 8, 64  # days: twice a usual wait for burial, and twice a month
_COMMON = 0.03  # vaguer forms are counted only where this share of records makes them matter


@dataclass(frozen=True, kw_only=True)
class Death(DateComparison):
    kind: ClassVar = "death"
    can_identify: ClassVar = False
    order: ClassVar = 30
    smoothing: ClassVar = 15
    levels: ClassVar = (
        *DATE_LEVELS,
        Level("same_day", "buried the same day", 0.3, alike=True, group=BURIAL, scale=1),
        Level("next_day", "buried the next day", 0.38, alike=True, group=BURIAL, scale=1),
        Level("two_days", "buried two days later", 0.14, alike=True, group=BURIAL, scale=1),
        Level("three_days", "buried three days later", 0.05, alike=True, group=BURIAL, scale=1),
        Level("ten_days", "buried within ten days", 0.05, alike=True, group=BURIAL, scale=7),
        Level("before", "buried just before the death", 0.015, alike=True, group=BURIAL, scale=3),
        Level("swapped", "day and month swapped", 0.005, alike=True, group=BURIAL),
        Level("a_month", "within a month", 0.02, group=BURIAL),
        Level("other_month", "only the month differs", 0.015, group=BURIAL),
        Level("other_year", "only the year differs", 0.005, group=BURIAL),
        Level("different", "different", 0.008, contradicts=True, group=BURIAL),
    )

    burial: NDArray[np.bool_]  # per record: the date is that of the burial

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        dates, burial = source.deaths
        days = numbered_days(dates)
        rank = RANK_OF_PRECISION[dates.precision]
        rank[burial] = COARSE
        key = np.where(dates.precision >= MONTH, days["codes"], -1).astype(np.int32)
        return [cls(name="death_date", rank=rank, key=key, burial=burial, **days).measured(source)]

    def _groups(self, left: Rows, right: Rows) -> dict[str, NDArray[np.bool_]]:
        groups, mixed = super()._groups(left, right), self.burial[left] != self.burial[right]
        return groups | {DAYS: groups[DAYS] & ~mixed, BURIAL: groups[DAYS] & mixed}

    def _compare_group(self, group: str, left: Rows, right: Rows, found: Outcomes) -> None:
        if group != BURIAL:
            return super()._compare_group(group, left, right, found)
        dates = self.dates
        died, buried = np.where(self.burial[left], (right, left), (left, right))
        lag, term = dates.day[buried] - dates.day[died], self.codes[died]
        real = dates.real[died] & dates.real[buried]
        for days, level in enumerate(_LAGS):
            found.add(level, real & (lag == days), term)
        found.add("ten_days", real & (lag > 0) & (lag <= 10), term)
        found.add("before", real & (lag < 0) & (lag >= -3), term)
        for other_lag in (dates.swapped[buried] - dates.day[died], dates.day[buried] - dates.swapped[died]):
            found.add("swapped", (other_lag >= 0) & (other_lag < len(_LAGS)), term)
        calendars = np.stack([dates.calendar[died], dates.calendar[buried]])
        years, months, days_on = dates.parts_of(calendars, buried) - dates.parts_of(calendars, died)
        soon = (days_on >= 0) & (days_on <= 2)
        found.add("other_month", (soon & (years == 0)).any(axis=0), term)
        found.add("a_month", (lag >= _MONTH_ABOUT_A_BURIAL[0]) & (lag <= _MONTH_ABOUT_A_BURIAL[1]), term)
        found.add("other_year", (soon & (months == 0)).any(axis=0), term)
        found.add("different", True)

    def blocking_keys(self) -> dict[str, np.ndarray]:
        precision = self.dates.precision
        whole = np.mean(precision[self.rank != MISSING] == DAY) > _MOSTLY_WHOLE
        days = _NARROW_WINDOW if whole else _WIDE_WINDOW
        return windows(f"{self.name} within {days // 2} days", self.dates.day, precision >= MONTH, days)

    def screened(self) -> screen_words.Screened:
        return self._packed(screen_words.DEATH, self.dates.day, self._worth())

    @property
    def shared_by(self) -> Sharer:
        return Sharer.EVENT

    def sharing_keys(self) -> list[np.ndarray]:
        precision = self.dates.precision
        year, month, _ = self.dates.parts[0].astype(np.int32).T
        of_year = len(self.days) + year * 16  # past the keys of the days, with room for the months
        vague = {MONTH: of_year + (month & 15) + 1, YEAR: of_year}
        own = np.select([precision == form for form in vague], list(vague.values()), self.key)
        common = [form for form in vague if np.mean(precision == form) > _COMMON]
        return [own, *(np.where(precision > form, vague[form], -1) for form in common)]
