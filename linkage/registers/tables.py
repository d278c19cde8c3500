"""The one way that any command reads a table."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from undercount.linkage.registers.formats.grid import Options
from undercount.linkage.registers.formats.opening import read_grids
from undercount.linkage.registers.header_rows import UNDER
from undercount.linkage.registers.layout import Sheet, find_table
from undercount.schemas.errors import InputError

_ROWS, _SEPARATOR = b"rows", b"separator"


def read_sheets(path: Path, options: Options) -> list[Sheet]:
    return [find_table(grid, options) for grid in read_grids(path, options)]


def split_part(path: Path) -> tuple[Path, str | None]:
    """`FILE#NAME` as the file and the name of a sheet or table in it."""
    name, _, part = path.name.rpartition("#")
    return (path.parent / name, part) if name and not path.exists() else (path, None)


def read_table(path: Path | str, *, expect: Iterable[str] = ()) -> pa.Table:
    """A file's table as trimmed text, null where empty, without its titles, totals and empty rows.

    `expect` names headers that help to find the sheet and the header row; none has to be there.
    `FILE#NAME` picks a sheet, a database's table or an archive's member.
    """
    path, sheet = split_part(Path(path))
    options = Options(expect=tuple(expect))
    found, *others = read_sheets(path, replace(options, sheet=(sheet,), table=sheet) if sheet else options)
    if others:
        raise InputError("the file holds several tables", f"Name one, as in {found.source}.", path)
    if len(found.long_rows):
        raise InputError(
            "the row has more cells than the header",
            'Put quotation marks round a cell that holds the separator, such as "1,234".',
            path,
            f"row {found.rows[found.long_rows[0]]}",
        )
    if found.twice:
        raise InputError(f"two columns are headed `{min(found.twice)}`", "Rename one of them.", path)
    table, own = found.table, [name.rpartition(UNDER)[2] for name in found.table.column_names]
    if "header_rows" in found.facts and len(set(own)) == len(own):  # the groups' labels add nothing
        table = table.rename_columns(own)
    return table.replace_schema_metadata(
        {_ROWS: found.rows.tobytes(), _SEPARATOR: found.facts.get("separator", "")}
    )


def separator_of(table: pa.Table) -> str:
    """What set the cells apart in the file of `read_table`'s table; empty if it was not text."""
    return (table.schema.metadata or {}).get(_SEPARATOR, b"").decode()


def row_number(table: pa.Table, position: int) -> int:
    """Where a row of `read_table`'s table stands in its file, counting from 1."""
    rows = memoryview((table.schema.metadata or {}).get(_ROWS, b"")).cast("i")
    return rows[position] if len(rows) == table.num_rows else position + 2
