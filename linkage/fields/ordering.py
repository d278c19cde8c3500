"""Puts records in an order that depends on what they say and not on the files, and finds rows
pasted again."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import Rows
from undercount.linkage.names.parts import NameParts
from undercount.schemas.arrays import to_arrow, to_numpy
from undercount.schemas.records import NAME_FIELDS

_MANY_COPIES = 8  # more namesakes of one age than chance would put in one register


def content_order(
    records: pa.Table, rows: Rows, parts: NameParts, may_be_copy: NDArray[np.bool_]
) -> tuple[np.ndarray, np.ndarray]:
    """Positions in `rows`, in order; and for each, the place in that order of the first of its exact copies.

    Copies are set aside before linking, since enough of them would make their own values look common.
    """
    digest = np.zeros(len(rows), np.uint64)
    numbers = (to_numpy(records[name])[rows] for name in ("register", "birth_date_from", "age"))
    for values in (*parts.codes.values(), *numbers):
        digest = digest * np.uint64(0x9E3779B97F4A7C15) + values.astype(np.int64).view(np.uint64)
    day = to_numpy(pc.coalesce(records["death_date_from"], records["burial_date_from"]))[rows]
    # One person's records come to lie near each other, which also makes them quicker to reach.
    nearby = (day // 16).astype(np.int64) << 32 | parts.codes["family_name"] + 1
    keys = records.select(["national_id", "place", "sex", "record_id"]).take(to_arrow(rows))
    for name, values in (("day", day), ("digest", digest), ("nearby", nearby)):
        keys = keys.add_column(0, name, to_arrow(values))
    order = to_numpy(pc.sort_indices(keys, [(name, "ascending") for name in keys.column_names])).astype(
        np.int64
    )

    named = (parts.codes["given_name"] >= 0) & (parts.codes["family_name"] >= 0)
    eligible = (named & may_be_copy[rows])[order]
    later = 1 + np.flatnonzero((np.diff(digest[order]) == 0) & eligible[1:] & eligible[:-1])
    others = records.drop_columns([*NAME_FIELDS, "record_id", "row"])
    a, b = (others.take(to_arrow(rows[order[places]])) for places in (later, later - 1))
    repeats = np.zeros(len(order), bool)
    repeats[later] = np.all([_equal(*columns) for columns in zip(a.columns, b.columns, strict=True)], axis=0)
    own = np.arange(len(order))
    first = np.maximum.accumulate(np.where(repeats, 0, own))
    # Without an id, a few equal rows may be namesakes, and the model is left to judge.
    has_id = to_numpy(records["national_id"].is_valid())[rows[order]]
    dated = to_numpy(pc.or_(records["birth_date_year"].is_valid(), records["age"].is_valid()))[rows[order]]
    return order, np.where(has_id | dated & (np.bincount(first)[first] >= _MANY_COPIES), first, own)


def _equal(a: pa.ChunkedArray, b: pa.ChunkedArray) -> np.ndarray:
    return to_numpy(pc.equal(a, b)) | to_numpy(pc.and_(a.is_null(), b.is_null()))
