"""Opens what `init` is given: files, folders, patterns and addresses."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePath, PurePosixPath

from undercount.linkage.registers.drafting.mapping import Mapping, map_columns
from undercount.linkage.registers.drafting.roles import header_role
from undercount.linkage.registers.files import Stack, files_at, stack_sheets
from undercount.linkage.registers.formats.choosing import SeveralTables
from undercount.linkage.registers.formats.grid import Options
from undercount.linkage.registers.formats.opening import TABLE_SUFFIXES
from undercount.linkage.registers.layout import Sheet
from undercount.linkage.registers.sources.copies import fetch, naming_addresses, scratch_folder
from undercount.linkage.registers.tables import read_sheets, split_part
from undercount.linkage.registers.values.date_forms import split_date
from undercount.schemas.addresses import Address
from undercount.schemas.errors import InputError
from undercount.schemas.text import squeeze

_OF_A_PERSON = ("name", "full_name", "given_name", "family_name", "national_id")
Settings = dict[str, str | list[str]]


@dataclass
class Given:
    """One register as it was named, and its rows."""

    location: Path | Address
    name: str
    stack: Stack
    settings: Settings = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)  # by setting: what the user must check

    @cached_property
    def mapping(self) -> Mapping:
        return map_columns(self.stack)

    @property
    def headers(self) -> frozenset[str]:
        return frozenset(map(squeeze, self.stack.table.column_names))


def open_given(location: Path | Address) -> list[Given]:
    """A database whose table is not named gives each of its tables of deaths."""
    if isinstance(location, Path):
        path, part = split_part(location)
        return [Given(path, _name_of(path.absolute(), part), *open_files(path, part))]
    address, part = location.without_part()
    if address.is_database:
        return [open_table(address, table) for table in ([part] if part else _tables_of_deaths(address))]
    with scratch_folder() as scratch:
        copy = fetch(address, scratch / "copy")
        with naming_addresses([copy]):
            opened = open_files(copy.path, part)
    shown = re.split(r"\?\w+=", str(address).rpartition("***@")[2])[0]
    return [Given(address, _name_of(PurePosixPath(shown), part), *opened)]


def open_table(address: Address, table: str, query: str | None = None) -> Given:
    settings: Settings = {"query": query} if query else {"table": table}
    with scratch_folder() as scratch:
        copy = fetch(address, scratch / "copy", None if query else table, query)
        with naming_addresses([copy]):
            return Given(address, table, open_files(copy.path, None)[0], settings)


def _tables_of_deaths(address: Address) -> list[str]:
    from undercount.linkage.registers.sources.snapshots import table_headers

    tables = table_headers(address)
    roles = {name: {header_role(header) or "" for header in headers} for name, headers in tables.items()}
    of_deaths = [
        name
        for name, own in roles.items()
        if own.intersection(_OF_A_PERSON) and any(role.startswith(("death", "burial")) for role in own)
    ]
    if not of_deaths and len(tables) != 1:
        listed = f" Its tables are: {', '.join(list(tables)[:30])}." if tables else ""
        raise InputError(
            "no table of this schema has the look of a register of deaths",
            f"Name one, as ADDRESS#TABLE or ADDRESS#SCHEMA.TABLE.{listed}",
            str(address),
        )
    return of_deaths or list(tables)


def open_files(path: Path, part: str | None) -> tuple[Stack, Settings, dict[str, str]]:
    def read(part: str | None) -> list[Sheet]:
        options = Options(sheet=(part,) if part else (), table=part, headings=None)
        return [sheet for file in files_at(path) for sheet in read_sheets(file, options)]

    doubt = None
    try:
        sheets = read(part)
    except SeveralTables as several:
        tables: dict[str, list[Sheet]] = {}
        for name in several.names:
            with suppress(InputError):
                tables[name] = read(name)
        if not tables:
            raise
        part = max(tables, key=lambda name: (_known_headers(tables[name][0]), tables[name][0].table.num_rows))
        sheets, doubt = tables[part], f"The file holds {', '.join(several.names)}; only {part} is read."
        alike = [name for name in tables if _headers(tables[name][0]) == _headers(sheets[0])]
        if several.setting == "sheet" and len(alike) == len(several.names):
            part, sheets = "*", read("*")
            doubt = f"The sheets {', '.join(alike)} have the same columns, and are read as one register."
    if any(
        _headers(sheet) != _headers(sheets[0])
        and len(_headers(sheet) & _headers(sheets[0])) < len(_headers(sheet)) / 2
        for sheet in sheets
    ):
        raise InputError(
            "the files in it have different columns",
            "If they are different registers, give each file by itself.",
            path,
        )
    if any(
        (date := split_date(header)) and date.shape != "number" for header in sheets[0].table.column_names
    ):
        raise InputError(
            "the first row holds a date, so it is a record and no header",
            "Add a row that names the columns.",
            path,
        )
    setting = "sheet" if sheets[0].facts["format"] in ("Excel", "web page") else "table"
    return stack_sheets(sheets), {setting: part} if part else {}, {setting: doubt} if doubt else {}


def _headers(sheet: Sheet) -> set[str]:
    return set(map(squeeze, sheet.table.column_names))


def _known_headers(sheet: Sheet) -> int:
    return sum(header_role(header) not in (None, "other") for header in sheet.table.column_names)


def _name_of(path: PurePath, part: str | None) -> str:
    """The sheet `1402` and the pattern `2023-*.csv` say when, and their file or folder says whose."""
    name = part or stem(path)
    if any(map(str.isalpha, name)) or not (part or re.search(r"[*?{]", path.name)):
        return name
    return f"{stem(path if part else path.parent)}-{name}".strip("-")


def stem(path: PurePath) -> str:
    while path.suffix.lower() in TABLE_SUFFIXES:
        path = path.with_suffix("")
    return re.sub(r"[*?{].*", "", path.name).strip("-_ .") or (stem(path.parent) if path.name else "")
