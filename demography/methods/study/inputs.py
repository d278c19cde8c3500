"""What the cross-checks take: the living, the registered dead, and the estimate of the rest."""

from dataclasses import dataclass, field, replace

import numpy as np

from undercount.demography.methods.life_table import DRAWS, Sex
from undercount.demography.methods.results import Floats, Integers, Interval, draw_within


@dataclass(frozen=True)
class Censuses:
    """One census or two. Dates are decimal years of the Gregorian calendar."""

    age: Integers
    sexes: tuple[Sex, ...]  # male and female, or both
    counts: Floats  # (census, sex, age)
    net_migration: Floats  # (sex, age) a year
    dates: tuple[float, ...]  # none for one census that is taken to be at the middle of the period
    places: dict[str, Floats] = field(default_factory=dict)  # (census,) each place's total

    def sexes_together(self) -> "Censuses":
        return replace(
            self,
            sexes=("both",),
            counts=self.counts.sum(axis=1, keepdims=True),
            net_migration=self.net_migration.sum(axis=0, keepdims=True),
        )

    def moved(self, counts: Floats, date: float, growth_rate: float | None) -> Floats:
        """Counts by census, on the first axis, carried to a date at a steady rate of growth."""
        if len(counts) == 2:
            share = (date - self.dates[0]) / (self.dates[1] - self.dates[0])
            return counts[0] * (counts[1] / counts[0]) ** share
        return counts[0] * np.exp((growth_rate or 0.0) * (date - self.dates[0] if self.dates else 0.0))


@dataclass(frozen=True)
class Unseen:
    """The headline's deaths on no register."""

    estimate: float
    interval: Interval
    by_sex: dict[str, float] = field(default_factory=dict)  # where the study is stratified by sex

    def draws(self, generator: np.random.Generator) -> Floats:
        low, high = self.interval
        limits = min(max(low, self.estimate / 100), self.estimate), max(high, self.estimate)
        return draw_within(self.estimate, limits, DRAWS, generator)


def sex_rows(sexes: tuple[Sex, ...]) -> dict[Sex, slice]:
    """Both sexes together, then each apart where they are known, as rows to sum."""
    together: dict[Sex, slice] = {"both": slice(None)}
    return together | {sex: slice(row, row + 1) for row, sex in enumerate(sexes) if sex != "both"}
