"""Cuts each trait into the levels that the headline's model works with."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.people.coverage import RegisterCoverage
from undercount.linkage.people.describing import AGE_BANDS
from undercount.linkage.people.gaps import OLDEST, Gap
from undercount.linkage.people.groups import Index
from undercount.linkage.people.sightings import Sightings, comparable
from undercount.linkage.people.timeline import MONTH, MOST_MONTHS
from undercount.schemas.calendars import calendar_parts, months_in_year
from undercount.schemas.people import number_rows

AGE_EDGES = (0, 1, *range(5, 100, 5))  # the groups of an abridged life table
SAME_AGE_YEARS, SAME_AGE_SHARE = 1.0, 0.15  # ages this close are one age, roughly written
FEWEST_RECORDS = 10  # rarer values are pooled
MOST_LEVELS = 250  # of one trait; the fit's cost grows with their cube


@dataclass(frozen=True)
class Levels:
    of_member: NDArray[np.integer]  # -1 where the record has no value
    covered: NDArray[np.bool_]  # (level, register)
    strata: dict[str, Index]  # for each stratum that this trait decides, a code for each level
    position: NDArray[np.float64] | None = None
    reported: NDArray[np.float64] | None = None  # (level, register)


def cut_into_levels(name: str, sightings: Sightings, coverage: RegisterCoverage) -> Levels | None:
    """None where no record has a value."""
    gaps = [gap for gap in coverage.gaps if gap.variable == name]
    if name == "month":
        levels = _times(sightings, coverage, gaps)
    else:
        levels = (_ages if name == "age" else _values)(name, sightings, len(coverage.registers), gaps)
    if levels is None or (levels.of_member < 0).all():
        return None
    return replace(levels, of_member=levels.of_member.astype(np.int16))


def _edges(usual: NDArray, gaps: list[Gap], end: int) -> Index:
    edges = np.union1d(usual, [edge for gap in gaps if gap.span for edge in (gap.span[0], gap.span[1] + 1)])
    return edges[edges < end].astype(np.intp)


def _covered(edges: Index, gaps: list[Gap], n_registers: int) -> NDArray[np.bool_]:
    covered = np.ones((len(edges), n_registers), bool)
    for gap in gaps:
        covered[gap.spans(edges), gap.register] = False
    return covered


def _middles(edges: Index, end: int) -> NDArray[np.float64]:
    return (edges + np.append(edges[1:], end)) / 2


def _ages(name: str, sightings: Sightings, n_registers: int, gaps: list[Gap]) -> Levels:
    edges = _edges(np.array(AGE_EDGES), gaps, OLDEST + 1)
    age, best = sightings.people.member_age, sightings.people.age[sightings.groups.group]
    age = np.where(np.abs(age - best) <= SAME_AGE_YEARS + SAME_AGE_SHARE * best, best, age)
    level = np.where(np.isnan(age), -1, np.searchsorted(edges, age, side="right") - 1)
    strata = {"age_group": np.searchsorted(AGE_BANDS, edges, side="right")}
    covered = _covered(edges, gaps, n_registers)
    return Levels(comparable(sightings, level), covered, strata, _middles(edges, OLDEST))


def _times(sightings: Sightings, coverage: RegisterCoverage, gaps: list[Gap]) -> Levels | None:
    if not (timeline := coverage.timeline):
        return None
    steps = [start for tail in coverage.tails for start in tail.starts]
    units = timeline.units()[0]
    edges = _edges(np.append(units[:: -(-len(units) // MOST_MONTHS)], steps), gaps, len(timeline))
    day = timeline.day_of(sightings.people.member_death)
    best = timeline.day_of(sightings.death)[sightings.groups.group]
    day = np.where((day >= 0) & (best >= 0) & (np.abs(day - best) <= MONTH), best, day)
    level = np.searchsorted(edges, day, side="right") - 1

    reported = np.ones((len(edges), len(coverage.registers)))
    for tail in coverage.tails:
        late = (edges >= tail.starts[0]) & (edges <= tail.end)
        step = np.searchsorted(tail.starts, edges[late], side="right") - 1
        reported[late, tail.register] = np.clip(np.array(tail.shares)[step], 0.02, 0.97)
    year, month, _ = np.array(calendar_parts(timeline.first + edges, timeline.calendar), np.intp)
    return Levels(
        comparable(sightings, level),
        _covered(edges, gaps, len(coverage.registers)),
        {"year": year, "month": year * months_in_year(timeline.calendar) + month},
        _middles(edges, len(timeline)),
        reported if coverage.tails else None,
    )


def _values(name: str, sightings: Sightings, n_registers: int, gaps: list[Gap]) -> Levels | None:
    """Rare values are pooled with those that the same registers cover."""
    column = sightings.texts[name]
    if not column.values:
        return None
    covered = np.ones((len(column.values), n_registers), bool)
    for gap in gaps:
        absent = set(gap.values)
        covered[[value in absent for value in column.values], gap.register] = False
    counted = column.codes[(column.codes >= 0) & sightings.among[sightings.groups.group]]
    uses = np.bincount(counted, minlength=len(column.values))
    too_few = max(FEWEST_RECORDS - 1, np.sort(uses)[::-1][MOST_LEVELS:].max(initial=0))
    own = np.where(uses > too_few, np.arange(len(uses)), -1)
    level, example = number_rows([own, *covered.T.astype(np.intp)], len(own))
    return Levels(np.append(level, -1)[column.codes], covered[example], {name: np.arange(len(example))})
