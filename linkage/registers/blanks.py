"""Cells that are blank because they mean "as above": under a merged cell, or where each is said once."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.formats.grid import Merge
from undercount.schemas.arrays import matches, to_arrow, to_numpy

_DITTO = r"""(?i)^(-* ?(["〃”“„»]|''|,,|//) ?-*|ditto|do\.?|idem|id\.|то же|همان)$"""


def fill_merged(columns: list[pa.Array], merges: list[Merge], has_cells: np.ndarray) -> list[pa.Array]:
    """Each row under a merged cell gets its value, unless it is only the lower half of a taller row."""
    sources: dict[int, np.ndarray] = {}
    for top, left, bottom, _ in merges:
        if bottom > top and 0 <= left < len(columns) and top < len(has_cells):
            if left not in sources:
                sources[left] = np.arange(len(has_cells))
            sources[left][top : bottom + 1] = top
    columns = list(columns)
    for index, source in sources.items():
        before = columns[index]
        columns[index] = pc.coalesce(before.take(to_arrow(source, ~has_cells)), before)
    return columns


def fill_down(column: pa.Array) -> pa.Array:
    """A blank cell or a ditto mark takes the last value above it."""
    own = to_numpy(column.is_valid()) & ~matches(column, _DITTO)
    source = np.maximum.accumulate(np.where(own, np.arange(len(own)), -1))
    return column.take(to_arrow(np.maximum(source, 0), source < 0))


def says_each_once(typed: pa.Array, days: np.ndarray) -> bool:
    """Whether dates stand in order, each over a run of blanks or dittos, as merged cells are saved in CSV."""
    blank = to_numpy(typed.is_null())
    if blank.sum() < 0.2 * len(blank) and (~np.isnan(days)).sum() > 0.8 * len(blank):
        return False
    dittos = matches(typed, _DITTO)
    steps = np.diff(days[~np.isnan(days)])
    in_order = len(steps) >= 5 and max((steps > 0).mean(), (steps < 0).mean()) > 0.9
    return bool(dittos.sum() >= 3 or (in_order and not blank[0] and blank.sum() >= 0.2 * len(blank)))
