"""Some rows of a table, in an order of their own. A column is copied only while it is being read."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa

from undercount.schemas.arrays import to_arrow, to_numpy


class Reordered:
    def __init__(self, table: pa.Table, rows: np.ndarray) -> None:
        self._table, self._rows = table, rows
        self.column_names: list[str] = table.column_names

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, name: str) -> pa.ChunkedArray:
        column = self._table[name]
        if column.null_count == len(column):
            return column[: len(self)]
        return column.take(to_arrow(self._rows))

    def count(self, name: str) -> int:
        """Of the rows that have a value."""
        return int(np.count_nonzero(to_numpy(self._table[name].is_valid())[self._rows]))


Columns: TypeAlias = pa.Table | Reordered
