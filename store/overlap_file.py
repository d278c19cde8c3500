"""`overlap.csv`: a 0/1 column for each list, `count`, then a column for each stratum."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from undercount.estimation.capture.imputation import name_stratum
from undercount.estimation.capture.tables import COUNT_HEADERS, count_header, overlap_table
from undercount.linkage.registers.numbers import read_numbers
from undercount.linkage.registers.tables import read_table, row_number
from undercount.schemas.errors import InputError
from undercount.schemas.overlap import OverlapTable, pattern_name
from undercount.store.layout import LATEST


def read_overlap(path: Path | str) -> OverlapTable:
    """Read an overlap table from any kind of file that a register may be."""
    if (own := Path(path) / LATEST / "overlap.csv").exists():
        raise InputError("It is an output folder, not a table", f"Its table is {own}.", path)
    rows = read_table(path, expect=COUNT_HEADERS[:1])
    columns = rows.to_pydict()
    if count := count_header(rows.column_names):
        columns[count] = read_numbers(rows, count, path, allow_missing=True).tolist()
    try:
        table = overlap_table(columns, name_row=lambda position: f"row {row_number(rows, position)}")
    except InputError as error:
        raise InputError(error.cause, error.remedy, path, error.place, error.example) from None
    return _with_coverage(table)


def _with_coverage(table: OverlapTable) -> OverlapTable:
    """Recover the structural zeros from a `coverage` stratum, whose values read `without A + B`."""
    if "coverage" not in table.strata:
        return table
    values = [label[table.strata.index("coverage")] or "" for label in table.labels]
    absent = [v.removeprefix("without ").split(" + ") if v.startswith("without ") else [] for v in values]
    return replace(table, covered=np.array([[name not in names for name in table.lists] for names in absent]))


def write_overlap(table: OverlapTable, path: Path) -> None:
    n_lists = len(table.lists)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*table.lists, "count", *table.strata])
        for label, counts in zip(table.labels, table.counts, strict=True):
            values = name_stratum(table.strata, label).values()
            cells = [(pattern_name(int(one), n_lists), counts[one]) for one in np.flatnonzero(counts)]
            writer.writerows([*pattern, count, *values] for pattern, count in sorted(cells, reverse=True))
