"""SQLite and DuckDB files."""

import sqlite3
from contextlib import closing
from pathlib import Path

from undercount.linkage.registers.formats.choosing import choose_tables
from undercount.linkage.registers.formats.grid import Grid, Options, damaged
from undercount.linkage.registers.formats.typed import from_arrow, from_columns
from undercount.schemas.sql import sql_name, sql_text


def read_sqlite(path: Path, source: str, options: Options) -> Grid:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            database.text_factory = lambda data: data.decode(errors="replace")
            listing = (
                "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
            )
            names = [name for (name,) in database.execute(listing)]

            def headers(name: str) -> list[str]:
                return [
                    column[0]
                    for column in database.execute(f"SELECT * FROM {sql_name(name)} LIMIT 0").description
                ]

            (name,) = choose_tables(
                names, (options.table,) if options.table else (), headers, options, "table", source
            )
            rows = database.execute(f"SELECT * FROM {sql_name(name)}").fetchall()
            grid = from_columns(headers(name), zip(*rows, strict=True), source, "SQLite")
    except sqlite3.Error:
        raise damaged(source, "SQLite") from None
    grid.facts["table"] = name
    return grid


def read_duckdb(path: Path, source: str, options: Options) -> Grid:
    import duckdb

    try:
        # A view in someone else's database must not reach other files or the network.
        with duckdb.connect(path, read_only=True, config={"enable_external_access": False}) as database:
            # Left to itself, DuckDB gives instants in the machine's zone.
            database.execute(f"SET TimeZone = {sql_text(options.timezone or 'UTC')}")
            listing = database.execute(
                "SELECT table_schema, table_name FROM information_schema.tables ORDER BY ALL"
            )
            tables = {
                name if schema == "main" else f"{schema}.{name}": f"{sql_name(schema)}.{sql_name(name)}"
                for schema, name in listing.fetchall()
            }

            def headers(name: str) -> list[str]:
                return database.sql(f"SELECT * FROM {tables[name]}").columns

            (name,) = choose_tables(
                list(tables), (options.table,) if options.table else (), headers, options, "table", source
            )
            grid = from_arrow(
                database.sql(f"SELECT * FROM {tables[name]}").to_arrow_table(), source, "DuckDB"
            )
    except duckdb.Error:
        raise damaged(source, "DuckDB") from None
    grid.facts["table"] = name
    return grid
