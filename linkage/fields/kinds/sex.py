"""Sex."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import (
    NOT_COMPARED,
    Comparison,
    Joint,
    Level,
    Outcome,
    Outcomes,
    Rows,
    frequency_table,
)
from undercount.linkage.fields.source import Source
from undercount.linkage.fields.values import rank_of, sorted_codes
from undercount.linkage.priors import Sharer

_NAMESAKES_OF_ONE_SEX = 0.96  # so between namesakes, sex adds little
_SAME_BY_CHANCE = (0.5, 0.98)  # a list of men may still hold a woman


@dataclass(frozen=True, kw_only=True)
class Sex(Comparison):
    kind: ClassVar = "sex"
    can_identify: ClassVar = False
    order: ClassVar = 40
    levels: ClassVar = (
        NOT_COMPARED,
        Level("same", "same", 0.985, alike=True, capped=False),
        Level("different", "different", 0.015, contradicts=True),
        Level("same", "same, as the given names imply", 0.985, alike=True, group="namesakes"),
        Level("different", "different, despite the given names", 0.015, contradicts=True, group="namesakes"),
    )

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        _, key = sorted_codes(source.records["sex"])
        shares = (np.bincount(key[key >= 0]) + 1) / (np.count_nonzero(key >= 0) + 2)
        same = float(np.clip((shares**2).sum(), *_SAME_BY_CHANCE))
        scale = np.array([1, same, 1 - same, _NAMESAKES_OF_ONE_SEX, round(1 - _NAMESAKES_OF_ONE_SEX, 6)])
        return [cls(name="sex", rank=rank_of(key), key=key, scale=scale)]

    def compare(self, left: Rows, right: Rows) -> Outcome:
        a, b = self.key[left], self.key[right]
        outcomes = Outcomes(self, len(a))
        outcomes.add("same", (a >= 0) & (a == b))
        outcomes.add("different", (a >= 0) & (b >= 0))
        return outcomes.result()

    def frequencies(self, person: Rows) -> NDArray[np.float32]:
        return frequency_table(np.empty(0))

    @classmethod
    def revise(cls, pairs: Joint) -> None:
        level, namesakes = pairs.level["sex"], pairs.alike("given_name")
        for outcome in ("same", "different"):
            level[namesakes & (level == cls.number(outcome))] = cls.number(f"namesakes/{outcome}")

    def screened(self) -> None:
        return None

    @property
    def shared_by(self) -> Sharer:
        return Sharer.NOBODY
