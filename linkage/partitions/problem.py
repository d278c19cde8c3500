"""Cuts the linking problem into parts, and brings each part its pairs from the shards that hold them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.engines.engine import Engine, Held
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.fields.hashing import as_shares
from undercount.linkage.model.model import ChanceAgreement
from undercount.linkage.partitions.components import components
from undercount.linkage.partitions.parts import Cut, Part
from undercount.schemas.sorting import stable_order

Job = TypeVar("Job")
Result = TypeVar("Result")
_RECORDS_PER_PART = 20_000  # enough to keep a thread busy, and few enough to stay in its cache


class Weighed(NamedTuple):
    compared: Compared
    odds: NDArray[np.float32]  # of each pair by itself


class Marks(NamedTuple):
    promising: NDArray[np.bool_]
    verdict: NDArray[np.float32]


class Shard(NamedTuple):
    """All the pairs whose left record lies in one stretch."""

    weighed: Held[Weighed]
    marks: Held[Marks]


class _Layout(NamedTuple):
    """The chosen records in a line, group after group."""

    person: Rows  # per record of the study
    group: Rows  # per record of the study
    position: Rows  # per record of the study: in the line, or -1
    records: Rows
    bounds: NDArray[np.int64]  # where in the line each group starts, and the end
    parts: NDArray[np.int64]  # each part's first group, and the end
    bundles: NDArray[np.int64]  # each bundle's first part, and the end


@dataclass(frozen=True)
class Bundle:
    """The parts that one task works on. They are bundled, since every shard sends each bundle a piece."""

    layout: Held[_Layout]
    number: int
    pieces: list[Held[tuple[Compared, Marks]]]

    def cuts(self) -> Iterator[Cut]:
        person, _, position, records, bounds, parts, bundles = self.layout.get()
        pairs, marks = zip(*(piece.get() for piece in self.pieces), strict=True)
        every, (promising, verdict) = Compared.joined(pairs), map(np.concatenate, zip(*marks, strict=True))
        del pairs, marks
        # The pairs of one left record come from one shard, so their order does not depend on the shards.
        order = stable_order(starts := position.take(every.left))
        starts = starts[order]
        for first_group, last_group in pairwise(parts[bundles[self.number] : bundles[self.number + 1] + 1]):
            own = bounds[first_group : last_group + 1]
            rows, members = order[slice(*starts.searchsorted(own[[0, -1]]))], records[own[0] : own[-1]]
            compared, first = every.take(rows), np.int32(own[0])
            who, one, other = (
                position[at] - first for at in (person[members], compared.left, compared.right)
            )
            yield Cut(members, own - own[0], who, one, other, compared, promising[rows], verdict[rows])


@dataclass(frozen=True)
class Problem:
    evidence: Evidence
    chance: ChanceAgreement
    shards: list[Shard]

    def bundles(
        self, person: Rows, engine: Engine, most_records: int | None = None, least_people: int = 1
    ) -> list[Bundle]:
        """The groups of `least_people` or more: all, or an even sample of about `most_records`."""
        joins = engine.hold(_joins, person, self.shards)
        sizes = most_records, least_people, _RECORDS_PER_PART, len(self.shards)
        layout = engine.whole(_laid_out, self.evidence, person, joins, *sizes)
        routed = list(zip(self.shards, engine.hold(_routes, layout, self.shards), strict=True))
        return [
            Bundle(layout, number, [engine.piece(_piece, shard, routes, number) for shard, routes in routed])
            for number in range(engine.piece(_count_bundles, layout).get())
        ]

    def on_each(
        self, bundles: list[Bundle], work: Callable[[Job, Part], Result], job: Job, engine: Engine
    ) -> list[Held[list[Result]]]:
        """For each bundle, the results of its parts."""
        return engine.hold(_on_bundle, (self.evidence, self.chance, work, job), bundles)


def _joins(person: Rows, shard: Shard) -> tuple[Rows, Rows]:
    """The people whom a promising pair joins."""
    compared, promising = shard.weighed.get().compared, shard.marks.get().promising
    one, two = (person.take(end.compress(promising)) for end in (compared.left, compared.right))
    return one.compress(one != two), two.compress(one != two)


def _laid_out(
    evidence: Evidence,
    person: Rows,
    joins: list[Held[tuple[Rows, Rows]]],
    most_records: int | None,
    least_people: int,
    records_per_part: int,
    most_bundles: int,
) -> _Layout:
    size = len(person)
    group = components(person, *map(np.concatenate, zip(*(some.get() for some in joins), strict=True)))
    records = np.arange(size, dtype=np.int32)
    if most_records and most_records < size:
        records = records[(as_shares(evidence.hashes) < most_records / size)[group]]
    if least_people > 1:
        people = np.bincount(group[person == np.arange(size)], minlength=size)
        records = records[(people >= least_people)[group[records]]]
    records = records[stable_order(group[records])]
    position = np.full(size, -1, np.int32)
    position[records] = np.arange(len(records))
    bounds = np.append(np.flatnonzero(group[records] == records), len(records))
    even = np.linspace(0, len(records), len(records) // records_per_part + 2)
    parts = np.unique(np.searchsorted(bounds, even))
    bundles = np.unique(np.linspace(0, len(parts) - 1, most_bundles + 1).round().astype(np.int64))
    return _Layout(person, group, position, records, bounds, parts, bundles)


def _count_bundles(layout: Held[_Layout]) -> int:
    return len(layout.get().bundles) - 1


def _routes(held_layout: Held[_Layout], shard: Shard) -> tuple[Rows, np.ndarray]:
    """The shard's pairs that lie within a chosen group, in the order of the line; and each bundle's first."""
    layout, compared = held_layout.get(), shard.weighed.get().compared
    starts = layout.position.take(compared.left)
    inside = np.flatnonzero(
        (layout.group.take(compared.left) == layout.group.take(compared.right)) & (starts >= 0)
    )
    inside = inside[stable_order(starts[inside])]
    return inside.astype(np.int32), starts[inside].searchsorted(layout.bounds[layout.parts[layout.bundles]])


def _piece(shard: Shard, routes: Held[tuple[Rows, np.ndarray]], bundle: int) -> tuple[Compared, Marks]:
    inside, firsts = routes.get()
    rows, marks = inside[firsts[bundle] : firsts[bundle + 1]].astype(np.intp), shard.marks.get()
    return shard.weighed.get().compared.take(rows), Marks(marks.promising[rows], marks.verdict[rows])


def _on_bundle(
    shared: tuple[Evidence, ChanceAgreement, Callable[[Job, Part], Result], Job], bundle: Bundle
) -> list[Result]:
    evidence, chance, work, job = shared
    return [work(job, cut.prepared(evidence, chance)) for cut in bundle.cuts()]
