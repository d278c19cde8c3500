"""What every field's comparison provides.

A pair of values falls in a level. Its likelihood ratio is

    m[level] / (scale[level] * chance[witness])

`m` is the share of one person's pairs at that level, and is learned. The witness is the value whose
commonness says how easily two strangers would be so alike. `scale` makes the ratio average one over
strangers, as a likelihood ratio must.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from undercount.schemas.arrays import sorted_distinct

Rows = NDArray[np.int32]
Outcome = tuple[NDArray[np.uint8], NDArray[np.int32]]  # level and witness, per pair

MISSING = 0  # the first level of every field
NO_WITNESS = -1  # the last entry of every table of chances, which is 1
COARSE, FINE = 1, 2
_STRANGER_PAIRS = 20_000


@dataclass(frozen=True)
class Level:
    label: str
    prior: float  # m before any learning; normalised within the group
    alike: bool = False
    group: int = 0  # levels that the same kinds of value can reach, such as a date against an age
    scale: float | None = None  # where it is known and not measured
    capped: bool = True  # m is not allowed to exceed the scale

    @property
    def slip(self) -> bool:
        return self.prior < 0.1


NOT_COMPARED = Level("missing", 1, group=9, scale=1)


@dataclass(frozen=True)
class Comparison(ABC):
    name: str
    rank: NDArray[np.int8]  # per record: MISSING, COARSE or FINE
    key: NDArray[np.int32]  # per record: equal for much the same value; -1 where missing
    scale: NDArray[np.float64]  # per level
    levels: ClassVar[tuple[Level, ...]]

    @abstractmethod
    def compare(self, left: Rows, right: Rows) -> Outcome: ...

    @abstractmethod
    def chances(self, person: Rows) -> NDArray[np.float32]:
        """By witness: row 0 for a pair now held to be one person, row 1 for a pair held to be two."""


class Outcomes:
    """Fills in the levels of many pairs by tests in order: the first that a pair passes decides."""

    def __init__(self, levels: tuple[Level, ...], size: int, group: int = 0) -> None:
        self._numbers = {level.label: n for n, level in enumerate(levels) if level.group == group}
        self.level = np.zeros(size, np.uint8)
        self.witness = np.full(size, NO_WITNESS, np.int32)

    def add(
        self, label: str, passed: np.ndarray | np.bool_ | bool, witness: np.ndarray | None = None
    ) -> None:
        rows = np.flatnonzero((self.level == MISSING) & passed)
        self.level[rows] = self._numbers[label]
        if witness is not None:
            self.witness[rows] = witness[rows]

    def result(self) -> Outcome:
        return self.level, self.witness


def level_number(levels: tuple[Level, ...], label: str, group: int = 0) -> int:
    return next(n for n, level in enumerate(levels) if (level.label, level.group) == (label, group))


def patterns_of(person: Rows, register: np.ndarray) -> NDArray[np.int32]:
    """Per record, a bit for each register that its person is in."""
    patterns = np.zeros(len(person), np.int32)
    np.bitwise_or.at(patterns, person, 1 << register.astype(np.int32))
    return patterns[person]


def people_by_value(codes: np.ndarray, person: Rows, size: int) -> NDArray[np.float64]:
    leader = person == np.arange(len(person))
    rest = np.flatnonzero((codes != codes[person]) & (codes >= 0))
    held = sorted_distinct(person[rest].astype(np.int64) << 32 | codes[rest]) & 0xFFFFFFFF
    return np.bincount(np.append(codes[leader & (codes >= 0)], held), minlength=size).astype(np.float64)


def chance_table(together: np.ndarray, apart: np.ndarray | None = None) -> NDArray[np.float32]:
    rows = [np.append(row, 1.0) for row in (together, together if apart is None else apart)]
    return np.minimum(rows, 1.0).astype(np.float32)


def stranger_scale(comparison: Comparison) -> NDArray[np.float64]:
    """Each level's scale, from pairs of records drawn at random."""
    levels = comparison.levels
    rows = np.flatnonzero(comparison.rank).astype(np.int32)
    left, right = np.random.default_rng(0).choice(rows, (2, min(_STRANGER_PAIRS, len(rows) ** 2)))
    level, witness = comparison.compare(left[left != right], right[left != right])
    chance = comparison.chances(np.arange(len(comparison.rank), dtype=np.int32))[0][witness]
    groups = np.array([entry.group for entry in levels])
    in_group = np.bincount(groups[level], minlength=groups.max() + 1)[groups]
    scale = np.bincount(level, 1 / chance, len(levels)) / np.maximum(in_group, 1)
    # A level that no sampled pair reached is still not impossible.
    scale = np.maximum(scale, 1 / (in_group + 20))
    return np.array([entry.scale or value for entry, value in zip(levels, scale, strict=True)])
