"""Hashes by which a record that an auditor saw is known again, without keeping its values in the log.

They are kept in the log for good, so what goes into each must never change. A new field can join `_VALUES`,
since a missing value adds nothing.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from undercount.schemas.records import EXTRA_PREFIX
from undercount.schemas.sql import sql_name, sql_text

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_NAMES = ("given_name", "family_name", "full_name", "father_name")
_RELATIVES = ("mother_name", "spouse_name")
_DATES = ("birth_date", "death_date", "burial_date")
_VALUES = (
    "sex",
    "national_id",
    "place",
    *(f"{date}_{part}" for date in _DATES for part in ("year", "month", "day")),
)
_TYPED, _PLAIN = "يىكة۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩ـ", "ییکه01234567890123456789"

WHOLE = "whole"
# These find a corrected record under any id. Those with no national id do so only if its names are its own.
ANYWHERE = {
    "names+id": "names || '|' || national_id",
    "id+birth": "national_id || '|' || born",
    "names+birth": "names || '|' || born",
    "names+death": "names || '|' || died",
}
# These confirm the record that still has the id. They are cut short, since their values could be guessed.
IN_PLACE = {
    "names": "names",
    "id+death": "national_id || '|' || died",
    "start+rest": "left(names, 3) || '|' || rest",
    "end+rest": "right(names, 3) || '|' || rest",
}
_KEYS = {WHOLE: "concat(names, '|', rest)", **ANYWHERE, **IN_PLACE}
_LONG, _SHORT = 16, 5  # hexadecimal digits


@dataclass(frozen=True)
class Hashed:
    """A record of the run at hand."""

    row: int
    record_id: str
    excluded: bool
    hashes: Mapping[str, str | None]


@dataclass(frozen=True)
class Fingerprint:
    """Only the keys that no other record of the register had, so that a twin is never taken for this one."""

    hashes: Mapping[str, str]
    copy: int  # which of the register's identical records it is, in the order of their ids
    copies: int

    def __str__(self) -> str:
        return " ".join(
            [*(f"{key}={found}" for key, found in self.hashes.items()), f"copy={self.copy}/{self.copies}"]
        )

    @classmethod
    def read(cls, text: str) -> Self | None:
        """None for a fingerprint of the log's first format."""
        if not text.startswith(f"{WHOLE}="):
            return None
        parts = dict(part.split("=") for part in text.split())
        copy, copies = map(int, parts.pop("copy").split("/"))
        return cls(parts, copy, copies)

    def agrees(self, record: Hashed, key: str) -> bool:
        return key in self.hashes and (record.hashes[key] or "").startswith(self.hashes[key])


class HashedRegister:
    """One register in the table `records`, whose column `record` numbers the rows."""

    def __init__(self, connection: "DuckDBPyConnection", position: int) -> None:
        self._connection, self._index = connection, f"hashes_{position:d}"
        columns = connection.sql("FROM records").columns
        extras = sorted(name for name in columns if name.startswith(EXTRA_PREFIX))
        rest = [f"{sql_text(name + '=')} || {sql_name(name)}" for name in (*_VALUES, *extras)]
        rest.append("'age=' || round(age::DOUBLE * 1000)::BIGINT")
        rest += [f"'{name}=' || {_letters(name)}" for name in _RELATIVES if name in columns]
        parts = f"""
            {_letters(*_NAMES)} AS names,
            nullif(concat_ws('|', {", ".join(rest)}), '') AS rest,
            {_day("birth_date")} AS born, coalesce({_day("death_date")}, {_day("burial_date")}) AS died"""
        hashes = ", ".join(f"{_hash(key)} AS {sql_name(key)}" for key in _KEYS)
        self._hashing = f"""
            SELECT record, record_id, excluded, {hashes} FROM (
                SELECT record, record_id, excluded, national_id, {parts}
                FROM records WHERE register = {position:d})"""

    def index(self) -> None:
        """Keeps every record's hashes in memory. Without it, each search hashes the register anew."""
        self._connection.execute(f"CREATE TABLE IF NOT EXISTS memory.{self._index} AS {self._hashing}")

    def by_id(self, ids: Iterable[str]) -> dict[str, Hashed]:
        found = self._select("record_id IN (SELECT unnest(?::VARCHAR[]))", [sorted(ids)])
        return {record.record_id: record for record in found}

    def by_hash(self, wanted: Collection[tuple[str, str]]) -> dict[tuple[str, str], list[Hashed]]:
        """The records that have each (key, hash), in the order of their ids."""
        keys = sorted({key for key, _ in wanted})
        found: dict[tuple[str, str], list[Hashed]] = {one: [] for one in wanted}
        if keys:
            any_key = " OR ".join(f"{sql_name(key)} IN (SELECT unnest(?::UBIGINT[]))" for key in keys)
            values = [[str(int(value, 16)) for own, value in wanted if own == key] for key in keys]
            for record in self._select(any_key, values):
                for key in keys:
                    found.get((key, record.hashes[key] or ""), []).append(record)
        return found

    def fingerprints(self, ids: Iterable[str]) -> dict[str, str]:
        chosen = {
            record_id: (record, [(key, value) for key, value in record.hashes.items() if value])
            for record_id, record in self.by_id(ids).items()
        }
        sharing = self.by_hash({one for _, hashes in chosen.values() for one in hashes})
        made = {}
        for record_id, (record, hashes) in chosen.items():
            own = {
                key: value[: _SHORT if key in IN_PLACE else _LONG]
                for key, value in hashes
                if key == WHOLE or len(sharing[key, value]) == 1
            }
            copies = sharing[WHOLE, own[WHOLE]]
            made[record_id] = str(Fingerprint(own, copies.index(record) + 1, len(copies)))
        return made

    def _select(self, condition: str, parameters: list[list[str]]) -> list[Hashed]:
        indexed = self._connection.execute(
            f"FROM duckdb_tables() WHERE table_name = '{self._index}'"
        ).fetchall()
        source = f"memory.{self._index}" if indexed else f"({self._hashing})"
        query = f"FROM {source} WHERE {condition} ORDER BY length(record_id), record_id"
        return [
            Hashed(row, name, excluded, dict(zip(_KEYS, map(_hexadecimal, hashes), strict=True)))
            for row, name, excluded, *hashes in self._connection.execute(query, parameters).fetchall()
        ]


def _letters(*names: str) -> str:
    plain = f"translate(lower(strip_accents(concat({', '.join(names)}))), '{_TYPED}', '{_PLAIN}')"
    return f"nullif(regexp_replace({plain}, '[^\\pL\\pN]', '', 'g'), '')"


def _day(date: str) -> str:
    """Null unless the date is whole."""
    return f"{date}_year || '-' || {date}_month || '-' || {date}_day"


def _hash(key: str) -> str:
    """As a number, which takes a quarter of the memory."""
    return f"('0x' || left(md5({_KEYS[key]}), {_LONG}))::UBIGINT"


def _hexadecimal(number: int | None) -> str | None:
    return None if number is None else f"{number:0{_LONG}x}"
