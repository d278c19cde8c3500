"""A date in an extra column, such as that of an injury or of the registration."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pyarrow as pa

from undercount.linkage.fields import screen_words
from undercount.linkage.fields.dates import (
    DATE_LEVELS,
    RANK_OF_PRECISION,
    DateComparison,
    numbered_days,
    windows,
)
from undercount.linkage.fields.dating import DAY, MONTH, NO_DAY, UNKNOWN, YEAR, Dates
from undercount.linkage.fields.source import Source
from undercount.linkage.fields.values import sorted_codes
from undercount.schemas.calendars import calendar_parts

_LONGEST_MONTH = 32  # days, as in Bikram Sambat
_WINDOW_DAYS = 8  # as for a date of death


@dataclass(frozen=True, kw_only=True)
class Date(DateComparison):
    """A cell is a Gregorian day, or the first and last day that it can mean, as 2024-03-20/2024-04-19."""

    kind: ClassVar = "date"
    can_identify: ClassVar = False
    for_extras: ClassVar = True
    smoothing: ClassVar = 15
    levels: ClassVar = DATE_LEVELS

    @classmethod
    def from_column(cls, name: str, column: pa.ChunkedArray, source: Source) -> Self:
        values, code = sorted_codes(column)
        first, last = np.array([(text[:10], text[-10:]) for text in values], "M8[D]").astype(np.int32)[code].T
        precision = np.select(
            [code < 0, first == last, last - first < _LONGEST_MONTH], [UNKNOWN, DAY, MONTH], YEAR
        )
        day = (first + last) // 2
        parts = np.stack(calendar_parts(day, "gregorian"), axis=1).astype(np.int16)
        nowhere, gregorian = np.full(len(day), NO_DAY, np.int32), np.zeros(len(day), np.int8)
        days = numbered_days(
            Dates(precision.astype(np.int8), day, code >= 0, nowhere, gregorian, parts[None])
        )
        rank = RANK_OF_PRECISION[precision]
        return cls(name=name, rank=rank, key=days["codes"], **days).measured(source)

    def blocking_keys(self) -> dict[str, np.ndarray]:
        whole = self.dates.precision == DAY
        return windows(f"{self.name} within {_WINDOW_DAYS // 2} days", self.dates.day, whole, _WINDOW_DAYS)

    def screened(self) -> screen_words.Screened:
        return self._packed(screen_words.DEATH, self.dates.day, self._worth())
