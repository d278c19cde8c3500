"""Entity ids that last. An id follows its records from run to run, and is never given out twice."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from undercount.schemas.arrays import text_scalar, to_arrow
from undercount.schemas.sorting import numbered

Numbers = NDArray[np.int64]
PREFIX = "P"
DIGITS = 7
NUMBER_SQL = f"entity_id[{len(PREFIX) + 1}:]::BIGINT"


@dataclass(frozen=True)
class Inheritance:
    """What the earlier runs say of this run's records. Ids are numbers from 1 here, and 0 is none."""

    last: Numbers  # (record,) its id in the last published run
    former: Numbers  # (record,) the id that it had before it vanished, if it is now back
    all_last: Numbers  # every id of the last published run
    next_id: int


def assign_ids(person: NDArray[np.int32], inheritance: Inheritance) -> Numbers:
    """Each record's id. Records come in order of register and record id, which settles every tie.

    An old id is offered to the person who now has most of its records, or on a tie the first of them.
    Of several offers a person takes the one that came with most records, or on a tie the oldest.
    Everyone else gets a new id.
    """
    size = len(person)
    old = np.maximum(inheritance.last, inheritance.former)
    rows = np.flatnonzero(old)
    first, pair_of_row = numbered(old[rows] * size + person[rows])
    ids, people = old[rows[first]], person[rows[first]]
    # A record that comes back casts no vote: it must not take an id from those who have it now.
    votes = np.bincount(pair_of_row, inheritance.last[rows] > 0, len(first))
    offers = _best_of_each(ids, np.lexsort((first, -votes, ids)))
    taken = _best_of_each(people, offers[np.lexsort((ids[offers], -votes[offers], people[offers]))])

    id_of_person = np.zeros(size, np.int64)
    id_of_person[people[taken]] = ids[taken]
    without = person[id_of_person[person] == 0]
    newcomers = without[np.sort(numbered(without).first)]
    id_of_person[newcomers] = inheritance.next_id + np.arange(len(newcomers))
    return id_of_person[person]


def _best_of_each(group: NDArray, order: NDArray) -> NDArray:
    """`order` sorts by group, with the best first."""
    return order[np.diff(group[order], prepend=-1) != 0]


def regroupings(old: Numbers, new: Numbers) -> dict[str, tuple[Numbers, Numbers]]:
    """The (old id, new id) of each merge and split, from the two ids of records that are in both runs.

    A record that moves from one person to another is a split of the first and a merge into the second.
    """
    width = int(new.max(initial=0)) + 1
    pairs = np.sort(old * width + new)
    old, new = np.divmod(pairs[np.diff(pairs, prepend=-1) != 0], width)
    merged = (old != new) & (np.bincount(new)[new] > 1)
    split = (old != new) & (np.bincount(old)[old] > 1)
    return {"merged": (old[merged], new[merged]), "split": (old[split], new[split])}


def events(ids: Numbers, inheritance: Inheritance, run: str) -> pa.Table:
    """What became of old ids in this run, other than staying as they were."""
    known = inheritance.last > 0
    found = regroupings(inheritance.last[known], ids[known])
    present = np.zeros(max(inheritance.next_id, ids.max(initial=0) + 1), bool)
    present[inheritance.last] = present[ids] = True
    gone = inheritance.all_last[~present[inheritance.all_last]]
    back = ids[inheritance.former == ids]
    back = np.unique(back[~np.isin(back, inheritance.all_last, kind="table")])
    found |= {"gone": (gone, np.zeros_like(gone)), "returned": (back, back)}
    return pa.concat_tables(
        pa.table(
            {
                "run": pa.repeat(text_scalar(run), len(old)),
                "event": pa.repeat(text_scalar(event), len(old)),
                "old_id": id_texts(old),
                "new_id": id_texts(new),
            }
        )
        for event, (old, new) in found.items()
    )


def id_texts(ids: Numbers) -> pa.Array:
    digits = pc.ascii_lpad(to_arrow(ids, ids == 0).cast(pa.string()), DIGITS, "0")
    return pc.binary_replace_slice(digits, 0, 0, PREFIX)
