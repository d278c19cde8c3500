"""Writes a run's tables and exports on a second thread, while the first links and estimates."""

import errno
import json
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from datetime import date
from functools import partial
from typing import Self

import duckdb
import numpy as np
import pyarrow as pa

from undercount.linkage.engines.engine import Engine, Held
from undercount.linkage.people.counting import Counted
from undercount.linkage.registers.export import write_for_people
from undercount.linkage.registers.loading import LoadedRegister
from undercount.schemas.arrays import to_arrow
from undercount.schemas.errors import InputError
from undercount.schemas.links import Constraint, Linkage
from undercount.schemas.sql import sql_text
from undercount.schemas.study import Study
from undercount.store import entity_ids, exports, layout
from undercount.store.entity_ids import Inheritance, Numbers
from undercount.store.folder import OutputFolder
from undercount.store.layout import StoredRun
from undercount.store.lineage import inherit
from undercount.store.reuse import warnings_as_json

# DuckDB would otherwise take most of the machine's memory as a cache for what it has already written.
MOST_MEMORY, SHARE_OF_LIMIT = 512_000_000, 0.25
LEAST_MEMORY = 16_000_000
THREADS = 2  # each needs memory of its own, and the cores are for linking
# Every column takes at least a block, and with DuckDB's usual size a small store is mostly padding.
SMALL_STORE_RECORDS = 20_000
SMALL_BLOCK = 16_384


