"""Count people by the lists that they are on: as published, and under each linkage draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.people.best import span_columns
from undercount.linkage.people.describing import (
    COUNTED,
    EXCLUDED,
    STATUSES,
    TEXT_TRAITS,
    TOO_LITTLE,
    Described,
    describe,
)
from undercount.linkage.people.draws import Changes, changes_by_draw
from undercount.linkage.people.groups import Groups, Index, gather
from undercount.schemas.arrays import texts_to_arrow, to_arrow, to_numpy
from undercount.schemas.links import Linkage
from undercount.schemas.overlap import OverlapTable
from undercount.schemas.study import Study
from undercount.schemas.wording import Message

AGE_BANDS = (0, 1, 15, 30, 45, 60, 75)


@dataclass(frozen=True)
class Counted:
    status: pa.DictionaryArray  # (record,) one of STATUSES
    people: pa.Table  # a row for each published person, in order of label
    table: OverlapTable
    table_with_thin: OverlapTable | None  # as if thin records counted too; None where there are none
    notes: dict[str, Any]  # counts, for JSON
    warnings: tuple[str, ...]


def count_people(
    records: pa.Table,
    linkage: Linkage,
    study: Study,
    strata: Sequence[str] | None = None,
    *,
    age_bands: tuple[int, ...] = AGE_BANDS,
) -> Counted:
    """Decide who counts and tabulate them, by the study's strata unless others are given.

    A person is out of the period, or of an excluded age, only if their best date or age shows it. Where a
    register declares what it covers, the stratum `coverage` is added.
    """
    names = tuple(study.strata if strata is None else strata)
    if any(register.covers for register in study.registers.values()):
        names += ("coverage",)
    names = tuple(dict.fromkeys(names))

    # The published people come first; those who exist only in some draw follow them.
    size = len(linkage.person)
    changes = changes_by_draw(linkage)
    rows = np.concatenate([np.arange(size), changes.rows])
    groups = gather(records, rows, np.concatenate([linkage.person, size + changes.alternative]))
    people = describe(records, groups, linkage.thin, study, names, age_bands)
    published = int(np.searchsorted(groups.labels, size))

    status = np.empty(size, np.int8)
    status[groups.rows[:size]] = people.status[groups.group[:size]]
    status[linkage.thin & (status == COUNTED)] = TOO_LITTLE
    status[to_numpy(records["excluded"])] = EXCLUDED

    tabulation = _Tabulation(
        people, groups, published, changes, tuple(study.registers), names, linkage.missed_links / max(size, 1)
    )
    with_thin = None
    if (status == TOO_LITTLE).any():
        with_thin = tabulation.table(np.isin(people.status, (COUNTED, TOO_LITTLE)), people.pattern_with_thin)
    notes = _notes(status, people, published)
    return Counted(
        status=_labelled(status, STATUSES),
        people=_people_table(people, groups, names).slice(0, published),
        table=tabulation.table(people.status == COUNTED, people.pattern),
        table_with_thin=with_thin,
        notes=notes,
        warnings=_warnings(notes, study),
    )


@dataclass(frozen=True)
class _Tabulation:
    people: Described
    groups: Groups
    published: int
    changes: Changes
    lists: tuple[str, ...]
    strata: tuple[str, ...]
    missed_per_record: float

    def table(self, counts_in: NDArray[np.bool_], pattern: NDArray[np.int64]) -> OverlapTable:
        chosen = np.flatnonzero(counts_in)
        stratum, examples = self._stratify(chosen)
        shape = (max(len(examples), 1), 1 << len(self.lists))
        cell = np.zeros(len(pattern), np.intp)  # cell 0 is pattern 0, which collects those who do not count
        cell[chosen] = stratum * shape[1] + pattern[chosen]

        def tally(people: Index | slice) -> NDArray[np.int64]:
            counts = np.bincount(cell[people], minlength=shape[0] * shape[1])
            counts[0] = 0
            return counts.reshape(shape)

        table = OverlapTable(self.lists, tally(slice(self.published)), self.strata, self._labels(examples))
        if "coverage" in self.strata and len(examples):
            uncovered = self.people.uncovered[examples, None] >> np.arange(len(self.lists)) & 1
            table = replace(table, covered=uncovered == 0)
        if not self.changes.gained:
            return table
        position = np.zeros(self.groups.labels.max(initial=0) + 1, np.intp)
        position[self.groups.labels] = np.arange(len(pattern))
        draws = [
            table.counts + tally(self.published + gained) - tally(position[lost])
            for gained, lost in zip(self.changes.gained, self.changes.lost, strict=True)
        ]
        records = table.counts.sum(axis=0) @ np.bitwise_count(np.arange(shape[1]))
        return replace(table, draws=np.stack(draws), missed_links=float(self.missed_per_record * records))

    def _stratify(self, chosen: Index) -> tuple[Index, Index]:
        """Each chosen person's stratum, in order of value with the unknown last, and a person of each."""
        stratum = np.zeros(len(chosen), np.intp)
        for name in self.strata:
            trait = self.people.traits[name]
            width = len(trait.values) + 1
            stratum = np.unique(stratum * width + trait.codes[chosen] % width, return_inverse=True)[1]
        examples = np.zeros(stratum.max(initial=-1) + 1, np.intp)
        examples[stratum] = chosen
        return stratum, examples

    def _labels(self, examples: Index) -> tuple[tuple[str | None, ...], ...]:
        traits = [self.people.traits[name] for name in self.strata]
        labels = tuple(
            tuple(None if trait.codes[person] < 0 else trait.values[trait.codes[person]] for trait in traits)
            for person in examples
        )
        return labels or ((None,) * len(traits),)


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


def _notes(status: NDArray[np.int8], people: Described, published: int) -> dict[str, Any]:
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
        "outside_coverage": counted(people.misplaced),
    }


def _warnings(notes: dict[str, Any], study: Study) -> tuple[str, ...]:
    warnings = []
    if study.period and (count := notes["undated"]):
        warnings.append(
            Message("People with no date of death, counted as in the period: {count:,}.", count=count)
        )
    if count := notes["straddling"]:
        warnings.append(
            Message("People whose partial date may lie outside the period, counted: {count:,}.", count=count)
        )
    if study.exclude_ages and (count := notes["ageless"]):
        warnings.append(
            Message("People with no age, counted although some ages are excluded: {count:,}.", count=count)
        )
    if count := notes["outside_coverage"]:
        warnings.append(
            Message("People on a register whose `covers` leaves them out, counted: {count:,}.", count=count)
        )
    return tuple(warnings)
