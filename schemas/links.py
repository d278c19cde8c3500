"""What linking takes from auditors, and what it gives back. A record is its row in the records table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

MOST_RECORDS = 32  # of one person, exact copies aside; beyond it the evidence overflows a float


@dataclass(frozen=True)
class Constraint:
    """An auditor's word that two records are, or are not, one person."""

    left: int
    right: int
    same: bool


@dataclass(frozen=True)
class Answer:
    """An auditor's word on a pair that was drawn at random. It teaches the model, and binds nothing."""

    left: int
    right: int
    same: bool
    stands_for: float  # pairs: one over its chance of being drawn


PAIR_SCHEMA = pa.schema(
    [
        ("left", pa.int32()),
        ("right", pa.int32()),
        ("weight", pa.float32()),  # log10 of how much likelier the two records are for one person
        ("probability", pa.float32()),  # that they are one person, with every rival considered
        ("linked", pa.bool_()),  # in the published partition; the other pairs are near misses
    ]
)


@dataclass(frozen=True)
class Linkage:
    """Who is who. A person is labelled by one of their records; an excluded record stands alone."""

    person: NDArray[np.int32]  # (record,) the published partition
    probability: NDArray[np.float32]  # (record,) that it belongs with its published partners, or alone
    thin: NDArray[np.bool_]  # (record,) too little in it to link on
    # The records whose person is in doubt, with all who share a person with them, in a draw or as published.
    unsettled: NDArray[np.int32]
    draws: NDArray[np.int32]  # (draw, unsettled record) its person; all other records are as published
    pairs: pa.Table  # PAIR_SCHEMA
    # For JSON, with no personal data: converged, rounds, history [{round, people, change}],
    # blocking {keys, pairs, recall, recall_interval, sampled_records}, duplicate_rates {REGISTER: share},
    # mixing {chains, doubtful_pairs, stuck_pairs},
    # error_rates [{field, registers: [A, B], pairs, levels: {LEVEL: share}, disagreement}], warnings [text]
    model: dict[str, Any]


@dataclass(frozen=True)
class FieldEvidence:
    field: str
    level: str  # such as "same", "one letter apart", "different" or "missing"
    ratio: float  # how many times likelier this is for one person than for two
    sentence: str


@dataclass(frozen=True)
class PairEvidence:
    """The model's account of two records taken by themselves: odds = prior_odds x every ratio."""

    fields: tuple[FieldEvidence, ...]
    prior_odds: float
    odds: float
