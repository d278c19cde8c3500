"""What each register covers, and so which registers could have held each person."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.people.choosing import Codes
from undercount.linkage.people.describing import AGE_BANDS, COUNTED, describe
from undercount.linkage.people.finding_gaps import Search
from undercount.linkage.people.gaps import OLDEST, Gap, LateTail, Variable
from undercount.linkage.people.groups import gather
from undercount.linkage.people.sightings import Sightings, gather_sightings
from undercount.linkage.people.timeline import Timeline, find_timeline
from undercount.linkage.registers.places import Places
from undercount.schemas.study import Study
from undercount.schemas.wording import Message

# Each is searched among the people whom the earlier ones leave, so that a register of infants is not also
# said to lack the causes of old age.
VARIABLES: tuple[Variable, ...] = ("age", "cause_group", "sex", "place", "month")
MOSTLY, FEWEST_CAUSES = 0.85, 20  # a register is of injuries if this share of at least so many causes are
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class RegisterCoverage:
    registers: tuple[str, ...]
    timeline: Timeline | None
    gaps: tuple[Gap, ...]
    tails: tuple[LateTail, ...]
    # Registers of injuries, in a study where no other register says who else died of one.
    injuries_only: tuple[int, ...]
    linked: bool
    counts: NDArray[np.float64]  # (register, unit of the timeline)

    def findings(self) -> Iterator[tuple[str, Message]]:
        """A code and a sentence for all that the study did not declare."""
        for gap in self.gaps:
            if not gap.declared:
                yield gap.told(self.registers[gap.register], self.timeline)
        for tail in self.tails if self.timeline else ():
            assert self.timeline
            yield tail.told(self.registers[tail.register], self.timeline, confirmed=self.linked)
        for register in self.injuries_only:
            message = Message(
                "{name} holds next to nothing but injuries, and no other register gives causes. The total "
                "assumes that the others register injuries as they do other deaths, which cannot be checked.",
                name=self.registers[register],
            )
            yield "coverage_cause", message

    def described(self) -> dict[str, Any]:
        starts, labels = self.timeline.units() if self.timeline else (np.zeros(0, np.intp), [])
        late = {tail.register: tail.starts[0] for tail in self.tails}
        registers = {}
        for position, name in enumerate(self.registers):
            own = [gap for gap in self.gaps if gap.register == position]
            days = np.arange(len(self.timeline or ()))
            out = np.any([days < 0, *(gap.spans(days) for gap in own if gap.variable == "month")], axis=0)
            state = np.where(out, 2, days >= late.get(position, len(days)))
            registers[name] = {
                "gaps": [gap.described(self.timeline) for gap in own],
                "late_from": self.timeline.written(late[position])
                if self.timeline and position in late
                else None,
                "counts": self.counts[position].round().astype(int).tolist(),
                "states": [
                    ("covered", "late", "absent")[np.bincount(unit).argmax()]
                    for unit in (np.split(state, starts[1:]) if labels else ())
                ],
            }
        return {"times": labels, "registers": registers}


def find_coverage(sightings: Sightings, study: Study, places: Places | None = None) -> RegisterCoverage:
    timeline = find_timeline(sightings.death[np.flatnonzero(sightings.among)], study)
    gaps: list[Gap] = []
    tails: list[LateTail] = []
    for register in range(len(study.registers)):
        search, own = Search(sightings, timeline, study, register, sightings.among, places), []
        for variable in VARIABLES:
            for gap in search.gaps(variable):
                own.append(gap)
                search = replace(search, among=search.among & ~_in_gap(gap, sightings, timeline)[0])
        gaps += own
        tails += filter(None, [search.late_tail(own)])
    counts = np.zeros((len(study.registers), 0))
    if timeline:
        people = (sightings.among & sightings.on(register) for register in range(len(study.registers)))
        by_day = np.array([timeline.by_day(sightings.death, who) for who in people])
        counts = np.add.reduceat(by_day, timeline.units()[0], axis=1)
    injuries = _injuries_only(sightings, study)
    return RegisterCoverage(
        tuple(study.registers), timeline, tuple(gaps), tuple(tails), injuries, sightings.linked, counts
    )


def coverage_before_linking(records: pa.Table, study: Study) -> RegisterCoverage:
    """From the registers' counts alone. A run has the links too, and can be surer of small places."""
    rows = np.arange(len(records))
    groups = gather(records, rows, rows)
    people = describe(records, groups, np.zeros(len(records), bool), study, AGE_BANDS)
    sightings = gather_sightings(records, groups, people, people.status == COUNTED, linked=False)
    return find_coverage(sightings, study)


