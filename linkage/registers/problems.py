"""The list of what could not be read, for a person to open beside the register."""

import numpy as np
import pyarrow as pa

from undercount.linkage.registers.fields import FieldReader
from undercount.linkage.registers.values.reading import spread
from undercount.schemas.arrays import texts_to_arrow, to_arrow

PROBLEM_SCHEMA = pa.schema(
    [
        ("register", pa.string()),
        ("file", pa.string()),
        ("row", pa.int32()),  # as a spreadsheet numbers it
        ("record_id", pa.string()),
        ("field", pa.string()),
        ("column", pa.string()),
        ("value", pa.string()),
        ("problem", pa.string()),
        ("outcome", pa.string()),  # missing, kept or skipped
    ]
)
LONG_ROW = "the row has more cells than the header"
LONE_ROW = "the row has only one cell"
_NO_RECORD = {
    "empty": "only marks",
    "title": "a title",
    "heading": "a heading",
    "total": "a total",
    "note": "a note",
    "repeated_header": "the header again",
}


def list_problems(reader: FieldReader) -> pa.Table:
    stack = reader.stack
    ids = reader.readings["record_id"].columns["record_id"]
    labels: list[str | None] = list(stack.labels)

    def table(sheets: np.ndarray, rows: np.ndarray, **columns: pa.Array | str | None) -> pa.Table:
        columns |= {"register": reader.name, "file": spread(labels, sheets), "row": to_arrow(rows)}
        cells = [columns.get(name) for name in PROBLEM_SCHEMA.names]
        same = np.zeros(len(rows), np.int32)
        arrays = [cell if isinstance(cell, pa.Array) else spread([cell], same) for cell in cells]
        return pa.Table.from_arrays(arrays, schema=PROBLEM_SCHEMA)

    def of_records(positions: np.ndarray, **columns: pa.Array | str | None) -> pa.Table:
        return table(
            stack.sheet[positions], stack.rows[positions], record_id=ids.take(to_arrow(positions)), **columns
        )

    starts = np.cumsum([0, *(sheet.table.num_rows for sheet in stack.sheets)])
    long_rows, lone_rows = (
        np.concatenate(
            [start + getattr(sheet, kind) for start, sheet in zip(starts, stack.sheets, strict=False)]
        )
        for kind in ("long_rows", "lone_rows")
    )
    aside = [(index, *row) for index, sheet in enumerate(stack.sheets) for row in sheet.set_aside]
    tables = [
        of_records(long_rows, problem=LONG_ROW, outcome="kept"),
        of_records(lone_rows, problem=LONE_ROW, outcome="kept"),
        table(
            np.array([sheet for sheet, *_ in aside], np.int32),
            np.array([row for _, row, *_ in aside], np.int32),
            value=texts_to_arrow([text for *_, text in aside]),
            problem=texts_to_arrow([f"the row is {_NO_RECORD[kind]}" for *_, kind, _ in aside]),
            outcome="skipped",
        ),
    ]
    for field, reading in reader.readings.items():
        for outcome, reasons in (("missing", reading.unreadable), ("kept", reading.doubtful)):
            for reason, rows in reasons.items():
                if len(positions := np.flatnonzero(rows)):
                    value, column = (
                        reader.typed(field).take(to_arrow(positions)),
                        " + ".join(reader.headers[field]),
                    )
                    tables.append(
                        of_records(
                            positions,
                            field=field,
                            column=column,
                            value=value,
                            problem=reason,
                            outcome=outcome,
                        )
                    )
    return pa.concat_tables(tables).sort_by([("file", "ascending"), ("row", "ascending")])
