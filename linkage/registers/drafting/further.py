"""The columns beyond the usual fields: extra columns with their kinds, and the parts of a place."""

import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.drafting.roles import Column
from undercount.schemas.text import squeeze

Roles = dict[str | None, list[Column]]
_KINDS = {
    "grandfather": "name",
    "informant": "name",
    "passport": "id",
    "birth_certificate": "id",
    "hospital_number": "id",
    "other_id": "id",
    "height": "number",
    "weight": "number",
    "injury_date": "date",
    "coordinates": "coordinates",
}
_MOST_PARTS = 4  # province, district, town and village
_NESTED = 0.5  # a part's values may recur under this many more parents, since villages share names
_FREE_TEXT = 0.8  # of its cells are distinct in a column that describes a spot and names no unit


def extra_columns(roles: Roles) -> dict[str, list[str]]:
    extras = {
        role.removeprefix("extra ") + (f"_{number}" if number > 1 else ""): [column.header]
        for role, columns in roles.items()
        if role and role.startswith("extra ")
        for number, column in enumerate(columns, 1)
    }
    if roles["latitude"] and roles["longitude"]:
        extras["coordinates"] = [roles["latitude"][0].header, roles["longitude"][0].header]
    # A second id is of another scheme, and is compared with those under the same header.
    return extras | {
        f"other_id_{squeeze(column.header)}": [column.header] for column in roles["national_id"][1:]
    }


def kind_of(key: str) -> str | None:
    return next((kind for start, kind in _KINDS.items() if key == start or key.startswith(f"{start}_")), None)


def place_parts(roles: Roles, place: str) -> list[str]:
    """Headers from the largest unit down, each within the one before; just `place` if there are no more."""
    columns = {column.header: column for role in ("province", "residence", "place") for column in roles[role]}
    parts: list[Column] = []
    for column in sorted(columns.values(), key=lambda column: pc.count_distinct(column.cells).as_py()):
        if column.variety < _FREE_TEXT and (not parts or _lies_within(column, parts[-1])):
            parts.append(column)
    headers = [column.header for column in parts[:_MOST_PARTS]]
    return headers if place in headers else [place]


def _lies_within(part: Column, parent: Column) -> bool:
    both = pa.table({"part": part.cells, "parent": parent.cells}).drop_null()
    parts, parents = (pc.count_distinct(both[name]).as_py() for name in both.column_names)
    pairs = len(set(zip(*(column[:100_000].to_pylist() for column in both.columns), strict=True)))
    return parents < parts and pairs <= (1 + _NESTED) * parts
