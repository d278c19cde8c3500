"""Loads a register: its rows as typed, its records, its problems, and an account of every row."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.engines.engine import Engine
from undercount.linkage.registers.fields import FieldReader
from undercount.linkage.registers.files import Stack, read_stack, unread_beside
from undercount.linkage.registers.headings import HEADING
from undercount.linkage.registers.places import Places, read_places
from undercount.linkage.registers.problems import list_problems
from undercount.linkage.registers.sources.copies import on_this_machine
from undercount.linkage.registers.values.reading import Reading
from undercount.schemas.arrays import distinct, to_arrow, to_numpy
from undercount.schemas.calendars import day_number, period_days
from undercount.schemas.encodings import OR_ELSE
from undercount.schemas.records import DATE_FIELDS, EXTRA_PREFIX, RECORD_SCHEMA
from undercount.schemas.study import Study
from undercount.schemas.text import code_key
from undercount.schemas.wording import Message

ACCOUNT_FORMAT = 1
_FEWEST_FAILURES_THAT_STOP = 5  # unless every cell fails


@dataclass(frozen=True)
class LoadedRegister:
    name: str
    original: pa.Table  # text as typed, a row for each record
    records: pa.Table  # RECORD_SCHEMA and the extra columns, row for row
    problems: pa.Table
    account: dict[str, Any]  # fit for JSON, and free of personal data


def load_register(study: Study, name: str, engine: Engine | None = None) -> LoadedRegister:
    """The files are opened here. The engine may have their cells read elsewhere."""
    engine = engine or Engine()
    with on_this_machine(study, name) as (study, _):
        register = study.registers[name]
        stack = read_stack(register, name, study.timezone)
        places = (
            read_places(study) if isinstance(study.places, Path) and "place" in register.columns else None
        )
        engine.plan_for(len(stack.table))
        return engine.whole(load_stack, study, name, stack, places, unread_beside(register)).get()


def load_stack(
    study: Study, name: str, stack: Stack, places: Places | None = None, unread: Sequence[str] = ()
) -> LoadedRegister:
    """`unread` is what else the register's folder holds."""
    reader = FieldReader(study, name, stack, places)
    readings = reader.read_all()
    count = stack.table.num_rows
    excluded, warnings = _excluded(study, name, stack)
    if unread:
        warnings.append(
            Message("The folder also holds {names}, which is not read.", names=", ".join(unread[:5]))
        )
    columns = {
        "register": to_arrow(np.full(count, list(study.registers).index(name), np.int8)),
        "row": to_arrow(np.arange(count, dtype=np.int32)),
        "excluded": to_arrow(excluded),
    }
    fields = {}
    for field, reading in readings.items():
        columns |= reading.columns
        fields[field] = _field_account(reader, field, reading, excluded)
        warnings += reading.notes
    schema = _schema(name for name in columns if name.startswith(EXTRA_PREFIX))
    records = pa.Table.from_arrays(
        [columns.get(f.name, pa.nulls(count, f.type)) for f in schema], schema=schema
    )
    account = _row_account(stack, records) | {"fields": fields}
    account["warnings"] = list(dict.fromkeys(warnings + _doubts(study, records, account)))
    return LoadedRegister(name, stack.table, records, list_problems(reader), account)


def combine_records(loaded: Iterable[LoadedRegister]) -> pa.Table:
    """All records, by register and record id, so that the order of a file's rows changes nothing."""
    tables = [register.records for register in loaded]
    schema = _schema(
        {name for table in tables for name in table.column_names if name.startswith(EXTRA_PREFIX)}
    )
    parts = []
    for table in sorted(tables, key=lambda table: table["register"][0].as_py() if table.num_rows else 0):
        order = pc.sort_indices(table["record_id"])
        ordered = table if (np.diff(to_numpy(order).astype(np.int64)) == 1).all() else table.take(order)
        columns = [
            ordered[f.name] if f.name in table.column_names else pa.nulls(len(table), f.type) for f in schema
        ]
        parts.append(pa.Table.from_arrays(columns, schema=schema))
    return pa.concat_tables(parts).combine_chunks()


def _schema(extras: Iterable[str]) -> pa.Schema:
    return pa.schema([*RECORD_SCHEMA, *((name, pa.string()) for name in sorted(extras))])


def _excluded(study: Study, name: str, stack: Stack) -> tuple[np.ndarray, list[str]]:
    excluded = np.zeros(stack.table.num_rows, bool)
    warnings: list[str] = []
    for header, values in study.registers[name].exclude.items():
        texts, codes = distinct(stack.column(stack.header(header)))
        keys = [code_key(text) for text in texts]
        wanted = {code_key(value) for value in values}
        hit = np.array([key in wanted for key in keys], bool)[codes]
        excluded |= hit
        if len(hit) and not hit.any():
            warnings.append(Message("No row has a value that `exclude` gives for `{header}`.", header=header))
    return excluded, warnings