def _injuries_only(sightings: Sightings, study: Study) -> tuple[int, ...]:
    causes, counted = sightings.texts["cause_group"], sightings.among[sightings.groups.group]
    giving = np.unique(sightings.register[counted & (causes.codes >= 0)])
    if (
        len(giving) != 1
        or "external" not in causes.values
        or list(study.registers.values())[giving[0]].covers
    ):
        return ()
    codes, sizes = causes.codes[counted & (causes.codes >= 0)], np.bincount(sightings.register[counted])
    injuries = len(codes) >= FEWEST_CAUSES and (codes == causes.values.index("external")).mean() >= MOSTLY
    # Lists of the same killings are all of injuries, and are much alike in size.
    return (int(giving[0]),) if injuries and 3 * sizes[giving[0]] < sizes.max() else ()


def _in_gap(gap: Gap, sightings: Sightings, timeline: Timeline | None) -> tuple[Flags, Flags]:
    """The people who surely lie in the gap, and those who may."""
    people = sightings.people
    if gap.variable == "age":
        inside = gap.spans(np.minimum(people.age, OLDEST))
        return inside, inside | np.isnan(people.age)
    if gap.span and timeline:
        first, last = (
            np.clip(days - timeline.first, 0, len(timeline) - 1)
            for days in (people.death.first, people.death.last)
        )
        meets = (last >= gap.span[0]) & (first <= gap.span[1])
        return people.death.known & gap.spans(first) & gap.spans(last), meets | ~people.death.known
    trait, absent = people.traits[gap.variable], set(gap.values)
    inside = np.array([*(value in absent for value in trait.values), False])[trait.codes]
    return inside, inside | (trait.codes < 0)


def coverage_strata(
    coverage: RegisterCoverage, sightings: Sightings
) -> tuple[Codes, NDArray[np.int64], Flags]:
    """Each person's `coverage` stratum, the lists that cannot hold them, and whether one is said not to.

    One stratum for each set of covering lists is the fewest that keeps the structural zeros exact, wherever
    in a month a register starts. A list that holds a person covers them, whatever their values say.
    """
    pattern = sightings.people.pattern_with_thin
    outside, unsure, against_the_study = np.zeros((3, len(pattern)), np.int64)
    for gap in coverage.gaps:
        surely, possibly = _in_gap(gap, sightings, coverage.timeline)
        outside |= surely.astype(np.int64) << gap.register
        unsure |= possibly.astype(np.int64) << gap.register
        against_the_study |= (surely & gap.declared).astype(np.int64) << gap.register

    known = unsure & ~outside & ~pattern == 0
    uncovered = np.where(known, outside & ~pattern, 0)
    sets = np.unique(uncovered)
    labels = tuple(_label(lists, coverage.registers) for lists in sets.tolist())
    strata = Codes(np.where(known, np.searchsorted(sets, uncovered), -1), labels)
    return strata, uncovered, against_the_study & pattern > 0


def _label(uncovered: int, names: tuple[str, ...]) -> str:
    absent = [name for position, name in enumerate(names) if uncovered >> position & 1]
    return f"without {' + '.join(absent)}" if absent else "all"
