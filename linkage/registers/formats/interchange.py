"""Parquet and JSON."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from undercount.linkage.registers.formats.grid import Grid, check_shape, damaged
from undercount.linkage.registers.formats.typed import from_arrow, from_columns
from undercount.schemas.errors import InputError

SNAPSHOT_OF = b"undercount.snapshot_of"  # in the metadata of a database's copy: the kind of server


def read_parquet(path: Path, source: str) -> Grid:
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            check_shape(file.metadata.num_columns, file.metadata.num_rows, source)
            kind = (file.schema_arrow.metadata or {}).get(SNAPSHOT_OF, b"Parquet").decode(errors="replace")
            return from_arrow(file.read(), source, kind)
    except (pa.ArrowException, OSError):
        raise damaged(source, "Parquet") from None


def read_json(data: bytes, source: str) -> Grid:
    """An object on each line, or one list of objects. Numbers keep the digits they were written with."""
    decode = json.JSONDecoder(
        parse_float=lambda text: text.removesuffix(".0"), parse_int=str, parse_constant=lambda _: None
    ).decode
    cells: dict[str, list[Any]] = {}
    count = number = 0
    try:
        for number, line in enumerate([data] if data.lstrip().startswith(b"[") else data.splitlines(), 1):  # noqa: B007
            parsed = decode(line.decode()) if line.strip() else {}
            for record in parsed if isinstance(parsed, list) else [parsed]:
                for key, value in _flat(record).items():
                    if key not in cells:
                        check_shape(len(cells) + 1, count, source)
                    column = cells.setdefault(key, [])
                    column.extend([None] * (count - len(column)))
                    column.append(value)
                count += 1
    except (json.JSONDecodeError, RecursionError, TypeError) as error:
        place = f"line {number + getattr(error, 'lineno', 1) - 1}"
        if isinstance(error, json.JSONDecodeError) and data.lstrip().startswith(b"["):
            cause = f"the JSON is broken ({error.msg.lower()})"
            raise InputError(
                cause, "Correct it there, or export it again.", source, f"{place}, character {error.colno}"
            ) from None
        raise InputError(
            "this is not a JSON object", "Put one whole record on each line.", source, place
        ) from None
    return from_columns(list(cells), (c + [None] * (count - len(c)) for c in cells.values()), source, "JSON")


def _flat(record: Any, prefix: str = "") -> dict[str, Any]:
    if not isinstance(record, Mapping):
        raise TypeError
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat
