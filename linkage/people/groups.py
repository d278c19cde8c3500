"""Records gathered into people, and the vote by which one record speaks for each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from undercount.schemas.arrays import to_arrow, to_numpy
from undercount.schemas.sorting import sorted_distinct, stable_order

Index = NDArray[np.intp]


@dataclass(frozen=True)
class Groups:
    """Members are records in order of person, then of register, then of record id: never of row."""

    rows: Index  # (member,) its row in the records table
    group: Index  # (member,) its person, counted from 0
    starts: Index  # (person,) their first member
    labels: NDArray[np.int64]  # (person,) the label that they were gathered by
    left: Index  # with `right`, every two members of one person, once
    right: Index

    def votes(self, for_left: NDArray, for_right: NDArray) -> NDArray[np.int64]:
        """What each member gets from the others, given what each side of each pair gets."""
        size = len(self.rows)
        if for_left.dtype == bool:
            return np.bincount(np.append(self.left[for_left], self.right[for_right]), minlength=size)
        total = np.bincount(self.left, for_left, size) + np.bincount(self.right, for_right, size)
        return total.astype(np.int64)

    def winners(self, known: NDArray[np.bool_], score: NDArray[np.int64] | int = 0) -> Index:
        """Each person's known member of highest score, the first on a tie; -1 where none is known."""
        bits = len(self.rows).bit_length()
        last = (1 << bits) - 1
        ranked = np.where(known, score << bits | np.arange(last, last - len(self.rows), -1), -1)
        best = self.combine(np.maximum, ranked)
        return np.where(best < 0, -1, ~best & last)

    def of(self, people: Index) -> tuple["Groups", Index]:
        """Only these people, who are in order; and where their members stand here."""
        sizes = np.append(self.starts[1:], len(self.rows))[people] - self.starts[people]
        starts, group = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(people)), sizes)
        members = (self.starts[people] - starts)[group] + np.arange(len(group))
        return Groups(self.rows[members], group, starts, self.labels[people], *_pairs(group)), members

    @cached_property
    def later_pairs(self) -> tuple[Index, Index]:
        """The pairs without a person's first member."""
        later = np.flatnonzero(self.starts[self.group[self.left]] != self.left)
        return self.left[later], self.right[later]

    def combine(self, operation: np.ufunc, values: NDArray) -> NDArray:
        combined = values[self.starts]
        operation.at(combined, self.group, values)
        return combined


def pick(values: NDArray, winners: Index, missing: float) -> NDArray:
    return np.where(winners < 0, missing, values[winners])


def gather(records: pa.Table, rows: Index, labels: NDArray) -> Groups:
    """Group `rows` by `labels`. A row may stand in several groups, as it does across linkage draws."""
    place = labels.astype(np.int64) << 8 | to_numpy(records["register"])[rows]
    order = stable_order(place)
    place, rows = place[order], rows[order]
    _order_duplicates(records, rows, place)
    opens = np.diff(place >> 8, prepend=-1) != 0
    group = np.cumsum(opens) - 1
    return Groups(rows, group, np.flatnonzero(opens), place[opens] >> 8, *_pairs(group))


def _order_duplicates(records: pa.Table, rows: Index, place: NDArray[np.int64]) -> None:
    repeats = np.flatnonzero(place[1:] == place[:-1])
    tied = sorted_distinct(np.append(repeats, repeats + 1))
    ties = pa.table({"place": to_arrow(place[tied]), "id": records["record_id"].take(to_arrow(rows[tied]))})
    order = pc.sort_indices(ties, sort_keys=[("place", "ascending"), ("id", "ascending")])
    rows[tied] = rows[tied][to_numpy(order)]


def _pairs(group: Index) -> tuple[Index, Index]:
    left, right = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
    padded = np.append(group, -1)
    active, step = np.arange(len(group)), 1
    while len(active := active[padded[active + step] == group[active]]):
        left.append(active)
        right.append(active + step)
        step += 1
    return np.concatenate(left), np.concatenate(right)
