"""Gives each field of a register its column."""

from collections import defaultdict
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.drafting.further import extra_columns, place_parts
from undercount.linkage.registers.drafting.roles import EVENTS, PARTS, Column, header_role, part_of_date
from undercount.linkage.registers.files import Stack
from undercount.linkage.registers.headers import matching_headers
from undercount.linkage.registers.headings import HEADING
from undercount.linkage.registers.quality import is_stillbirth
from undercount.linkage.registers.values.ages import parse_age, unit_of_header
from undercount.linkage.registers.values.date_forms import split_date
from undercount.linkage.registers.values.date_words import month_of
from undercount.schemas.arrays import text_scalar
from undercount.schemas.records import NAME_FIELDS
from undercount.schemas.text import fold

_MOST_KINDS = 12  # values in a column that gives the kind of death


@dataclass
class Mapping:
    columns: dict[str, list[str]] = field(default_factory=dict)
    by_look: set[str] = field(default_factory=set)  # fields whose header said nothing
    extra: dict[str, list[str]] = field(default_factory=dict)
    place_parts: list[str] = field(default_factory=list)  # used if every register has as many
    exclude: dict[str, list[str]] = field(default_factory=dict)
    place_of: str | None = None
    place_is_province: bool = False
    sex_codes: dict[str, str] | None = None
    id_scheme: str | None = None


def map_columns(stack: Stack) -> Mapping:
    table = stack.table
    # A study can name only a column that every file has, once.
    usable = [
        header
        for header in table.column_names
        if all(
            len(found := matching_headers(sheet.table.column_names, header)) == 1
            and found[0] not in sheet.twice
            for sheet in stack.sheets
        )
    ]
    sizes = [sheet.table.num_rows for sheet in stack.sheets]
    columns = {header: Column(header, stack.column(header), sizes) for header in usable}
    roles: dict[str | None, list[Column]] = defaultdict(list)
    for column in columns.values():
        if column.sample or not table.num_rows:
            roles[header_role(column.header)].append(column)
    mapping = Mapping()
    _ids(roles, mapping)
    _names(roles, mapping)
    _dates_and_age(roles, mapping)
    for name in ("father_name", "mother_name", "spouse_name", "sex", "cause"):
        if roles[name]:
            mapping.columns[name] = [roles[name][0].header]
    _place(roles, mapping)
    _date_in_parts(roles[None], mapping)
    for column in roles[None]:
        _by_look(column, mapping)
    if "sex" in mapping.by_look:
        mapping.sex_codes = columns[mapping.columns["sex"][0]].sex_codes
    _names_by_look(roles[None], mapping)
    _heading(stack, columns, mapping)
    mapping.extra |= extra_columns(roles)
    _stillbirths(columns, mapping)
    if ids := mapping.columns.get("national_id"):
        mapping.id_scheme = columns[ids[0]].id_scheme
    return mapping


def _heading(stack: Stack, columns: dict[str, Column], mapping: Mapping) -> None:
    """Headings inside the table are most often places."""
    headed = any(kind == "heading" for sheet in stack.sheets for _, kind, _ in sheet.set_aside)
    used = {header for headers in mapping.columns.values() for header in headers}
    if headed and HEADING in columns.keys() - used and "place" not in mapping.columns:
        dated = columns[HEADING].share(lambda cell: split_date(cell) or month_of(fold(cell)))
        if dated < 0.5:
            mapping.columns["place"] = [HEADING]
            mapping.by_look.add("place")


def _stillbirths(columns: dict[str, Column], mapping: Mapping) -> None:
    fields = {header: name for name, headers in mapping.columns.items() for header in headers}
    ages = columns[mapping.columns["age"][0]].cells if "age" in mapping.columns else None

    def of_infants(cells: pa.Array, value: str) -> bool:
        """Mothers die of miscarriages, and the city of Jenin is spelt like the word for a foetus."""
        stated = (
            [] if ages is None else ages.filter(pc.equal(cells, text_scalar(value))).drop_null().to_pylist()
        )
        return (
            sum(isinstance(age := parse_age(text), float) and age >= 1 for text in stated) <= len(stated) / 10
        )

    for header, column in columns.items():
        kinds = pc.unique(column.cells.drop_null())
        if fields.get(header) in ("cause", "age") or (header not in fields and len(kinds) <= _MOST_KINDS):
            values = [
                value
                for value in kinds.to_pylist()
                if is_stillbirth(value) and of_infants(column.cells, value)
            ]
            if values:
                mapping.exclude[header] = sorted(values)


def _ids(roles: dict[str | None, list[Column]], mapping: Mapping) -> None:
    # Beside a row number, a long `id` is the person's.
    personal = [
        column
        for column in roles["id"]
        if column.holds_iranian_ids
        or (
            column.share(lambda cell: cell.isdecimal() and len(cell) >= 8) > 0.8
            and column.variety > 0.5
            and not _counts_rows(column)
        )
    ]
    if national := roles["national_id"] or personal:
        mapping.columns["national_id"] = [national[0].header]
    keys = [
        column for column in roles["record_id"] + roles["id"] if column not in national[:1] and column.is_key
    ]
    if keys:
        # A row number changes when the file is sorted; a certificate's number does not.
        mapping.columns["record_id"] = [min(keys, key=_counts_rows).header]


