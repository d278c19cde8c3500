"""The fingerprints in entries of the log's first format: a hash of the whole record, then a byte a trait."""

import hashlib
import itertools
import json
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from undercount.schemas.records import EXTRA_PREFIX
from undercount.schemas.text import fold

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

NAMES = ("given_name", "family_name", "full_name", "father_name")
DATES = tuple(
    tuple(f"{event}_date_{part}" for part in ("year", "month", "day"))
    for event in ("birth", "death", "burial")
)
TRAITS = (NAMES, ("national_id",), *DATES)
TELLING = 3  # the first traits. Neighbours in a register often share the others, the days of death and burial
IDENTIFYING = {"sex", "age", "place", *(field for trait in TRAITS for field in trait)}

Values = Mapping[str, Any]


def fingerprint(record: Values) -> str:
    values = {
        field: fold(value) if isinstance(value, str) else value
        for field, value in record.items()
        if value is not None and (field in IDENTIFYING or field.startswith(EXTRA_PREFIX))
    }
    return ".".join([_hash(values)[:16], *(_trait(values, trait) for trait in TRAITS)])


def by_id(connection: "DuckDBPyConnection", register: int, ids: Collection[str]) -> dict[str, Values]:
    chosen = _select(connection, register, "record_id IN (SELECT unnest(?::VARCHAR[]))", [sorted(ids)])
    return {record["record_id"]: record for record in chosen}


def by_fingerprint(
    connection: "DuckDBPyConnection", register: int, wanted: Collection[str]
) -> dict[str, list[Values]]:
    """Hashing is slow, so records are first sifted by their dates, of which there are few."""
    conditions, allowed = [], []
    for date in DATES:
        bytes_wanted = {then.split(".")[1 + TRAITS.index(date)] for then in wanted}
        as_text = f"concat({', '.join(f'{part}, chr(45)' for part in date)})"
        days = connection.sql(
            f"SELECT DISTINCT {as_text}, {', '.join(date)} FROM records WHERE register = {register:d}"
        ).fetchall()
        conditions.append(f"{as_text} IN (SELECT unnest(?::VARCHAR[]))")
        allowed.append(
            [
                text
                for text, *parts in days
                if _trait(dict(zip(date, parts, strict=True)), date) in bytes_wanted
            ]
        )
    found: dict[str, list[Values]] = {then: [] for then in wanted}
    for record in _select(connection, register, " AND ".join(conditions), allowed):
        found.get(fingerprint(record), []).append(record)
    return found


def agreement(then: str, record: Values) -> list[bool | None]:
    """For each trait; None where one of the two lacks it."""
    traits = zip(then.split(".")[1:], fingerprint(record).split(".")[1:], strict=True)
    return [old == new if old and new else None for old, new in traits]


def is_corrected(then: str, record: Values) -> bool:
    """A byte agrees by chance once in 256 times, so one trait is never enough."""
    agree = agreement(then, record)
    if False not in agree:
        return True in agree[:TELLING] and agree.count(True) >= 2
    if agree.count(False) > 1:
        return False
    differing = TRAITS[agree.index(False)]
    return agree[:TELLING].count(True) >= 2 or (
        differing in DATES and _only_date_differs(then, record, differing)
    )


def _only_date_differs(then: str, record: Values, date: tuple[str, ...]) -> bool:
    """Whether some day nearby, put in its place, gives the hash of the whole."""
    year, byte = record[date[0]] or 0, then.split(".")[1 + TRAITS.index(date)]
    days = itertools.product(range(year - 1, year + 2), range(1, 13), range(1, 32))
    tries = (dict(zip(date, day, strict=True)) for day in days)
    return any(_trait(day, date) == byte and fingerprint({**record, **day}) == then for day in tries)


def _select(
    connection: "DuckDBPyConnection", register: int, condition: str, parameters: list[list[str]]
) -> Iterator[Values]:
    connection.execute(f"FROM records WHERE register = {register:d} AND {condition}", parameters)
    columns = [column[0] for column in connection.description]
    while rows := connection.fetchmany(10_000):
        yield from (dict(zip(columns, row, strict=True)) for row in rows)


def _trait(values: Values, trait: tuple[str, ...]) -> str:
    given = {field: values[field] for field in trait if values.get(field) is not None}
    return _hash(given)[:2] if given else ""


def _hash(values: Values) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
