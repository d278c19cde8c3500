"""Count people by the lists that they are on: as published, and under each linkage draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.engines.engine import Held
from undercount.linkage.people.best import span_columns
from undercount.linkage.people.coverage import RegisterCoverage, coverage_strata, find_coverage
from undercount.linkage.people.describing import (
    AGE_BANDS,
    COUNTED,
    EXCLUDED,
    STATUSES,
    TEXT_TRAITS,
    TOO_LITTLE,
    Described,
    describe,
)
from undercount.linkage.people.draws import changes_by_draw
from undercount.linkage.people.groups import Groups, gather
from undercount.linkage.people.missed_links import Allowance, Measured, allow_for_missed_links
from undercount.linkage.people.profiles import profile_people
from undercount.linkage.people.sightings import gather_sightings
from undercount.linkage.people.tabulating import Tabulation
from undercount.linkage.registers.places import Places
from undercount.schemas.arrays import texts_to_arrow, to_arrow, to_numpy
from undercount.schemas.links import Linkage
from undercount.schemas.overlap import OverlapTable, pool_table, pooled_patterns
from undercount.schemas.people import Classes, People
from undercount.schemas.study import Study
from undercount.schemas.wording import Message

DEATHS_BY = ("sex", "age_group", "place", "month")


@dataclass(frozen=True)
class Counted:
    status: pa.DictionaryArray  # (record,) one of STATUSES
    people: pa.Table  # a row for each published person, in order of label
    table: OverlapTable
    table_with_thin: OverlapTable | None  # as if thin records counted too; None where there are none
    profiles: People
    strata: Classes  # the rows of `table`, but for a `coverage` that the study did not declare
    deaths: Classes  # the rows of deaths.csv
    coverage: RegisterCoverage
    allowance: Allowance
    notes: dict[str, Any]  # counts, for JSON
    warnings: tuple[str, ...]


def count_people(
    records: pa.Table,
    linkage: Linkage,
    study: Study,
    strata: Sequence[str] | None = None,
    *,
    measured: Measured | Held[Measured] | None = None,
    seed: int = 0,
    places: Places | None = None,
) -> Counted:
    """Decide who counts and tabulate them, by the study's strata unless others are given.

    A person is out of the period, or of an excluded age, only if their best date or age shows it. Where a
    register does not cover everything, the stratum `coverage` is added.
    `places` spares reading the study's table.
    """
    # The published people come first; those who exist only in some draw follow them.
    size = len(linkage.person)
    changes = changes_by_draw(linkage)
    rows = np.concatenate([np.arange(size), changes.rows])
    groups = gather(records, rows, np.concatenate([linkage.person, size + changes.alternative]))
    people = describe(records, groups, linkage.thin, study, AGE_BANDS)
    published = int(np.searchsorted(groups.labels, size))
    gained = [published + alternatives for alternatives in changes.gained]
    lost = [np.searchsorted(groups.labels, labels) for labels in changes.lost]

    status = np.empty(size, np.int8)
    status[groups.rows[:size]] = people.status[groups.group[:size]]
    status[linkage.thin & (status == COUNTED)] = TOO_LITTLE
    status[to_numpy(records["excluded"])] = EXCLUDED

    counts_in = people.status == COUNTED
    among = counts_in & (np.arange(len(counts_in)) < published)
    sightings = gather_sightings(records, groups, people, among, linked=True)
    coverage = find_coverage(sightings, study, places)
    people.traits["coverage"], uncovered, misplaced = coverage_strata(coverage, sightings)
    names = tuple(study.strata if strata is None else strata)
    declared = any(register.covers for register in study.registers.values())
    reported = tuple(dict.fromkeys(names + ("coverage",) * declared))
    names = tuple(dict.fromkeys(reported + ("coverage",) * bool(coverage.gaps)))

    profiles = profile_people(sightings, coverage, study, published, (gained, lost), seed)
    del sightings  # the largest thing here
    measured = measured.get() if isinstance(measured, Held) else measured
    allowance = allow_for_missed_links(records, linkage, status == COUNTED, measured or Measured())
    tabulation = Tabulation(people.traits, uncovered, published, gained, lost, tuple(study.registers), names)
    with_thin = None
    if (status == TOO_LITTLE).any():
        anyone = np.isin(people.status, (COUNTED, TOO_LITTLE))
        with_thin = tabulation.table(anyone, people.pattern_with_thin, allowance)
    pooled = pooled_patterns(people.pattern[among], profiles.pools)
    missed = allowance.for_lists(profiles.pools, np.bincount(pooled, minlength=1 << len(profiles.pools)))
    held = tuple(name for name in DEATHS_BY if (people.traits[name].codes[among] >= 0).any())
    notes = _notes(status, people, misplaced, published)
    table = tabulation.table(counts_in, people.pattern, allowance)
    pattern = pooled_patterns(people.pattern, pool_table(table)[1])
    return Counted(
        status=_labelled(status, STATUSES),
        people=_people_table(people, groups, names).slice(0, published),
        table=table,
        table_with_thin=with_thin,
        profiles=replace(profiles, missed=missed),
        strata=tabulation.classes(reported, counts_in, pattern),
        deaths=tabulation.classes(held, among, pattern),
        coverage=coverage,
        allowance=allowance,
        notes=notes,
        warnings=_warnings(notes, study),
    )


def _labelled(codes: NDArray, values: tuple[str, ...]) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(to_arrow(codes.astype(np.int32), codes < 0), texts_to_arrow(values))


def _people_table(people: Described, groups: Groups, strata: tuple[str, ...]) -> pa.Table:
    traits = {name: people.traits[name] for name in (*TEXT_TRAITS, "age_group", *strata)}
    return pa.table(
        {
            "person": to_arrow(groups.labels.astype(np.int32)),
            "pattern": to_arrow(people.pattern),
            "status": _labelled(people.status, STATUSES).dictionary_decode(),
            "records": to_arrow(np.bincount(groups.group).astype(np.int32)),
            "age": to_arrow(people.age, np.isnan(people.age)),
            **span_columns("death_date", people.death),
            **{
                name: _labelled(trait.codes, trait.values).dictionary_decode()
                for name, trait in traits.items()
            },
        }
    )


def _notes(
    status: NDArray[np.int8], people: Described, misplaced: NDArray[np.bool_], published: int
) -> dict[str, Any]:
    def by_status(statuses: NDArray[np.int8]) -> dict[str, int]:
        return dict(zip(STATUSES, np.bincount(statuses, minlength=len(STATUSES)).tolist(), strict=True))

    def counted(who: NDArray[np.bool_]) -> int:
        return int((who & (people.status == COUNTED))[:published].sum())

    return {
        "records_by_status": by_status(status),
        "people_by_status": by_status(people.status[:published]),
        "undated": counted(~people.death.known),
        "ageless": counted(np.isnan(people.age)),
        "straddling": counted(people.straddling),
        "outside_coverage": counted(misplaced),
    }


def _warnings(notes: dict[str, Any], study: Study) -> tuple[str, ...]:
    warnings = []
    if study.period and (count := notes["undated"]):
        warnings.append(
            Message("People with no date of death, counted as in the period: {count:,}.", count=count).coded(
                "maybe_out_of_scope"
            )
        )
    if count := notes["straddling"]:
        warnings.append(
            Message(
                "People whose partial date may lie outside the period, counted: {count:,}.", count=count
            ).coded("maybe_out_of_scope")
        )
    if study.exclude_ages and (count := notes["ageless"]):
        warnings.append(
            Message(
                "People with no age, counted although some ages are excluded: {count:,}.", count=count
            ).coded("maybe_out_of_scope")
        )
    if count := notes["outside_coverage"]:
        warnings.append(
            Message("People on a register whose `covers` leaves them out, counted: {count:,}.", count=count)
        )
    return tuple(warnings)
