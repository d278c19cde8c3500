"""Where a chain stands: who is who, and its random numbers."""

from typing import NamedTuple

import numpy as np

from undercount.linkage.compiled import inlined
from undercount.schemas.links import MOST_RECORDS
from undercount.schemas.sorting import stable_order

MOST_OPTIONS = 256  # people that one record weighs joining


class State(NamedTuple):
    person: np.ndarray  # per record: the lowest record of its person
    ring: np.ndarray  # per record: the next record of its person, in a circle
    score: np.ndarray  # per person
    doubt: np.ndarray  # per record: the greatest chance of moving that it has had
    pace: np.ndarray  # per record: sweeps between its moves, a power of two
    random: np.ndarray  # the generator's one word of state
    groups: np.ndarray  # work space: (3, records)
    met: np.ndarray  # work space: per person, whether it is among the options
    options: np.ndarray  # work space
    option_scores: np.ndarray  # work space: (2, options)


def new_state(person: np.ndarray) -> State:
    order = stable_order(person).astype(np.int32)
    following = np.roll(order, -1)
    ring = np.empty(len(person), np.int32)
    ring[order] = np.where(person[following] == person[order], following, person[order])
    return State(
        person.astype(np.int32),
        ring,
        np.zeros(len(person)),
        np.zeros(len(person)),
        np.ones(len(person), np.int64),
        np.zeros(1, np.uint64),
        np.empty((3, 2 * MOST_RECORDS + 2), np.int64),
        np.zeros(len(person), bool),
        np.empty(MOST_OPTIONS, np.int64),
        np.empty((2, MOST_OPTIONS)),
    )


@inlined
def uniform(state: State) -> float:
    """SplitMix64, strictly between 0 and 1."""
    state.random[0] += np.uint64(0x9E3779B97F4A7C15)
    word = state.random[0]
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return (((word ^ word >> np.uint64(31)) >> np.uint64(12)) + 0.5) / 2.0**52


@inlined
def insert(group: np.ndarray, size: int, record: int) -> int:
    """Keeps the group sorted, so that a set of records has one score."""
    position = size
    while position > 0 and group[position - 1] > record:
        group[position] = group[position - 1]
        position -= 1
    group[position] = record
    return size + 1


@inlined
def gather(state: State, record: int, without: int, group: np.ndarray, size: int) -> int:
    """Adds the records of this record's person to the group."""
    member = record
    while True:
        if member != without:
            size = insert(group, size, member)
        member = state.ring[member]
        if member == record:
            return size


@inlined
def settle(state: State, group: np.ndarray, size: int, score: float) -> None:
    for position in range(size):
        state.person[group[position]] = group[0]
        state.ring[group[position]] = group[position + 1 if position + 1 < size else 0]
    if size:
        state.score[group[0]] = score
