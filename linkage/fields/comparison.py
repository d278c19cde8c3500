"""What a kind of field provides.

A pair of values falls in a level. Its likelihood ratio is

    m[level] / (scale[level] * frequency[term])

`m` is the share of one person's pairs at that level, and is learned. The term is the value whose frequency
says how easily two different people would be so alike. `scale` makes the ratio average one over non-matches,
as a likelihood ratio must.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage import priors
from undercount.linkage.fields.screen_words import Screened, pack_codes
from undercount.linkage.fields.source import Source
from undercount.linkage.priors import Sharer
from undercount.schemas.sorting import sorted_distinct

Rows = NDArray[np.int32]
Outcome = tuple[NDArray[np.uint8], NDArray[np.int32]]  # level and term, per pair

MISSING = 0  # the first level of every field, and the rank of a record that has no value
COARSE, FINE = 1, 2  # the other ranks: an age is coarse beside a date of birth
NO_TERM = -1  # the last entry of every table of frequencies, which is 1
_RANDOM_PAIRS = 20_000  # enough to measure a level that one non-match in a thousand reaches
_FEW_HOLDERS = 20  # records with the usual value of a field that points to one person or household
_UNSEEN_PAIRS = 20  # so that a level which no random pair reached is still not impossible


@dataclass(frozen=True)
class Level:
    id: str  # stored with fitted models: never change or reuse one
    label: str  # for people
    prior: float  # m before any learning; normalised within the group
    alike: bool = False  # the values agree, if not exactly
    contradicts: bool = False  # they have nothing in common; the last such level is the worst of its group
    group: str = ""  # levels that the same forms of value can reach, such as a date against an age
    scale: float | None = None  # where it is known and need not be measured
    least_scale: float = 0.0  # for what counts against a link even if few non-matches in the study show it
    capped: bool = True  # the ratio may not pass one over the term's frequency
    rules_out: bool = False  # never one person, even through a third record, unless an auditor says so

    @cached_property
    def full_id(self) -> str:
        return f"{self.group}/{self.id}" if self.group else self.id

    @property
    def is_error(self) -> bool:
        return self.prior < priors.ERROR_LEVELS_BELOW


NOT_COMPARED = Level("missing", "missing", 1, group="none", scale=1)


class Outcomes:
    """Fills in the levels of many pairs by tests in order: the first that a pair passes decides."""

    def __init__(self, comparison: "Comparison", size: int, group: str = "") -> None:
        self._comparison, self._prefix = comparison, f"{group}/" if group else ""
        self.level = np.zeros(size, np.uint8)
        self.term = np.full(size, NO_TERM, np.int32)

    def add(self, level: str, passed: np.ndarray | np.bool_ | bool, term: np.ndarray | None = None) -> None:
        if self._prefix + level in self._comparison.unfitted:
            return
        rows = np.flatnonzero((self.level == MISSING) & passed)
        self.level[rows] = self._comparison.number(self._prefix + level)
        if term is not None:
            self.term[rows] = term[rows]

    def result(self) -> Outcome:
        return self.level, self.term


@dataclass(frozen=True)
class Joint:
    """Some pairs, with their outcomes in every field by its name, for a kind to revise in place."""

    fields: dict[str, "Comparison"]
    left: Rows
    right: Rows
    level: dict[str, NDArray[np.uint8]]
    term: dict[str, NDArray[np.int32]]

    def alike(self, name: str) -> NDArray[np.bool_]:
        """False for all, if the study has no such field."""
        if name not in self.fields:
            return np.zeros(len(self.left), bool)
        return self.fields[name].flags("alike")[self.level[name]]


@dataclass(frozen=True, kw_only=True)
class Comparison(ABC):
    """One field of a study's records. Its attributes are stored with the run, so they are arrays, numbers,
    texts, or dataclasses of those."""

    kind: ClassVar[str]  # stored with fitted models, and named under `kinds` in a study file
    levels: ClassVar[tuple[Level, ...]]  # the first is NOT_COMPARED
    order: ClassVar[int] = 100  # kinds are shown, and revised, from the lowest up
    for_extras: ClassVar[bool] = False  # an extra column can be of this kind
    can_identify: ClassVar[bool] = True  # a value may say who the person was; a day or a place does not

    name: str
    rank: NDArray[np.int8]  # per record: MISSING, COARSE or FINE
    key: NDArray[np.int32]  # per record: equal for much the same value; -1 where missing
    scale: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))  # per level
    follows: str = ""  # a field that this one says again: it counts only where that does not
    refines: str = ""  # a place or a day that this one narrows down
    unfitted: frozenset[str] = frozenset()  # levels that are newer than the stored model which this is from

    # How it is read.

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        """The fields of this kind among the record's own columns."""
        return []

    @classmethod
    def parse(cls, text: str) -> str | None:
        """A cell of an extra column as it is to be kept; None if it is unreadable.

        `text` is folded, and a whole number has lost its leading zeros and any `.0`.
        """
        return text

    @classmethod
    def from_column(cls, name: str, column: pa.ChunkedArray, source: Source) -> Self:
        """An extra column, whose cells are what `parse` gave."""
        raise TypeError(f"an extra column cannot be of the kind {cls.kind}")

    # How it is compared.

    @abstractmethod
    def compare(self, left: Rows, right: Rows) -> Outcome: ...

    @abstractmethod
    def frequencies(self, person: Rows) -> NDArray[np.float32]:
        """By term: row 0 for a pair now held to be one person, row 1 for a pair held to be two."""

    @classmethod  # noqa: B027
    def revise(cls, pairs: Joint) -> None:
        """Changes the outcomes that another field casts in a different light."""

    # How it is blocked on and screened.

    def blocking_keys(self) -> dict[str, np.ndarray]:
        """By label, a small whole number for each record; -1 where missing."""
        return {self.name: self.key}

    def screened(self) -> Screened | None:
        """None leaves the field out of the rough score."""
        return pack_codes(self.key)

    # Who shares it.

    @property
    def shared_by(self) -> Sharer:
        return Sharer.HOUSEHOLD

    def sharing_keys(self) -> list[np.ndarray]:
        """Each record's own key, then the vaguer keys that it answers to; -1 for none."""
        return [self.key]

    def identifies(self) -> NDArray[np.bool_]:
        """Per record, whether its value says who the person was."""
        if not self.can_identify:
            return np.zeros(len(self.rank), bool)
        holders = np.bincount(self.key + 1)[self.key + 1]
        return (self.rank != MISSING) & (np.median(holders[self.key >= 0]) <= _FEW_HOLDERS)

    # For kinds to use.

    @classmethod
    def number(cls, full_id: str) -> int:
        return [level.full_id for level in cls.levels].index(full_id)

    @classmethod
    def flags(cls, flag: str) -> NDArray[np.bool_]:
        return np.array([getattr(level, flag) for level in cls.levels], bool)

    @classmethod
    def same_group(cls) -> NDArray[np.bool_]:
        """(level, level)"""
        groups = np.array([level.group for level in cls.levels])
        return groups[:, None] == groups

    def measured(self, source: Source) -> Self:
        """With each level's scale, from pairs of records taken as if at random."""
        rows = source.shuffled[self.rank[source.shuffled] != MISSING][:_RANDOM_PAIRS]
        if len(rows) < 2:
            return replace(self, scale=np.ones(len(self.levels)))
        steps = 1 + np.arange(min(_RANDOM_PAIRS // len(rows), len(rows) - 1))
        others = rows[(np.arange(len(rows)) + steps[:, None]) % len(rows)]
        level, term = self.compare(np.tile(rows, len(steps)), others.ravel())
        frequency = self.frequencies(np.arange(len(self.rank), dtype=np.int32))[0][term]
        in_group = self.same_group() @ np.bincount(level, minlength=len(self.levels))
        scale = np.bincount(level, 1 / frequency, len(self.levels)) / np.maximum(in_group, 1)
        scale = np.maximum(scale, 1 / (in_group + _UNSEEN_PAIRS))
        known = [entry.scale or value for entry, value in zip(self.levels, scale, strict=True)]
        return replace(self, scale=np.array(known))


def people_by_value(codes: np.ndarray, person: Rows, size: int) -> NDArray[np.float64]:
    leader = person == np.arange(len(person))
    rest = np.flatnonzero((codes != codes[person]) & (codes >= 0))
    held = sorted_distinct(person[rest].astype(np.int64) << 32 | codes[rest]) & 0xFFFFFFFF
    return np.bincount(np.append(codes[leader & (codes >= 0)], held), minlength=size).astype(np.float64)


def frequency_table(together: np.ndarray, apart: np.ndarray | None = None) -> NDArray[np.float32]:
    rows = [np.append(row, 1.0) for row in (together, together if apart is None else apart)]
    return np.minimum(rows, 1.0).astype(np.float32)
