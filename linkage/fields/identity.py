"""Compares national ids and sex."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from rapidfuzz.distance import OSA
from rapidfuzz.process import cdist, cpdist

from undercount.linkage.fields.comparison import (
    FINE,
    NOT_COMPARED,
    Comparison,
    Level,
    Outcome,
    Outcomes,
    Rows,
    chance_table,
    people_by_value,
)
from undercount.linkage.fields.texts import recurrence_chances
from undercount.schemas.arrays import distinct, to_numpy

ID_LEVELS = (
    NOT_COMPARED,
    Level("same", 0.94, alike=True),
    Level("one digit apart", 0.045, alike=True, capped=False),
    Level("two digits apart", 0.005, alike=True, capped=False),
    Level("different", 0.005),
    Level("different, and both valid", 0.003),
    Level("a child with an adult's id", 1, group=1),
)
_BORROWED_ID_SCALE = 10  # the id shows that they are kin, which explains all else that they share
SEX_LEVELS = (
    NOT_COMPARED,
    Level("same", 0.985, alike=True, capped=False),
    Level("different", 0.015),
    Level("same, as the given names imply", 0.985, alike=True, group=1),
    Level("different, despite the given names", 0.015, group=1),
)


@dataclass(frozen=True)
class IdComparison(Comparison):
    texts: NDArray[np.object_]
    valid: NDArray[np.bool_]  # per record: passes the study's checksum
    levels: ClassVar = ID_LEVELS

    def compare(self, left: Rows, right: Rows) -> Outcome:
        a, b = self.key[left], self.key[right]
        known = (a >= 0) & (b >= 0)
        rows = np.flatnonzero(known & (a != b))
        distance = np.zeros(len(a), np.int32)
        if len(rows):
            distance[rows] = cpdist(
                self.texts[a[rows]].tolist(), self.texts[b[rows]].tolist(), scorer=OSA.distance
            )
        outcomes = Outcomes(self.levels, len(a))
        outcomes.add("same", known & (a == b), a)
        outcomes.add(
            "different, and both valid", known & self.valid[left] & self.valid[right] & (distance > 1)
        )
        outcomes.add("one digit apart", distance == 1)
        outcomes.add("two digits apart", distance == 2)
        outcomes.add("different", known)
        return outcomes.result()

    def chances(self, person: Rows) -> NDArray[np.float32]:
        together, apart, _ = recurrence_chances(
            people_by_value(self.key, person, len(self.texts)), newness=0.02
        )
        return chance_table(together, apart)


@dataclass(frozen=True)
class SexComparison(Comparison):
    levels: ClassVar = SEX_LEVELS

    def compare(self, left: Rows, right: Rows) -> Outcome:
        a, b = self.key[left], self.key[right]
        outcomes = Outcomes(self.levels, len(a))
        outcomes.add("same", (a >= 0) & (a == b))
        outcomes.add("different", (a >= 0) & (b >= 0))
        return outcomes.result()

    def chances(self, person: Rows) -> NDArray[np.float32]:
        return chance_table(np.empty(0))


def id_comparison(records: pa.Table) -> IdComparison:
    texts, codes = distinct(records["national_id"])
    key = _known_codes(texts, codes)
    comparison = IdComparison(
        "national_id",
        texts=np.array(texts, object),
        valid=to_numpy(records["national_id_valid"]),
        rank=np.where(key >= 0, FINE, 0).astype(np.int8),
        key=key,
        scale=np.empty(0),
    )
    # Ids issued in sequence lie close together, so how often strangers' ids nearly agree is measured.
    held = [text for text in texts if text]
    sample = held[:: len(held) // 100 + 1], held[:: len(held) // 20_000 + 1]
    distance = cdist(*sample, scorer=OSA.distance, score_cutoff=2, dtype=np.uint8)
    one, two = ((np.count_nonzero(distance == steps) + 0.1) / (distance.size + 1e4) for steps in (1, 2))
    both_valid = comparison.valid[key >= 0].mean() ** 2
    scale = [1, 1, one, max(one, two), max(1 - both_valid, 0.05), max(both_valid, 0.5), _BORROWED_ID_SCALE]
    return replace(comparison, scale=np.array(scale))


def sex_comparison(records: pa.Table) -> SexComparison:
    key = _known_codes(*distinct(records["sex"]))
    shares = (np.bincount(key[key >= 0]) + 1) / (np.count_nonzero(key >= 0) + 2)
    same = float(np.clip((shares**2).sum(), 0.5, 0.98))
    # Namesakes are nearly always of one sex, so between them sex adds little.
    scale = np.array([1, same, 1 - same, 0.96, 0.04])
    return SexComparison("sex", np.where(key >= 0, FINE, 0).astype(np.int8), key, scale)


def _known_codes(texts: list[str], codes: np.ndarray) -> NDArray[np.int32]:
    return np.where(codes == texts.index(""), -1, codes).astype(np.int32) if "" in texts else codes
