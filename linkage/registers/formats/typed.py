"""Typed values, columns and frames, as the text that a person would have typed."""

import json
import math
from collections.abc import Iterable
from datetime import date, datetime, time
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.formats.grid import Grid, check_shape
from undercount.schemas.arrays import null_where, texts_to_arrow, to_numpy, whole
from undercount.schemas.errors import InputError


def cell_text(value: Any) -> str | None:
    """A value as a person would have typed it."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return None if math.isnan(value) else str(int(value)) if value.is_integer() else f"{value:.15g}"
    if isinstance(value, datetime):
        return str(value.date()) if value.timetz() == time() else value.isoformat(" ")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)


def column_text(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    array = whole(column)
    if pa.types.is_dictionary(array.type):
        return column_text(array.dictionary).take(array.indices)
    if pa.types.is_floating(array.type):
        array = null_where(array, to_numpy(pc.is_nan(array)))
        try:
            return array.cast(pa.int64()).cast(pa.string())
        except pa.ArrowInvalid:
            return array.cast(pa.string())
    try:
        text = array.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return texts_to_arrow([cell_text(value) for value in array.to_pylist()])
    return (
        pc.replace_substring_regex(text, r" 00:00:00(\.0+)?$", "")
        if pa.types.is_timestamp(array.type)
        else text
    )


def from_arrow(table: pa.Table, source: str, kind: str) -> Grid:
    check_shape(table.num_columns, table.num_rows, source)
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return Grid(
        source, [column_text(column) for column in table.columns], table.column_names, {"format": kind}
    )


def from_columns(headers: list[str], columns: Iterable[Iterable[Any]], source: str, kind: str) -> Grid:
    check_shape(len(headers), 0, source)
    texts = [texts_to_arrow([cell_text(value) for value in column]) for column in columns]
    return Grid(source, texts or [pa.nulls(0, pa.string())] * len(headers), headers, {"format": kind})


def from_frame(frame: Any, source: str) -> Grid:
    """A pandas frame, or anything that Arrow can make a table of."""
    if not hasattr(frame, "iloc"):
        try:
            return from_arrow(pa.table(frame), source, "frame")
        except (TypeError, ValueError) as error:
            raise InputError(
                "this is not a table", "Give a pandas frame or an Arrow table.", source
            ) from error
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = []
    for _, series in frame.items():
        try:
            columns.append(column_text(pa.array(series, from_pandas=True)))
        except (pa.ArrowException, OverflowError):  # numbers and text in one column
            cells = zip(series, series.isna(), strict=True)
            columns.append(texts_to_arrow([None if empty else cell_text(value) for value, empty in cells]))
    return Grid(source, columns, [str(name) for name in frame.columns], {"format": "frame"})
