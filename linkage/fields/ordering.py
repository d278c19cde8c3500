"""Puts records in an order that depends on what they say and not on the files, and finds rows
pasted again."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.hashing import Hashes, mixed, text_hashes
from undercount.linkage.names.parts import NameParts
from undercount.schemas.arrays import to_arrow, to_numpy
from undercount.schemas.records import PERSONAL_NAMES

MANY_COPIES = 8  # more namesakes of one age, or dead on one day, than chance would put in one register
_NEARBY_DAYS = 16  # records lie in stretches of so many days, and by family name within each
_DATES = ("birth_date_year", "age", "death_date_day", "burial_date_day")


@dataclass(frozen=True)
class Order:
    order: np.ndarray  # positions in the rows that were given
    first: np.ndarray  # for each, the place in that order of the first of its exact copies
    hashes: Hashes  # for each; no two are equal


def content_order(records: pa.Table, rows: Rows, parts: NameParts, may_be_copy: NDArray[np.bool_]) -> Order:
    """Copies are set aside before linking, since enough of them would make their own values look common."""
    names = np.append(text_hashes(["".join(units) for units in parts.names]), np.uint64(0))
    day = to_numpy(pc.coalesce(records["death_date_from"], records["burial_date_from"]))[rows]
    numbers = (
        to_numpy(records[name])[rows].astype(np.int64) for name in ("register", "birth_date_from", "age")
    )
    remarks = (parts.kinship.number.astype(np.int64), parts.kinship.generation.astype(np.int64))
    digest = mixed([*(names[codes] for codes in parts.codes.values()), *remarks, *numbers, day])
    # One person's records come to lie near each other, which also makes them quicker to reach.
    nearby = (day // _NEARBY_DAYS).astype(np.int64) << 32 | parts.codes["family_name"] + 1
    keys = records.select(["national_id", "place", "sex", "record_id"]).take(to_arrow(rows))
    for name, values in (("digest", digest), ("nearby", nearby)):
        keys = keys.add_column(0, name, to_arrow(values))
    order = to_numpy(pc.sort_indices(keys, [(name, "ascending") for name in keys.column_names])).astype(
        np.int64
    )

    own = np.arange(len(order))
    as_before = np.append(False, np.diff(digest[order]) == 0)[: len(order)]
    hashes = mixed([digest[order], own - np.maximum.accumulate(np.where(as_before, 0, own))])
    named = (parts.codes["given_name"] >= 0) & (parts.codes["family_name"] >= 0)
    eligible = (named & may_be_copy[rows])[order]
    return Order(
        order, _first_copies(records, rows[order], as_before & eligible & np.roll(eligible, 1)), hashes
    )


def _first_copies(records: pa.Table, rows: Rows, may_repeat: np.ndarray) -> np.ndarray:
    """`rows` are in order, and `may_repeat` marks those that could be a copy of the one before."""
    later, own = np.flatnonzero(may_repeat), np.arange(len(rows))
    others = records.drop_columns([*PERSONAL_NAMES, "record_id", "row"])
    a, b = (others.take(to_arrow(rows[places])) for places in (later, later - 1))
    repeats = np.zeros(len(rows), bool)
    repeats[later] = np.all([_equal(*columns) for columns in zip(a.columns, b.columns, strict=True)], axis=0)
    first = np.maximum.accumulate(np.where(repeats, 0, own))
    # Without an id, a few equal rows may be namesakes, and the model is left to judge.
    has_id = to_numpy(records["national_id"].is_valid())[rows]
    dated = np.any([to_numpy(records[name].is_valid()) for name in _DATES], axis=0)[rows]
    return np.where(has_id | (dated & (np.bincount(first)[first] >= MANY_COPIES)), first, own)


def _equal(a: pa.ChunkedArray, b: pa.ChunkedArray) -> np.ndarray:
    return to_numpy(pc.equal(a, b)) | to_numpy(pc.and_(a.is_null(), b.is_null()))
