"""Counts, for each record, the other people who have its values in some fields."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import Rows


@dataclass(frozen=True)
class Groups:
    """Records by their values in some fields. A record is entered under its own values, and then under each
    vaguer form of them, so that one with only a month or one surname finds all who could be meant."""

    complete: NDArray[np.bool_]  # per record; these have the first entries, in order
    record: NDArray[np.int32]  # per entry
    group: np.ndarray
    namesakes: np.ndarray  # the group, divided by given name

    def total(self, group: np.ndarray, weight: np.ndarray) -> np.ndarray:
        totals = np.zeros(len(self.complete))
        totals[self.complete] = np.bincount(group, weight[self.record])[
            group[: np.count_nonzero(self.complete)]
        ]
        return totals

    def others(self, person: Rows, weight: np.ndarray, several_names: np.ndarray) -> np.ndarray:
        """Other people in each record's group. A namesake is left out: it may be the same person,
        unlinked."""
        others = self.total(self.group, weight) - self.total(self.namesakes, weight)
        entries = several_names[self.record]
        if entries.any():
            record = self.record[entries]
            group, namesakes = (
                _number([person[record], key[entries]]) for key in (self.group, self.namesakes)
            )
            own = Groups(self.complete & several_names, record, group, namesakes)
            others -= own.total(group, weight) - own.total(namesakes, weight)
        return np.maximum(others, 0)


def group_records(given: np.ndarray, fields: list[list[np.ndarray]], *, by_name: bool = True) -> Groups:
    complete = np.all([keys[0] >= 0 for keys in fields], axis=0)
    record = np.flatnonzero(complete).astype(np.int32)
    mixed = np.zeros(len(record), np.int64)
    for keys in fields:
        held = [np.flatnonzero(key[record] >= 0) for key in keys]
        mixed = np.concatenate(
            [_mix([mixed[rows], key[record[rows]]]) for key, rows in zip(keys, held, strict=True)]
        )
        record = record[np.concatenate(held)]
    if not by_name:  # one field's keys are small numbers already
        return Groups(complete, record, mixed, mixed)
    return Groups(complete, record, _number([mixed]), _number([mixed, given[record]]))


def _mix(keys: list[np.ndarray]) -> np.ndarray:
    return reduce(lambda mixed, key: mixed * np.int64(0x1E3779B97F4A7C15) + key, keys)


def _number(keys: list[np.ndarray]) -> NDArray[np.int32]:
    return np.unique(_mix(keys), return_inverse=True)[1].astype(np.int32)
