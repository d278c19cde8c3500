"""Looks up records, people and pairs in one published run."""

import json
import threading
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn
from zipfile import BadZipFile

import pyarrow as pa

from undercount.audit.decisions.binding import Binding, bind_in
from undercount.audit.decisions.fingerprints import HashedRegister
from undercount.audit.decisions.following import Follower
from undercount.audit.decisions.log import Log
from undercount.schemas.arrays import texts_to_arrow
from undercount.schemas.calendars import FIRST_GREGORIAN_YEAR
from undercount.schemas.errors import InputError
from undercount.schemas.wording import Message
from undercount.store.integrity import read_seal
from undercount.store.layout import StoredRun

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from undercount.linkage.explainer import Explainer

REMEMBERED = 1000  # records


@dataclass(frozen=True)
class Record:
    number: int  # its row among all the run's records
    register: str
    record_id: str
    entity_id: str
    status: str
    probability: float | None
    values: dict[str, Any]  # RECORD_SCHEMA

    @property
    def name(self) -> str:
        return f"{self.register}:{self.record_id}"

    @property
    def person_name(self) -> str:
        parts = " ".join(filter(None, (self.values["given_name"], self.values["family_name"])))
        return self.values["full_name"] or parts


@dataclass(frozen=True)
class Pair:
    left: int
    right: int
    probability: float
    linked: bool


@dataclass(frozen=True)
class Typed:
    """A record as it stands in its register."""

    fields: dict[str, list[str]]  # each field's cells that are not empty
    others: dict[str, str]  # by header, the cells that the study does not read


