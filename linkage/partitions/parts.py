"""A part of the linking problem: records that share no promising pair with any others."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import FINE, Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.fields.hashing import Hashes
from undercount.linkage.model.model import ChanceAgreement, Pairs, prepare_pairs
from undercount.schemas.sorting import stable_order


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
