"""Cuts the linking problem into parts that share no promising pair."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.comparison import FINE, Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.fields.hashing import Hashes, as_shares
from undercount.linkage.model.model import ChanceAgreement, Pairs, prepare_pairs
from undercount.linkage.partitions.components import components
from undercount.schemas.sorting import stable_order

Job = TypeVar("Job")
Result = TypeVar("Result")
_RECORDS_PER_PART = 20_000  # enough to keep a thread busy, and few enough to stay in its cache


@dataclass(frozen=True)
class Part:
    """Whole connected groups of records. Within a part, records are numbered from 0, group after group."""

    records: Rows  # their numbers in the study
    bounds: NDArray[np.int64]  # where each group starts, and the end
    hashes: Hashes
    register: NDArray[np.int8]
    rank: NDArray[np.int8]
    person: Rows
    left: Rows
    right: Rows
    pairs: Pairs
    promising: NDArray[np.bool_]
    verdict: NDArray[np.float32]
    first: NDArray[np.int64]
    neighbour: Rows
    pair: Rows


@dataclass(frozen=True)
class Cut:
    """What a part is made from. It is cheap to cut out, and the rest is done where the part is worked on."""

    records: Rows
    bounds: NDArray[np.int64]
    person: Rows
    left: Rows
    right: Rows
    compared: Compared  # in the study's numbering
    promising: NDArray[np.bool_]
    verdict: NDArray[np.float32]

    def prepared(self, evidence: Evidence, chance: ChanceAgreement) -> Part:
        records, left, right = self.records, self.left, self.right
        ends, others = np.concatenate([right, left]), np.concatenate([left, right])
        order = stable_order(ends.astype(np.int64) * len(records) + others)
        ranks = [field.rank[records] for field in evidence.fields.values()]
        return Part(
            records,
            self.bounds,
            evidence.hashes[records],
            evidence.register[records],
            np.stack([*ranks, np.full(len(records), FINE, np.int8)], axis=1),
            self.person,
            left,
            right,
            prepare_pairs(evidence, self.compared, chance),
            self.promising,
            self.verdict,
            first=np.append(0, np.cumsum(np.bincount(ends, minlength=len(records)))),
            neighbour=others[order],
            pair=(order % max(len(left), 1)).astype(np.int32),
        )


@dataclass(frozen=True)
class Problem:
    evidence: Evidence
    compared: Compared
    promising: NDArray[np.bool_]
    verdict: NDArray[np.float32]
    chance: ChanceAgreement

    def on_each(
        self, cuts: Iterable[Cut], work: Callable[[Job, Part], Result], job: Job, engine: Engine
    ) -> Iterator[Result]:
        return engine.map(_on_cut, (self.evidence, self.chance, work, job), cuts)

    def cuts(self, person: Rows, most_records: int | None = None, least_people: int = 1) -> Iterator[Cut]:
        """The groups of `least_people` or more: all, or an even sample of about `most_records`."""
        left, right, size = self.compared.left, self.compared.right, len(person)
        group = components(person, left.compress(self.promising), right.compress(self.promising))
        records = np.arange(size, dtype=np.int32)
        if most_records and most_records < size:
            records = records[(as_shares(self.evidence.hashes) < most_records / size)[group]]
        if least_people > 1:
            people = np.bincount(group[person == np.arange(size)], minlength=size)
            records = records[(people >= least_people)[group[records]]]
        records = records[stable_order(group[records])]
        position = np.full(size, -1, np.int32)
        position[records] = np.arange(len(records))
        bounds = np.append(np.flatnonzero(group[records] == records), len(records))
        inside = np.flatnonzero((group.take(left) == group.take(right)) & (position.take(left) >= 0))
        order = stable_order(starts := position.take(left[inside]))
        inside, starts = inside[order], starts[order]
        del order, group
        count = len(records) // _RECORDS_PER_PART + 1
        cuts = np.unique(np.searchsorted(bounds, np.linspace(0, len(records), count + 1)))
        pair_cuts = np.searchsorted(starts, bounds[cuts])
        for index in range(len(cuts) - 1):
            own = bounds[cuts[index] : cuts[index + 1] + 1]
            rows, members = inside[pair_cuts[index] : pair_cuts[index + 1]], records[own[0] : own[-1]]
            compared, first = self.compared.take(rows), np.int32(own[0])
            who, one, other = (
                position[at] - first for at in (person[members], compared.left, compared.right)
            )
            yield Cut(
                members, own - own[0], who, one, other, compared, self.promising[rows], self.verdict[rows]
            )


def _on_cut(shared: tuple[Evidence, ChanceAgreement, Callable[[Job, Part], Result], Job], cut: Cut) -> Result:
    evidence, chance, work, job = shared
    return work(job, cut.prepared(evidence, chance))
