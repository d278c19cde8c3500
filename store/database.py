"""Publishes a run's results to a database schema, all tables in one transaction.

Rows are deleted and inserted, and no table is dropped or truncated. So an office's views and grants last, and
a reader is never kept waiting or shown an empty table.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import sqlalchemy as sql
from sqlalchemy.schema import CreateColumn, CreateSchema

from undercount.schemas.databases import in_database
from undercount.schemas.errors import InputError
from undercount.schemas.files import hash_file
from undercount.schemas.formats import Format
from undercount.schemas.study import Publish
from undercount.store.integrity import SEAL_FILE
from undercount.store.layout import StoredRun
from undercount.store.result_tables import ResultTable, result_tables

FORMAT: Format[None] = Format(current=1, steps={})
LEDGER = "undercount_tables"  # says which tables are ours, and which run they hold
LONGEST_NAME = 63  # in bytes; PostgreSQL cuts a longer one short without a word


def publish_run(run: StoredRun, history: Sequence[StoredRun], target: Publish) -> bool:
    """False if the database held this run already."""
    tables = result_tables(run, history, target.personal_data)
    return in_database(target.database, lambda connection: _Schema(connection, target, run).replace(tables))


class _Schema:
    def __init__(self, connection: sql.Connection, target: Publish, run: StoredRun) -> None:
        self.connection, self.target, self.run = connection, target, run
        self.name = None if connection.dialect.name == "sqlite" else target.schema_name
        self.seal = hash_file(run.folder / SEAL_FILE)
        self.ledger = self._table(
            LEDGER,
            sql.Column("name", sql.String(LONGEST_NAME), primary_key=True),
            sql.Column("format", sql.Integer),
            sql.Column("study", sql.UnicodeText),
            sql.Column("run", sql.Integer),
            sql.Column("seal", sql.String(64)),
        )

    def replace(self, results: dict[str, ResultTable]) -> bool:
        present = self._open()
        held = self._ours(present, results)
        if {name for name in present & held.keys() if held[name] == self.seal} >= results.keys():
            return False
        # Listed before they are made, since MySQL and Oracle commit at each CREATE.
        for name in sorted(results.keys() - held.keys()):
            entry = {"name": name, "format": FORMAT.current, "study": self.run.details["settings"]["name"]}
            self.connection.execute(self.ledger.insert().values(entry))
        tables = {name: self._fit(name, result.schema, name in present) for name, result in results.items()}
        # This also locks the ledger, so that two who publish at once take turns.
        self.connection.execute(self.ledger.update().values(run=None, seal=None))
        for name in sorted(present & (held.keys() | results.keys())):
            self.connection.execute(self._table(name).delete())
        for name, table in tables.items():
            self._insert(table, results[name].batches())
        filled = self.ledger.update().where(self.ledger.c.name.in_(results))
        self.connection.execute(filled.values(run=int(self.run.id), seal=self.seal, format=FORMAT.current))
        self.connection.commit()
        return True

    def _table(self, name: str, *columns: sql.Column[Any]) -> sql.Table:
        return sql.Table(name, sql.MetaData(), *columns, schema=self.name)

    def _open(self) -> set[str]:
        """The names of its tables and views. A schema that is there needs no right to make one."""
        inspector = sql.inspect(self.connection)
        if self.name and not inspector.has_schema(self.name):
            self.connection.execute(CreateSchema(self.name))
        present = {*inspector.get_table_names(self.name), *inspector.get_view_names(self.name)}
        if LEDGER not in present:
            self.ledger.create(self.connection)
        return present

    def _ours(self, present: set[str], wanted: Iterable[str]) -> dict[str, str | None]:
        """Each table that we made, with the seal of the run in it."""
        entries = self.connection.execute(self.ledger.select()).all()
        for entry in entries:
            if entry.format > FORMAT.current:
                raise self._refusal("a newer undercount has published here", "Upgrade undercount.")
            if entry.study != self.run.details["settings"]["name"]:
                raise self._refusal(
                    f"it holds the results of the study `{entry.study}`",
                    f"Give each study its own schema. If you renamed this one, update `study` in {LEDGER}.",
                )
        held = {entry.name: entry.seal for entry in entries}
        if taken := sorted(present.intersection(wanted) - held.keys()):
            raise self._refusal(
                f"it has a table `{taken[0]}` that undercount did not make",
                "Name a new or an empty schema under `publish` in the study file.",
            )
        return held

    def _fit(self, name: str, schema: pa.Schema, exists: bool) -> sql.Table:
        """Makes the table, or adds the columns that it lacks. One that is no longer needed stays, empty."""
        for column in schema.names:
            if len(column.encode()) > LONGEST_NAME:
                raise self._refusal(
                    f"the column name `{column}` is longer than {LONGEST_NAME} bytes",
                    "Give it a shorter name under `extra` in the study file.",
                )
        columns = (sql.Column(field.name, _sql_type(field.type)) for field in schema)
        table = self._table(name, sql.Column("run", sql.Integer), *columns)
        if not exists:
            table.create(self.connection)
            return table
        known = {column["name"] for column in sql.inspect(self.connection).get_columns(name, self.name)}
        for lacking in (column for column in table.columns if column.name not in known):
            definition = CreateColumn(lacking).compile(self.connection)
            self.connection.exec_driver_sql(f"ALTER TABLE {self._quoted(table)} ADD {definition}")
        return table

    def _insert(self, table: sql.Table, batches: Iterable[pa.RecordBatch]) -> None:
        stamped = (_storable(batch, int(self.run.id)) for batch in batches if len(batch))
        if self.connection.dialect.driver != "psycopg":
            for batch in stamped:
                self.connection.execute(table.insert(), batch.to_pylist())
            return
        from psycopg.sql import SQL, Identifier

        statement = SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(
            Identifier(self.target.schema_name, table.name),
            SQL(", ").join(map(Identifier, table.columns.keys())),
        )
        driver: Any = self.connection.connection.driver_connection
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            for batch in stamped:
                text = pa.BufferOutputStream()
                pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
                copy.write(text.getvalue().to_pybytes())

    def _quoted(self, table: sql.Table) -> str:
        return self.connection.dialect.identifier_preparer.format_table(table)

    def _refusal(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, str(self.target.database), self.name and f"schema {self.name}")


def _sql_type(kind: pa.DataType) -> sql.types.TypeEngine[Any]:
    if pa.types.is_boolean(kind):
        return sql.Boolean()
    if pa.types.is_integer(kind):
        return sql.BigInteger()
    if pa.types.is_floating(kind):
        return sql.Double()
    if pa.types.is_date(kind):
        return sql.Date()
    return sql.DateTime(timezone=True) if pa.types.is_timestamp(kind) else sql.UnicodeText()


def _storable(batch: pa.RecordBatch, run: int) -> pa.RecordBatch:
    """With the run's number first, and without the one character that PostgreSQL's text cannot hold."""
    columns = [
        pc.replace_substring(column, "\0", "\ufffd") if pa.types.is_string(column.type) else column
        for column in batch.columns
    ]
    return pa.record_batch([pa.repeat(run, len(batch)), *columns], ["run", *batch.schema.names])
