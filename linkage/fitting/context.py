"""What a pair is worth, and what further pairs it calls for, given the people that its records are in."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.engines.engine import Held
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Compared
from undercount.linkage.fitting.pairs import slices
from undercount.linkage.model.model import patterns_of
from undercount.linkage.pair_keys import PairKeys, ends, pair_keys
from undercount.schemas.sorting import sorted_distinct, stable_order

Links = tuple[Rows, Rows, np.ndarray]  # pairs that are in one person, and their odds


def links_among(compared: Compared, odds: np.ndarray, person: Rows) -> Links:
    linked = np.flatnonzero(person.take(compared.left) == person.take(compared.right))
    return compared.left[linked], compared.right[linked], odds[linked]


@dataclass(frozen=True)
class Context:
    person: Rows
    bit: NDArray[np.int32]  # per record, of its register
    pattern: NDArray[np.int32]  # per record, of its person's registers
    hold: NDArray[np.float32]  # per record: how firmly its person holds it
    weakest: NDArray[np.float32]  # per person: the least of its records' holds
    repeat_cost: np.float32  # of a person's second record in one register

    def odds(self, compared: Compared, alone: np.ndarray) -> np.ndarray:
        """Log odds of the likeliest move that would join each pair. `alone` are those of the pair itself."""
        person, bit, pattern, repeat_cost = self.person, self.bit, self.pattern, self.repeat_cost
        odds = np.full(len(alone), np.inf, np.float32)
        for rows in slices(len(alone)):
            left, right = compared.left[rows], compared.right[rows]
            apart = np.flatnonzero(person.take(left) != person.take(right))
            left, right = left[apart].astype(np.intp), right[apart].astype(np.intp)
            one, two = person[left].astype(np.intp), person[right].astype(np.intp)
            # A pair within one register already bears the cost of one duplicate.
            borne = repeat_cost * (bit[left] == bit[right])
            cost = repeat_cost * np.bitwise_count(pattern[one] & pattern[two]) - borne  # of merging the two
            for mover, target in ((left, two), (right, one)):
                crowding = np.minimum(repeat_cost, self.weakest[target]) * (
                    (pattern[target] & bit[mover]) > 0
                )
                cost = np.minimum(cost, self.hold[mover] + crowding - borne)
            odds[rows][apart] = alone[rows][apart] - np.maximum(cost, 0)
        return odds


def context_of(
    links: list[Held[Links]], person: Rows, register: np.ndarray, repeat_cost: np.float32
) -> Context:
    bit, pattern = 1 << register.astype(np.int32), patterns_of(person, register)
    hold, weakest = np.zeros(len(person), np.float32), np.full(len(person), np.inf, np.float32)
    for left, right, odds in (some.get() for some in links):
        np.maximum.at(hold, left, odds)
        np.maximum.at(hold, right, odds)
    np.minimum.at(weakest, person, hold)
    return Context(person, bit, pattern, hold, weakest, repeat_cost)


class Members:
    """Each person's records."""

    def __init__(self, person: Rows) -> None:
        self._person, self._records = person, stable_order(person).astype(np.int32)
        self._sizes = np.bincount(person, minlength=len(person)).astype(np.int32)
        self._last = np.cumsum(self._sizes, dtype=np.int32)

    def implied_pairs(self, left: Rows, right: Rows) -> PairKeys:
        """Each of these pairs' records with the other's whole person."""
        parts = [self._implied(left[rows], right[rows]) for rows in slices(len(left))]
        return parts[0] if len(parts) == 1 else sorted_distinct(np.concatenate(parts))

    def _implied(self, one: Rows, two: Rows) -> PairKeys:
        person, sizes = self._person, self._sizes
        record, target = np.append(one, two), person.take(np.append(two, one))
        wanted = sizes.take(target) > 1 + (person.take(record) == target)  # else the pair is all there is
        record, target = ends(sorted_distinct((record.astype(np.int64) << 32 | target).compress(wanted)))
        repeats = sizes[target]
        places = np.repeat(self._last[target] - np.cumsum(repeats), repeats) + np.arange(repeats.sum())
        record, other = np.repeat(record, repeats), self._records[places]
        return sorted_distinct(pair_keys(record, other).compress(record != other))