class RunWriter:
    """The `add_` methods return at once; `finish` waits for them, and raises what they raised."""

    def __init__(self, folder: OutputFolder, study: Study, engine: Engine) -> None:
        self._folder, self._study, self._engine, self._spill = folder, study, engine, engine.spill
        self.side_by_side = (
            True  # with the caller; if not, most `add_` methods wait, and less memory is needed
        )
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store")
        self._queued: list[Future[None]] = []
        self._put_off: list[Callable[[], None]] = []  # until the caller waits in any case
        self._memory = min(MOST_MEMORY, round(SHARE_OF_LIMIT * (self._spill.limit or 0)) or MOST_MEMORY)
        self._connection = layout.connect_in_memory(folder.work / "spill", self._memory)
        self._connection.execute(f"SET threads = {THREADS}")
        self._inheritance: Inheritance
        self._ids: Numbers
        self._best: Held[pa.Table]
        self._people = 0
        self._entities: pa.Table

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._connection.close()

    def add_registers(
        self,
        loaded: Sequence[LoadedRegister],
        records: pa.Table,
        last: StoredRun | None,
        since: date,
        today: date,
    ) -> None:
        """Records that vanished before `since` are forgotten."""
        self._queue(partial(self._write_registers, loaded, records), light=True)
        self._put_off = [lambda: self._inherit(len(records), last, since, today)]
        if self.side_by_side:
            self._queue(self._put_off.pop())

    def add_links(self, records: pa.Table, constraints: Sequence[Constraint], linkage: Linkage) -> None:
        if self._put_off:
            self._queue(self._put_off.pop())
        self._queue(lambda: self._write_links(constraints, linkage))
        self._queue(lambda: self._name_people(records, linkage))

    def add_entities(self, records: pa.Table, linkage: Linkage, counted: Counted) -> None:
        self._queue(lambda: self._write_entities(records, linkage, counted))

    def add_people(self, linkage: Linkage, counted: Counted, weights: np.ndarray | None) -> None:
        self._queue(lambda: self._write_people(linkage, counted, weights))

    def raise_if_failed(self) -> None:
        """Waits for nothing."""
        with self._explaining_failures():
            for work in self._queued:
                if work.done():
                    work.result()

    def finish(self) -> dict[str, int]:
        """Gives the counts of entity ids, for run.json."""
        with self._explaining_failures():
            for work in self._queued:
                work.result()
            # Closing would do this too, but would keep quiet about a full disk.
            self._connection.execute("CHECKPOINT draft")
        self._connection.close()
        first_new = self._inheritance.next_id
        next_id = max(first_new, int(self._ids.max(initial=0)) + 1)
        return {"people": self._people, "new": next_id - first_new, "next_id": next_id}

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except duckdb.Error as error:
            if isinstance(error, duckdb.OutOfMemoryException) or "failed to pin" in str(error):
                raise InputError(
                    f"The tables cannot be stored within their {self._memory / 1e6:,.0f} MB of memory",
                    "Give a higher --memory-limit, and check that the disk has room to spill to.",
                ) from None
            if "fsync failed" in str(error):  # all that DuckDB says of this one
                raise OSError(errno.EIO, os.strerror(errno.EIO)) from error
            raise

    def _queue(self, work: Callable[[], None], light: bool = False) -> None:
        """`light` work needs so little memory that it is never waited for."""
        self.raise_if_failed()
        earlier = self._queued[-1:]

        def unless_failed() -> None:
            for done in earlier:
                done.result()
            work()
            if not self.side_by_side:
                self._empty_cache()

        if not self.side_by_side:
            self._spill.release()
        self._queued.append(self._thread.submit(unless_failed))
        if not self.side_by_side and not light:
            wait(self._queued)
            self._spill.release()
            self.raise_if_failed()

    def _empty_cache(self) -> None:
        self._connection.execute("CHECKPOINT draft")
        with suppress(duckdb.OutOfMemoryException):  # what it cannot let go of, it may keep
            self._connection.execute(f"SET memory_limit = '{LEAST_MEMORY}B'")
        self._connection.execute(f"SET memory_limit = '{self._memory}B'")

    def _create(self, name: str, table: pa.Table) -> None:
        self._connection.register("incoming", table)
        self._connection.execute(f"CREATE TABLE {name} AS FROM incoming")
        self._connection.unregister("incoming")

    def _write_registers(self, loaded: Sequence[LoadedRegister], records: pa.Table) -> None:
        file = sql_text(str(self._folder.draft / layout.DATABASE))
        block = f", BLOCK_SIZE {SMALL_BLOCK}" if len(records) <= SMALL_STORE_RECORDS else ""
        # A draft is never recovered after a crash, so it needs no journal.
        self._connection.execute(f"""
            ATTACH {file} AS draft (RECOVERY_MODE no_wal_writes {block}); USE draft;
            CREATE TABLE registers (
                register TINYINT, name VARCHAR, headers VARCHAR[], fields JSON, warnings JSON
            )""")
        for position, register in enumerate(loaded):
            original = register.original
            fields = {field: cells["headers"] for field, cells in register.account["fields"].items()}
            self._connection.execute(
                "INSERT INTO registers VALUES (?, ?, ?, ?, ?)",
                [
                    position,
                    register.name,
                    original.column_names,
                    json.dumps(fields),
                    warnings_as_json(register),
                ],
            )
            self._create(f"original_{position}", original.add_column(0, "_row", _counting(len(original))))
        self._create("records", records.add_column(0, "record", _counting(len(records))))
        problems = pa.concat_tables(register.problems for register in loaded)
        self._create("problems", problems)
        write_for_people(problems, self._folder.draft / "problems.csv")

    def _inherit(self, size: int, last: StoredRun | None, since: date, today: date) -> None:
        # Held runs count too: their ids can be read, so they are never given to anyone else.
        next_id = max((run.details["entities"]["next_id"] for run in self._folder.runs), default=1)
        self._inheritance = self._spill.within(inherit(self._connection, size, last, next_id, since, today))

    def _write_links(self, constraints: Sequence[Constraint], linkage: Linkage) -> None:
        self._create("pairs", linkage.pairs.rename_columns({"left": "left_record", "right": "right_record"}))
        columns = {
            "left_record": np.array([constraint.left for constraint in constraints], np.int32),
            "right_record": np.array([constraint.right for constraint in constraints], np.int32),
            "same": np.array([constraint.same for constraint in constraints], bool),
        }
        self._create("constraints", pa.table({name: to_arrow(values) for name, values in columns.items()}))

    def _name_people(self, records: pa.Table, linkage: Linkage) -> None:
        self._ids = entity_ids.assign_ids(linkage.person, self._inheritance)
        events = entity_ids.events(self._ids, self._inheritance, self._folder.next_id)
        self._connection.from_arrow(events).insert_into("entity_events")
        self._best = self._engine.whole(exports.best_values, records, self._ids, self._study, self._engine)

    def _write_entities(self, records: pa.Table, linkage: Linkage, counted: Counted) -> None:
        entities = self._engine.whole(
            exports.entities_table, records, linkage, counted, self._ids, self._study
        )
        self._entities = self._spill.table(entities.get())
        exports.write_entities(self._entities, self._folder.draft)
        self._create("entities", self._entities.add_column(0, "record", _counting(len(records))))

    def _write_people(self, linkage: Linkage, counted: Counted, weights: np.ndarray | None) -> None:
        whole, draft = self._engine.whole, self._folder.draft
        people = whole(
            exports.people_table, self._best, linkage, counted, weights, self._ids, self._study
        ).get()
        named, self._people = whole(exports.with_named_sources, people, self._entities).get(), len(people)
        # By now the first thread has little left to do, so a core is free.
        with ThreadPoolExecutor(1) as beside:
            file = beside.submit(exports.write_people_csv, named, draft, self._engine)
            self._create("people", people)
            exports.write_people_parquet(named, draft, self._engine)
            file.result()


def _counting(size: int) -> pa.Array:
    return to_arrow(np.arange(size, dtype=np.int32))