def _counts_rows(column: Column) -> bool:
    first = [fold(cell or "") for cell in column.cells[:20].to_pylist()]
    return all(cell.isdecimal() and len(cell) < 19 for cell in first) and all(
        int(cell) == int(first[0]) + step for step, cell in enumerate(first)
    )


def _names(roles: dict[str | None, list[Column]], mapping: Mapping) -> None:
    def headers(*names: str) -> list[str]:
        return [column.header for name in names for column in roles[name]]

    family = headers("family_name", "second_family_name")
    given = (headers("given_name") or headers("name")[:1]) + headers("middle_name")
    if (
        not family
        and roles["given_name"]
        and roles["name"]
        and not _holds(roles["name"][0], roles["given_name"][0])
    ):
        family = headers("name")[:1]  # as nom beside prénom, and Name beside Vorname
    if family and given:
        mapping.columns |= {"given_name": given, "family_name": family}
    elif full := headers("full_name", "name"):
        mapping.columns["full_name"] = full[:1]
    elif family or given:
        mapping.columns["family_name" if family else "given_name"] = family or given


def _holds(whole: Column, part: Column) -> bool:
    pairs = zip(whole.cells[:200].to_pylist(), part.cells[:200].to_pylist(), strict=True)
    held = [fold(two) in fold(one) for one, two in pairs if one and two]
    return 2 * sum(held) >= len(held)


def _dates_and_age(roles: dict[str | None, list[Column]], mapping: Mapping) -> None:
    for event in EVENTS:
        whole_dates = [
            column for column in roles[f"{event}_date"] if not column.sample or column.share(split_date) > 0.3
        ]
        parts = []
        for part in PARTS:
            if not roles[f"{event} {part}"]:
                break
            parts.append(roles[f"{event} {part}"][0].header)
        if whole_dates or parts:
            mapping.columns[f"{event}_date"] = [whole_dates[0].header] if whole_dates else parts
    if ages := [column.header for column in roles["age"]]:
        units = {unit_of_header(header) or "years": header for header in reversed(ages)}
        in_words = [column.header for column in roles["age_unit"] if column.share(str.isalpha) > 0.9]
        mapping.columns["age"] = (
            [ages[0], in_words[0]]
            if in_words
            else [units[unit] for unit in ("years", "months", "days") if unit in units] or ages[:1]
        )


def _place(roles: dict[str | None, list[Column]], mapping: Mapping) -> None:
    for role, meaning in (
        ("residence", "residence"),
        ("place", None),
        ("death_place", "death"),
        ("province", None),
    ):
        if roles[role]:
            mapping.columns["place"], mapping.place_of = [roles[role][0].header], meaning
            mapping.place_is_province = role == "province"
            break
    if roles["province"] and mapping.columns["place"] != [roles["province"][0].header]:
        mapping.extra["province"] = [roles["province"][0].header]
    if "place" in mapping.columns:
        mapping.place_parts = place_parts(roles, mapping.columns["place"][0])


def _date_in_parts(unknown: list[Column], mapping: Mapping) -> None:
    """A year, a month and a day of something that no word list knows, as in `event_year`."""
    events: dict[str, dict[str, str]] = defaultdict(dict)
    for column in unknown:
        if found := part_of_date(column.header):
            events[found[0]][found[1]] = column.header
    whole = [parts for parts in events.values() if len(parts) == len(PARTS)]
    if len(whole) == 1 and not {"death_date", "burial_date"} & set(mapping.columns):
        mapping.columns["death_date"] = [whole[0][part] for part in PARTS]
        mapping.by_look.add("death_date")


def _by_look(column: Column, mapping: Mapping) -> None:
    role = column.role_by_look()
    rivals = {"full_name": NAME_FIELDS[:3], "death_date": ("death_date", "burial_date")}.get(
        role or "", (role,)
    )
    if role and not any(rival in mapping.columns for rival in rivals):
        mapping.columns[role] = [column.header]
        mapping.by_look.add(role)


def _names_by_look(unknown: list[Column], mapping: Mapping) -> None:
    """Of two columns of names, the given names are the fewer."""
    used = {header for headers in mapping.columns.values() for header in headers}
    names = [column for column in unknown if column.header not in used and column.holds_names][:2]
    if len(names) == 2 and not set(NAME_FIELDS[:3]) & set(mapping.columns):
        given, family = sorted(names, key=lambda column: column.variety)
        mapping.columns |= {"given_name": [given.header], "family_name": [family.header]}
        mapping.by_look |= {"given_name", "family_name"}