def _field_account(reader: FieldReader, field: str, reading: Reading, excluded: np.ndarray) -> dict[str, Any]:
    """Every cell is read, empty, unknown or unreadable. Stops where much of the column fails."""
    count = len(excluded)
    value = reading.columns[f"{field}_from" if field in DATE_FIELDS else field]
    failed = np.any([np.zeros(count, bool), *reading.unreadable.values()], axis=0)
    read = to_numpy(value.is_valid())
    failures, tried = int((failed & ~excluded).sum()), int(((failed | read) & ~excluded).sum())
    limit = reader.register.max_unreadable
    if failures > limit * tried and (failures >= _FEWEST_FAILURES_THAT_STOP or failures == count):
        reason = max(reading.unreadable, key=lambda reason: reading.unreadable[reason].sum())
        raise reader.error(
            field,
            f"{failures:,} of {tried:,} values cannot be read ({reason})",
            f"{reading.remedy} To go on without these values, give the register `max_unreadable: 1`.",
            int(reading.unreadable[reason].argmax()),
        )
    headers = reader.headers.get(field, [])
    typed = np.any([read, *(to_numpy(reader.stack.column(header).is_valid()) for header in headers)], axis=0)
    return {
        "headers": headers,
        "read": int(read.sum()),
        "empty": int((~typed).sum()),
        "unknown": int((typed & ~read & ~failed).sum()),
        "unreadable": int(failed.sum()),
        "reasons": {
            reason: int(rows.sum())
            for reason, rows in (reading.unreadable | reading.doubtful).items()
            if rows.any()
        },
        "understood": reading.understood,
    }


def _row_account(stack: Stack, records: pa.Table) -> dict[str, Any]:
    aside = Counter(kind for sheet in stack.sheets for _, kind, _ in sheet.set_aside)
    aside["empty"] += sum(sheet.empty_rows for sheet in stack.sheets)
    rows_in = sum(sheet.rows_in for sheet in stack.sheets)
    if rows_in != records.num_rows + aside.total() or records["record_id"].null_count:
        raise RuntimeError(
            f"{rows_in} rows were read, but {records.num_rows + aside.total()} are accounted for"
        )
    return {
        "format": ACCOUNT_FORMAT,
        "files": [
            {"name": label, "records": sheet.table.num_rows, **sheet.facts}
            for label, sheet in zip(stack.labels, stack.sheets, strict=True)
        ],
        "rows_in": rows_in,
        "records": records.num_rows,
        "excluded": int(to_numpy(records["excluded"]).sum()),
        "not_records": dict(+aside),
        "long_rows": sum(len(sheet.long_rows) for sheet in stack.sheets),
        "lone_rows": sum(len(sheet.lone_rows) for sheet in stack.sheets),
        "short_rows": sum(sheet.short_rows for sheet in stack.sheets),
    }


def _doubts(study: Study, records: pa.Table, account: dict[str, Any]) -> list[str]:
    if not records.num_rows:
        return [Message("The register has no records.")]
    doubts: list[str] = []
    for field, cells in account["fields"].items():
        if not cells["read"]:
            doubts.append(Message("No record has a value for {field}.", field=field))
        elif cells["unreadable"] > 0.05 * cells["read"]:
            doubts.append(
                Message(
                    "{count} [count: value|values] of {field} cannot be read, and [count: counts|count] as "
                    "missing.",
                    count=cells["unreadable"],
                    field=field,
                )
            )
    for encoding in sorted({file.get("encoding", "") for file in account["files"]}):
        if "damaged" in encoding or "mixed" in encoding:
            doubts.append(Message("Some letters are damaged or in another encoding, and may be misread."))
        elif "twice" in encoding:
            doubts.append(Message("The text had been garbled by being saved twice. It is put right."))
        elif OR_ELSE in encoding:
            taken, _, rival = encoding.partition(OR_ELSE)
            doubts.append(
                Message(
                    "The text is read as {taken}, but could be {rival}. See the names, and set `encoding`.",
                    taken=taken,
                    rival=rival,
                )
            )
    used = {header for cells in account["fields"].values() for header in cells["headers"]}
    if (headings := account["not_records"].get("heading")) and HEADING not in used:
        doubts.append(
            Message(
                "{count} [count: row is a heading|rows are headings] inside the table, and [count: is|are] "
                "not counted. If they name the place of the rows below, give the register `place: heading` "
                "among its columns.",
                count=headings,
            )
        )
    if account["lone_rows"]:
        doubts.append(
            Message(
                "{count} [count: row has|rows have] only one cell, and [count: is counted as a death|are "
                "counted as deaths]. If they are headings, set `headings: true`; if not, `headings: false`.",
                count=account["lone_rows"],
            )
        )
    if account["long_rows"]:
        doubts.append(
            Message(
                "{count} [count: row has|rows have] more cells than the header, so [count: its|their] "
                "values may be shifted.",
                count=account["long_rows"],
            )
        )
    days = to_numpy(pc.coalesce(records["death_date_from"], records["burial_date_from"]).drop_null())
    if study.period and len(days):
        first, last = map(day_number, period_days(study.period))
        if not ((days >= first - 366) & (days <= last)).any():
            doubts.append(
                Message(
                    "No date falls in the study's period. Check the period and the register's `calendar`."
                )
            )
    return doubts
