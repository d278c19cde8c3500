"""Finds one register's gaps: as the study declares them, or else from the records."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.people.absence import (
    Counts,
    Flags,
    absent_stretches,
    absent_values,
    expected_counts,
    late_tail,
    stretches,
)
from undercount.linkage.people.gaps import OLDEST, Gap, LateTail, Variable
from undercount.linkage.people.sightings import Sightings
from undercount.linkage.people.timeline import MONTH, Timeline
from undercount.linkage.registers.places import Places, read_places
from undercount.schemas.calendars import day_number, period_days
from undercount.schemas.study import Coverage, Study
from undercount.schemas.text import fold

# A week at an end; three within, which outlast a holiday.
SHORTEST_DAYS = {"at_an_end": 7, "within": 21, "at_work": 7}
SHORTEST_YEARS = {"at_an_end": 1, "within": 15, "at_work": 1}  # ages may be written in groups of ten years
BUSIEST_DAY = 5.0  # times the usual day: one event, which one register missed, makes no gap
NEXT_TO_NOTHING_UNLINKED = 0.15  # before linking, miswritten places cannot be told from true ones
HALF = 0.5  # of what is expected, beyond which a register is plainly there


@dataclass(frozen=True)
class Search:
    sightings: Sightings
    timeline: Timeline | None
    study: Study
    register: int
    among: Flags  # (person,) those whom the register covers, as far as is known yet
    places: Places | None = None  # if the study's have been read

    @property
    def name(self) -> str:
        return list(self.study.registers)[self.register]

    @property
    def covers(self) -> Coverage | None:
        return self.study.registers[self.name].covers

    @property
    def trusted(self) -> bool:
        """Whether nothing is to be looked for: `covers: {}` says that the register covers everything."""
        return self.covers == Coverage() or len(self.study.registers) < 2

    def gaps(self, variable: Variable) -> list[Gap]:
        if variable == "month":
            return self._in_time(self.timeline) if self.timeline else []
        return self._in_age() if variable == "age" else self._in_values(variable)

    def _spanning(self, variable: Variable, absent: Flags, *, declared: bool) -> list[Gap]:
        return [Gap(self.register, variable, declared, (start, end - 1)) for start, end in stretches(absent)]

    def _in_time(self, timeline: Timeline) -> list[Gap]:
        if self.covers and self.covers.period:
            start, end = (day_number(day) for day in period_days(self.covers.period))
            days = np.arange(timeline.first, timeline.last + 1)
            return self._spanning("month", (days < start) | (days > end), declared=True)
        if self.trusted:
            return []
        held, *rivals = (timeline.by_day(self.sightings.death, who) for who in self._register_and_rivals())
        base = np.max(rivals, axis=0)
        if not base.any():
            return []
        damping = np.minimum(1, BUSIEST_DAY * np.median(base[base > 0]) / np.maximum(base, 1e-9))
        absent = absent_stretches(held * damping, base * damping, **SHORTEST_DAYS)
        return self._spanning("month", absent, declared=False)

    def _in_age(self) -> list[Gap]:
        years = np.arange(OLDEST + 1)
        if self.covers and (ages := self.covers.ages):
            return self._spanning("age", (years < ages.start) | (years > ages.end), declared=True)
        if self.trusted:
            return []
        age = self.sightings.people.age
        held, *rivals = (
            np.bincount(np.clip(age[who & ~np.isnan(age)], 0, OLDEST).astype(int), minlength=len(years)) * 1.0
            for who in self._register_and_rivals()
        )
        absent = absent_stretches(held, np.max(rivals, axis=0), **SHORTEST_YEARS)
        return self._spanning("age", absent, declared=False)

    def _register_and_rivals(self) -> list[Flags]:
        """Its own people; then everyone seen or, before linking, each register's records."""
        own, registers = self.among & self.sightings.on(self.register), range(len(self.study.registers))
        if self.sightings.linked:
            return [own, self.among]
        return [own, *(self.among & self.sightings.on(other) for other in registers)]

    def _in_values(self, variable: Variable) -> list[Gap]:
        values = np.array(self.sightings.texts[variable].values, object)
        declared = self._declared_values(variable)
        if not len(values) or (declared is None and self.trusted):
            return []
        if declared is not None:
            absent = np.array([value not in declared and fold(value) not in declared for value in values])
            held = ~absent
        else:
            absent, counts = self._by_links(variable) if self.sightings.linked else self._by_counts(variable)
            held = ~absent & (counts >= max(0.01 * counts.sum(), 1))
        gap = Gap(
            self.register, variable, declared is not None, None, tuple(values[absent]), tuple(values[held])
        )
        return [gap] if absent.any() else []

    def _declared_values(self, variable: Variable) -> set[str] | None:
        if self.covers and variable == "place" and self.covers.places:
            spellings = self.places or read_places(self.study)
            return {spellings.name_of(text, self.name) for text in self.covers.places}
        if self.covers and variable == "cause_group" and self.covers.causes:
            return set(map(fold, self.covers.causes))
        return None

    def _tally(self, variable: Variable, members: NDArray) -> Counts:
        column = self.sightings.texts[variable]
        codes = column.codes[members][self.among[self.sightings.groups.group[members]]]
        return np.bincount(codes[codes >= 0], minlength=len(column.values)).astype(float)

    def _by_links(self, variable: Variable) -> tuple[Flags, Counts]:
        """Judged on the people to whom another register gives a value, and whose value this one bears out.

        A miswritten value puts a register's records in a place that it does not cover, but hardly ever has
        another register's error to agree with.
        """
        sightings, codes = self.sightings, self.sightings.texts[variable].codes
        groups, own = sightings.groups, sightings.register == self.register
        others, its_own = (groups.winners(whose & (codes >= 0)) for whose in (~own, own))
        on_it = sightings.on(self.register) & (others >= 0)
        held = self._tally(variable, others[on_it & ((its_own < 0) | (codes[its_own] == codes[others]))])
        base = self._tally(variable, others[others >= 0])
        absent = absent_values(held, base)
        # Not if it holds those people under another value, or holds many there who failed to link.
        for counts in (self._tally(variable, others[on_it]), self._tally(variable, own)):
            absent &= counts <= HALF * expected_counts(counts, base, absent)
        return absent, held

    def _by_counts(self, variable: Variable) -> tuple[Flags, Counts]:
        registers = range(len(self.study.registers))
        counts = np.array([self._tally(variable, self.sightings.register == one) for one in registers])
        held, elsewhere = counts[self.register], np.delete(counts, self.register, axis=0).max(axis=0)
        known = np.array([value != "other" for value in self.sightings.texts[variable].values])
        if held[known & (elsewhere > 0)].sum() <= HALF * held.sum():
            return np.zeros(len(held), bool), held  # it has other names for the values
        return absent_values(held, counts.max(axis=0), NEXT_TO_NOTHING_UNLINKED), held

    def late_tail(self, gaps: list[Gap]) -> LateTail | None:
        timeline, sightings = self.timeline, self.sightings
        if timeline is None or timeline.vaguest != MONTH or self.trusted:
            return None
        days = np.arange(len(timeline))
        for gap in gaps:
            days = days[~gap.spans(days)] if gap.variable == "month" else days
        on_it, on_others = sightings.on(self.register), sightings.people.pattern & ~(1 << self.register) > 0
        own, held, base = (
            timeline.by_day(sightings.death, self.among & who)[days]
            for who in (on_it, on_it & on_others, on_others)
        )
        steps = late_tail(own, (held, base) if sightings.linked else None)
        if not steps:
            return None
        lengths, shares = zip(*steps, strict=True)
        return LateTail(
            self.register, tuple(days[-np.cumsum(lengths)][::-1].tolist()), int(days[-1]), shares[::-1]
        )
