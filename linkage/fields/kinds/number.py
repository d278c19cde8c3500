"""A measured or counted number in an extra column, such as a height. Near values count for something."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from undercount.linkage.fields.comparison import NOT_COMPARED, Level, Outcomes, Rows
from undercount.linkage.fields.values import ValueComparison

_THOUSANDS = re.compile(r"(?<=\d)[ ٬'](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}(?!\d)")  # 3,200 is thousands here and a fraction there
_NUMBER = re.compile(r"([-+−]?\d+(?:[.,٫]\d+)?) ?[^\W\d]*\.?")  # with its unit, if any
_VERY_NEAR, _NEAR = 0.02, 0.1  # shares of all records that lie between the two, so that no unit is needed


@dataclass(frozen=True, kw_only=True)
class Number(ValueComparison):
    kind: ClassVar = "number"
    levels: ClassVar = (
        NOT_COMPARED,
        Level("same", "same", 0.6, alike=True, scale=1),
        Level("very_near", "very near", 0.25, alike=True, capped=False),
        Level("near", "near", 0.1, alike=True, capped=False),
        Level("different", "different", 0.05, contradicts=True),
    )

    @classmethod
    def parse(cls, text: str) -> str | None:
        if _EITHER_WAY.match(text):
            return None
        found = _NUMBER.fullmatch(_THOUSANDS.sub("", text))
        return f"{float(re.sub('[,٫]', '.', found[1]).replace('−', '-')):.15g}" if found else None

    @cached_property
    def _shares_below(self) -> tuple[np.ndarray, np.ndarray]:
        """By value: the share of records under it, and that up to and with it."""
        order = np.argsort(self.each(float))
        shares = np.bincount(self.key[self.key >= 0], minlength=len(order)) / np.count_nonzero(self.key >= 0)
        up_to = np.empty(len(order))
        up_to[order] = np.cumsum(shares[order])
        return up_to - shares, up_to

    def compare_values(self, a: Rows, b: Rows, outcomes: Outcomes) -> None:
        under, up_to = self._shares_below
        between = np.maximum(under[a] - up_to[b], under[b] - up_to[a])
        outcomes.add("same", a == b, a)
        outcomes.add("very_near", between < _VERY_NEAR)
        outcomes.add("near", between < _NEAR)
        outcomes.add("different", True)
