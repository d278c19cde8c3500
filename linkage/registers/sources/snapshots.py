"""A database's table or query as a Parquet file of text, the same whatever the order of the rows."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from undercount.linkage.registers.formats.grid import check_shape
from undercount.linkage.registers.formats.interchange import SNAPSHOT_OF
from undercount.linkage.registers.formats.typed import cell_text
from undercount.linkage.registers.headers import find_header
from undercount.linkage.registers.sources import postgres
from undercount.schemas.addresses import Address
from undercount.schemas.arrays import texts_to_arrow
from undercount.schemas.databases import in_database
from undercount.schemas.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import Connection

BATCH_ROWS = 50_000  # fetched at a time, so that few are ever Python objects
_SNAPSHOT_FORMAT = "1"
_MYSQL = (
    "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    "START TRANSACTION WITH CONSISTENT SNAPSHOT",
)
# SQL Server has no read-only transaction. There, as everywhere, the transaction is rolled back.
_READ_ONLY = {
    "postgresql": ("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY", "SET LOCAL DateStyle = ISO"),
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "oracle": ("SET TRANSACTION READ ONLY",),
    "sqlite": ("PRAGMA query_only = ON",),
}
_READS = re.compile(r"(?is)(?:\s|\(|--[^\n]*\n|/\*.*?\*/)*+(select|with|table|values)\b")


def take_snapshot(
    address: Address, table: str | None, query: str | None, key: tuple[str, ...], folder: Path
) -> None:
    if bool(table) == bool(query):
        raise InputError(
            "a register in a database needs either `table` or `query`", "Give it one of them.", str(address)
        )
    if query and not _READS.match(query):
        raise InputError("the `query` is no SELECT", "Give one statement that only reads.", str(address))

    _require_file(address)

    def read(connection: "Connection") -> tuple[list[str], list[pa.Table], str]:
        _begin(connection)
        statement = re.sub(r"[\s;]+$", "", query) if query else _whole(connection, address, table or "")
        fast = connection.dialect.driver == "psycopg"
        headers, batches = (postgres.read_query if fast else _read_query)(connection, statement, BATCH_ROWS)
        parts, rows = [], 0
        for batch in batches:
            parts.append(batch)
            check_shape(len(headers), rows := rows + batch.num_rows, str(address))
        return headers, parts, connection.dialect.name

    headers, parts, dialect = in_database(address, read)
    numbers = [str(number) for number in range(len(headers))]
    rows = pa.concat_tables([pa.schema([(name, pa.string()) for name in numbers]).empty_table(), *parts])
    del parts
    # By every column, so that the order is total; the record's id first, since it settles it soonest.
    first = [str(headers.index(found)) for name in key if (found := find_header(headers, name))]
    rows = rows.combine_chunks()
    rows = rows.take(pc.sort_indices(rows, [(name, "ascending") for name in dict.fromkeys(first + numbers)]))
    about = {SNAPSHOT_OF: dialect, b"undercount.format": _SNAPSHOT_FORMAT}
    name = re.sub(r"[^\w.-]+", "_", table or "query").strip(".") or "table"
    rows = rows.rename_columns(headers).replace_schema_metadata(about)
    pq.write_table(rows, folder / name, use_dictionary=False, write_statistics=False)


def table_headers(address: Address) -> dict[str, list[str]]:
    """The tables and views of the user's own schema, each with its columns."""
    _require_file(address)

    def read(connection: "Connection") -> dict[str, list[str]]:
        from sqlalchemy import inspect

        _begin(connection)
        columns = inspect(connection).get_columns
        return {name: [column["name"] for column in columns(name)] for name in _tables(connection, None)}

    return in_database(address, read)


def _require_file(address: Address) -> None:
    """SQLite would make the file that it does not find."""
    file = re.match(r"sqlite[+\w]*:///([^?]*)", address.revealed())
    if file and not Path(file[1]).is_file():
        raise InputError(
            "there is no such file", "Give the file's own path in place of an address.", str(address)
        )


def _begin(connection: "Connection") -> None:
    for statement in _READ_ONLY.get(connection.dialect.name, ()):
        connection.exec_driver_sql(statement)


def _tables(connection: "Connection", schema: str | None) -> list[str]:
    from sqlalchemy import inspect

    inspector = inspect(connection)
    names = inspector.get_table_names(schema) + inspector.get_view_names(schema)
    if connection.dialect.name == "postgresql":
        names += inspector.get_materialized_view_names(schema) + inspector.get_foreign_table_names(schema)  # type: ignore[attr-defined]
    return sorted(names)


def _whole(connection: "Connection", address: Address, table: str) -> str:
    """`table` may be SCHEMA.TABLE. It is looked up and quoted, so it is only ever a name."""
    quote = connection.dialect.identifier_preparer.quote
    schema, _, own = table.rpartition(".")
    for within, name in [(None, table), *([(schema, own)] if schema else [])]:
        names = _tables(connection, within)
        if found := [one for one in names if one == name] or [
            one for one in names if one.lower() == name.lower()
        ]:
            quoted = ".".join(quote(part) for part in (within, found[0]) if part)
            return f"SELECT * FROM {quoted}".replace("%%", "%")  # quoting doubles it, for parameters
    listed = f"one of: {', '.join(names[:30])}" if names else "one that this user may read"
    raise InputError(
        f"there is no table `{table}`",
        f"Set `table` to {listed}. For another schema, write SCHEMA.TABLE.",
        str(address),
    )


def _read_query(connection: "Connection", statement: str, size: int) -> tuple[list[str], Iterator[pa.Table]]:
    result = connection.execution_options(stream_results=True, no_parameters=True).exec_driver_sql(statement)
    headers = list(result.keys())
    numbers = [str(number) for number in range(len(headers))]
    return headers, (
        pa.table([texts_to_arrow(list(map(_text, cells))) for cells in zip(*rows, strict=True)], numbers)
        for rows in result.partitions(size)
    )


def _text(value: object) -> str | None:
    """A scan or a photograph is nothing to link on."""
    return None if isinstance(value, bytes | memoryview) and len(value) > 1000 else cell_text(value)
