"""Counts, for each record, the other people who have its values in some fields."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import Rows
from undercount.schemas.sorting import numbered


@dataclass(frozen=True)
class Groups:
    """Records by their values in some fields. A record is entered under its own values, and then under each
    vaguer form of them, so that one with only a month or one surname finds all who could be meant.

    A group with only one given name holds nobody's kin, and is left out. Most are such.
    """

    complete: NDArray[np.bool_]  # per record: it has all the fields
    record: NDArray[np.int32]  # per entry
    own: NDArray[np.bool_]  # per entry: it is under the record's own values
    group: NDArray[np.int32]
    namesakes: NDArray[np.int32]  # the group, divided by given name

    def others(self, person: Rows, weight: np.ndarray, several_names: np.ndarray) -> np.ndarray:
        """Other people in each record's group. A namesake is left out: it may be the same person,
        unlinked."""
        weight = weight[self.record]
        alike = _totals(self.group, weight) - _totals(self.namesakes, weight)
        if (entries := several_names[self.record]).any():  # nor do a person's own other names count
            people = person[self.record[entries]]
            group, namesakes = (_numbered([people, key[entries]]) for key in (self.group, self.namesakes))
            alike[entries] -= _totals(group, weight[entries]) - _totals(namesakes, weight[entries])
        others = np.zeros(len(person), np.float32)
        others[self.record[self.own]] = np.maximum(alike[self.own], 0)
        return others


def group_records(given: np.ndarray, fields: list[list[np.ndarray]]) -> Groups:
    """`fields` holds each field's sharing keys."""
    complete = np.all([keys[0] >= 0 for keys in fields], axis=0)
    record = np.flatnonzero(complete).astype(np.int32)
    values = np.zeros(len(record), np.int64)
    for own_key, *vaguer in fields:
        held = [np.flatnonzero(key[record] >= 0) for key in vaguer]
        more = [_mix([values[at], key[record[at]]]) for key, at in zip(vaguer, held, strict=True)]
        values = _mix([values, own_key[record]])
        if vaguer:
            values, record = (
                np.concatenate([values, *more]),
                np.concatenate([record, *(record[at] for at in held)]),
            )
    group, names = _numbered([values]), given[record]
    one_name = np.zeros(len(group), names.dtype)
    one_name[group] = names
    kept = np.flatnonzero(np.bincount(group, names != one_name[group])[group])
    own = kept < np.count_nonzero(complete)
    return Groups(
        complete, record[kept], own, _numbered([group[kept]]), _numbered([group[kept], names[kept]])
    )


def share_alike(keys: list[np.ndarray], weight: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """For the records asked about, the share of people who answer to their key in one field."""
    size = max(int(key.max(initial=0)) for key in keys) + 2
    totals = np.sum([np.bincount(key + 1, weight, size) for key in keys], axis=0)
    return totals[keys[0][asked] + 1] / max(weight[keys[0] >= 0].sum(), 1)


def _totals(group: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return np.bincount(group, weight)[group]


def _mix(keys: list[np.ndarray]) -> np.ndarray:
    return reduce(lambda mixed, key: mixed * np.int64(0x1E3779B97F4A7C15) + key, keys)


def _numbered(keys: list[np.ndarray]) -> NDArray[np.int32]:
    return numbered(_mix(keys)).number.astype(np.int32)