class Casebook:
    """Threads may share one."""

    def __init__(self, run: StoredRun) -> None:
        self.run = run
        self._connection = run.connect()
        self._bound, self._follower = Binding(Log()), Follower(run.registers)
        self._remembered: dict[int, Record] = {}
        self._binding_lock = threading.Lock()

    def cursor(self) -> "DuckDBPyConnection":
        return self._connection.cursor().execute("USE stored")

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        with self.cursor() as cursor:
            return cursor.execute(sql, parameters).fetchall()

    @cached_property
    def explainer(self) -> "Explainer":
        from undercount.linkage.explainer import Explainer

        try:
            return Explainer(self.run.explainer_dir)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, BadZipFile) as error:
            raise InputError(
                "the run's match model is missing or damaged",
                "Restore it from a backup, or make it anew with `undercount run --force`.",
                self.run.explainer_dir,
            ) from error

    @cached_property
    def decisions_applied(self) -> int:
        """How many entries the log had when the run was made."""
        return read_seal(self.run.folder).decisions.entries

    @cached_property
    def uses_jalali(self) -> bool:
        """Whether any date was typed with a year too low to be Gregorian."""
        years = "death_date_year, burial_date_year, birth_date_year"
        return bool(
            self.query(f"SELECT 1 FROM records WHERE coalesce({years}) < {FIRST_GREGORIAN_YEAR} LIMIT 1")
        )

    def records(self, numbers: Iterable[int]) -> dict[int, Record]:
        """One page mostly asks for those of the page before, so the latest are remembered."""
        wanted, known = sorted(set(numbers)), self._remembered
        lacking = [number for number in wanted if number not in known]
        fetched = self._fetch(lacking) if lacking else {}
        found = {n: record for n in wanted if (record := known.get(n) or fetched.get(n))}
        if fetched:
            self._remembered = (known if len(known) < REMEMBERED else {}) | found
        return found

    def _fetch(self, numbers: Iterable[int]) -> dict[int, Record]:
        chosen = f"record IN ({_listed(numbers)})"
        with self.cursor() as cursor:
            cursor.execute(f"FROM records WHERE {chosen}")
            columns = [column[0] for column in cursor.description]
            values = {row[0]: dict(zip(columns, row, strict=True)) for row in cursor.fetchall()}
        rows = self.query(f"""
            SELECT record, register, record_id, entity_id, status, link_probability
            FROM entities WHERE {chosen} ORDER BY record""")
        return {
            number: Record(number, register, record_id, entity_id, status, probability, values[number])
            for number, register, record_id, entity_id, status, probability in rows
        }

    def find(self, names: Iterable[str]) -> dict[str, Record]:
        """Those of the `REGISTER:RECORD_ID`s that are in the run."""
        wanted = {name.encode(errors="replace").decode() for name in names}
        numbers = {one.name: one.number for one in self._remembered.values() if one.name in wanted}
        rows = []
        if lacking := _ids_among(wanted - numbers.keys(), self.run.registers):
            rows = self.query(
                "SELECT record FROM entities WHERE record_id IN (SELECT unnest(?::VARCHAR[]))", [lacking]
            )
        found = self.records([*numbers.values(), *(row[0] for row in rows)]).values()
        return {record.name: record for record in found if record.name in wanted}

    def existing(self, names: set[str]) -> set[str]:
        """As `find`, for more names than their records could be fetched for."""
        with self.cursor() as cursor:
            cursor.register("asked", pa.table({"name": texts_to_arrow(sorted(names))}))
            found = "SELECT name FROM asked SEMI JOIN entities ON name = register || ':' || record_id"
            return {name for (name,) in cursor.execute(found).fetchall()}

    def record(self, name: str) -> Record:
        return self.find([name]).get(name) or self.refuse_unknown(name)

    def refuse_unknown(self, name: str) -> NoReturn:
        register, colon, _ = name.partition(":")
        if colon and register in self.run.registers:
            cause = Message("the latest run has no record {record}", record=name)
            remedy = Message("Copy its id from entities.csv, or run again if the record is new.")
        else:
            cause = Message("{record} does not begin with the name of a register", record=name)
            remedy = Message(
                "Write REGISTER:RECORD_ID; the registers are {names}.", names=", ".join(self.run.registers)
            )
        raise InputError(cause, remedy, self.run.folder.parents[1])

    def entity_ids(self, numbers: Iterable[int]) -> dict[int, str]:
        return dict(
            self.query(f"SELECT record, entity_id FROM entities WHERE record IN ({_listed(numbers)})")
        )

    def names(self, numbers: Iterable[int]) -> dict[int, str]:
        chosen = f"record IN ({_listed(numbers)})"
        return dict(self.query(f"SELECT record, register || ':' || record_id FROM entities WHERE {chosen}"))

    def people(self, entity_ids: Sequence[str]) -> dict[str, list[Record]]:
        places = ", ".join("?" * len(entity_ids)) or "NULL"
        rows = self.query(f"SELECT record FROM entities WHERE entity_id IN ({places})", entity_ids)
        people: dict[str, list[Record]] = {}
        for record in self.records(row[0] for row in rows).values():
            people.setdefault(record.entity_id, []).append(record)
        return people

    def pairs(self, numbers: Iterable[int]) -> list[Pair]:
        """The links and near misses of these records, likeliest first."""
        listed = _listed(numbers)
        rows = self.query(f"""
            SELECT left_record, right_record, probability, linked FROM pairs
            WHERE left_record IN ({listed}) OR right_record IN ({listed})
            ORDER BY probability DESC, weight DESC, left_record, right_record""")
        return [Pair(*row) for row in rows]

    def typed(self, record: Record) -> Typed:
        headers, fields = self._layouts[record.register]
        table, row = f"original_{record.values['register']}", record.values["row"]
        _, *cells = self.query(f"FROM {table} WHERE _row = {row:d}")[0]
        filled = {header: cell for header, cell in zip(headers, cells, strict=True) if cell}
        read = {header for used in fields.values() for header in used}
        return Typed(
            {
                field: [filled[header] for header in used if header in filled]
                for field, used in fields.items()
            },
            {header: cell for header, cell in filled.items() if header not in read},
        )

    def binding(self, log: Log) -> Binding:
        """How the log, as it is now, bears on this run's records."""
        with self._binding_lock:
            if self._bound.log.head != log.head:
                with self.cursor() as cursor:
                    self._bound = bind_in(cursor, log, self._follower)
            return self._bound

    def index_hashes(self) -> None:
        """Worth its time and memory where many decisions will be recorded, one by one."""
        with self.cursor() as cursor:
            for position in range(len(self.run.registers)):
                HashedRegister(cursor, position).index()

    def fingerprints(self, records: Collection[Record]) -> dict[str, str]:
        """By the name of each record."""
        made: dict[str, str] = {}
        with self.cursor() as cursor:
            for register in {record.register for record in records}:
                hashed = HashedRegister(cursor, self.run.registers.index(register))
                own = hashed.fingerprints(
                    record.record_id for record in records if record.register == register
                )
                made |= {f"{register}:{record_id}": text for record_id, text in own.items()}
        return made

    @cached_property
    def _layouts(self) -> dict[str, tuple[list[str], dict[str, list[str]]]]:
        rows = self.query("SELECT name, headers, fields FROM registers")
        return {name: (headers, json.loads(fields)) for name, headers, fields in rows}


def _ids_among(names: set[str], register_names: Sequence[str]) -> list[str]:
    """The ids that these may stand for. Both a register's name and an id can hold a colon."""
    prefixes = [f"{register}:" for register in register_names]
    return sorted({name.removeprefix(p) for name in names for p in prefixes if name.startswith(p)})


def _listed(numbers: Iterable[int]) -> str:
    """Written into the query, where DuckDB can skip whole row groups by them."""
    return ", ".join(f"{number:d}" for number in numbers) or "NULL"
