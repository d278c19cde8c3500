"""Cuts the linking problem into parts that share no promising pair."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import FINE, Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.fields.hashing import Hashes, as_shares
from undercount.linkage.model.model import ChanceAgreement, Pairs, prepare_pairs
from undercount.linkage.partitions.components import components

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
class Problem:
    evidence: Evidence
    compared: Compared
    promising: NDArray[np.bool_]
    verdict: NDArray[np.float32]
    chance: ChanceAgreement

    def parts(self, person: Rows, most_records: int | None = None) -> Iterator[Part]:
        """All the records, or whole groups that hold about `most_records` of them, taken evenly."""
        left, right, size = self.compared.left, self.compared.right, len(person)
        group = components(person, left[self.promising], right[self.promising])
        records = np.flatnonzero(
            as_shares(self.evidence.hashes[group]) < (most_records or size) / max(size, 1)
        )
        records = records[np.argsort(group[records], kind="stable")].astype(np.int32)
        position = np.full(size, -1, np.int32)
        position[records] = np.arange(len(records))
        bounds = np.append(np.flatnonzero(group[records] == records), len(records))
        inside = np.flatnonzero((group[left] == group[right]) & (position[left] >= 0))
        inside = inside[np.argsort(position[left[inside]], kind="stable")]
        count = len(records) // _RECORDS_PER_PART + 1
        cuts = np.unique(np.searchsorted(bounds, np.linspace(0, len(records), count + 1)))
        pair_cuts = np.searchsorted(position[left[inside]], bounds[cuts])
        for index in range(len(cuts) - 1):
            own = bounds[cuts[index] : cuts[index + 1] + 1]
            rows = inside[pair_cuts[index] : pair_cuts[index + 1]]
            yield self._part(records[own[0] : own[-1]], own - own[0], rows, position, person)

    def _part(
        self, records: np.ndarray, bounds: np.ndarray, rows: np.ndarray, place: Rows, person: Rows
    ) -> Part:
        compared = self.compared.take(rows)
        first = place[records[0]]
        left, right = place[compared.left] - first, place[compared.right] - first
        ends, others = np.concatenate([right, left]), np.concatenate([left, right])
        order = np.argsort(ends.astype(np.int64) << 32 | others)
        ranks = [field.rank[records] for field in self.evidence.fields.values()]
        return Part(
            records,
            bounds,
            self.evidence.hashes[records],
            self.evidence.register[records],
            np.stack([*ranks, np.full(len(records), FINE, np.int8)], axis=1),
            place[person[records]] - first,
            left,
            right,
            prepare_pairs(self.evidence, compared, self.chance),
            self.promising[rows],
            self.verdict[rows],
            first=np.append(0, np.cumsum(np.bincount(ends, minlength=len(records)))),
            neighbour=others[order],
            pair=(order % max(len(rows), 1)).astype(np.int32),
        )
