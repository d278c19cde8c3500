"""A base for kinds that compare one plain value with another."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import (
    FINE,
    MISSING,
    NO_TERM,
    Comparison,
    Outcome,
    Outcomes,
    Rows,
    frequency_table,
    people_by_value,
)
from undercount.linkage.fields.source import Source
from undercount.schemas.arrays import distinct

_UNSEEN_VALUES = 100  # in a small study, most values that a person could have are not in the data
_FEW_SINGLES = 5  # added to the values met once, so that a handful of them gives no extreme discount
_DISCOUNTS = (0.002, 0.95)  # a value met once stands for between this much of a person, and this much


@dataclass(frozen=True, kw_only=True)
class ValueComparison(Comparison):
    """A kind gives `kind`, `levels` and `compare_values`. A term is a position in `values`."""

    for_extras: ClassVar = True

    values: NDArray[np.object_]  # the distinct texts, sorted; `key` is each record's position among them

    @classmethod
    def from_column(cls, name: str, column: pa.ChunkedArray, source: Source) -> Self:
        values, key = sorted_codes(column)
        return cls(name=name, rank=rank_of(key), key=key, values=values).measured(source)

    @abstractmethod
    def compare_values(self, a: Rows, b: Rows, outcomes: Outcomes) -> None:
        """Gives a level to every pair of `values[a]` and `values[b]`. None of them is missing."""

    def each(self, function: Callable[[str], object]) -> np.ndarray:
        """The function of every distinct value."""
        return np.array([function(text) for text in self.values])

    def compare(self, left: Rows, right: Rows) -> Outcome:
        a, b = self.key[left], self.key[right]
        known = np.flatnonzero((a >= 0) & (b >= 0))
        outcomes = Outcomes(self, len(known))
        self.compare_values(a[known], b[known], outcomes)
        level, term = np.full(len(a), MISSING, np.uint8), np.full(len(a), NO_TERM, np.int32)
        level[known], term[known] = outcomes.result()
        return level, term

    def frequencies(self, person: Rows) -> NDArray[np.float32]:
        together, apart, _ = term_frequencies(people_by_value(self.key, person, len(self.values)))
        return frequency_table(together, apart)


def sorted_codes(column: pa.ChunkedArray) -> tuple[NDArray[np.object_], NDArray[np.int32]]:
    """The distinct texts in order, and each row's position among them; -1 where missing."""
    texts, codes = distinct(column)
    values = sorted(filter(None, texts))
    number = {text: index for index, text in enumerate(values)}
    return np.array(values, object), np.array([number.get(text, -1) for text in texts], np.int32)[codes]


def known_codes(texts: list[str], codes: np.ndarray) -> NDArray[np.int32]:
    return np.where(codes == texts.index(""), -1, codes).astype(np.int32) if "" in texts else codes


def rank_of(key: np.ndarray) -> NDArray[np.int8]:
    return np.where(key >= 0, FINE, MISSING).astype(np.int8)


def term_frequencies(people: np.ndarray, newness: float = 1.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The chance that another person has each value: with its holders as counted, with one fewer, and plain.

    The first two are discounted by Good and Turing's rule, since a value met once is mostly far rarer
    than one in all the people seen. `newness` is how many repeats are assumed before any is seen.
    """
    once, twice = np.count_nonzero(people == 1), np.count_nonzero(people == 2)
    discount = 1 - np.clip((2 * twice + newness) / (once + _FEW_SINGLES), *_DISCOUNTS)
    total = people.sum() * (1 + _UNSEEN_VALUES * once / max(people.sum(), 1) ** 2)
    together, apart = np.maximum(people, 1), np.maximum(people - 1, 1)
    return (together - discount) / total, (apart - discount) / total, together / total
