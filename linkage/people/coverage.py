"""Which registers could have held each person, by what the study says that they cover."""

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.people.choosing import Codes, Spans
from undercount.linkage.people.periods import within
from undercount.linkage.registers.places import read_places
from undercount.schemas.study import Study


def coverage_of(
    study: Study, place: Codes, death: Spans, pattern: NDArray[np.int64]
) -> tuple[Codes, NDArray[np.int64], NDArray[np.bool_]]:
    """Each person's `coverage` stratum, the lists that cannot hold them, and whether one holds them anyway.

    One stratum for each set of covering lists is the fewest that keeps the structural zeros exact, wherever
    in a month a register starts. A list that holds a person covers them, whatever their place and date say.
    """
    outside, unsure = np.zeros_like(pattern), np.zeros_like(pattern)
    for position, (name, register) in enumerate(study.registers.items()):
        if register.covers is None:
            continue
        surely = possibly = np.ones(len(pattern), bool)
        if register.covers.period:
            surely, possibly = within(death, register.covers.period)
        if register.covers.places:
            spellings = read_places(study)
            places = {spellings.name_of(text, name) for text in register.covers.places}
            there = np.array([*(value in places for value in place.values), False])[place.codes]
            surely, possibly = surely & there, possibly & (there | (place.codes < 0))
        outside |= (~possibly).astype(np.int64) << position
        unsure |= (possibly & ~surely).astype(np.int64) << position

    known = unsure & ~pattern == 0
    uncovered = np.where(known, outside & ~pattern, 0)
    sets = np.flatnonzero(np.bincount(uncovered))
    labels = tuple(_label(lists, tuple(study.registers)) for lists in sets.tolist())
    return (
        Codes(np.where(known, np.searchsorted(sets, uncovered), -1), labels),
        uncovered,
        outside & pattern > 0,
    )


def _label(uncovered: int, names: tuple[str, ...]) -> str:
    absent = [name for position, name in enumerate(names) if uncovered >> position & 1]
    return f"without {' + '.join(absent)}" if absent else "all"
