"""Tries each guess by loading the register, so that the study that is written runs."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from undercount.linkage.registers.drafting.mapping import Mapping, map_columns
from undercount.linkage.registers.drafting.roles import header_role
from undercount.linkage.registers.fields import FieldError
from undercount.linkage.registers.files import Stack, files_at, stack_sheets
from undercount.linkage.registers.formats.choosing import SeveralTables
from undercount.linkage.registers.formats.grid import Options
from undercount.linkage.registers.formats.opening import TABLE_SUFFIXES
from undercount.linkage.registers.layout import Sheet
from undercount.linkage.registers.loading import LoadedRegister, load_stack
from undercount.linkage.registers.tables import read_sheets, split_part
from undercount.linkage.registers.values.date_forms import split_date
from undercount.schemas.errors import InputError
from undercount.schemas.study import Study
from undercount.schemas.study_file import MAX_REGISTERS
from undercount.schemas.text import squeeze

_RESERVED_NAMES = ("count", "sex", "place", "age_group", "year", "month", "cause_group")


@dataclass
class Draft:
    """One register of a new study."""

    name: str
    path: str
    mapping: Mapping
    settings: dict[str, str]
    doubts: dict[str, str]  # by setting or field: what the user must check
    left_out: dict[str, list[str]] = field(default_factory=dict)  # fields whose columns cannot be read


def draft_registers(
    paths: list[Path], study_file: Path
) -> tuple[list[tuple[Draft, LoadedRegister]], str | None]:
    """Each register as drafted and as it then loads, and the scheme of their national ids."""
    if len(paths) > MAX_REGISTERS:
        raise InputError(
            f"there are over {MAX_REGISTERS} files",
            "Put the files of one register in a folder, and give the folder.",
        )
    drafts: list[Draft] = []
    stacks = []
    for position, given in enumerate(paths):
        if given.resolve() in (earlier.resolve() for earlier in paths[:position]):
            raise InputError("the file is given twice", "Give each register once.", given)
        path, part = split_part(given)
        stack, settings, doubts = _open(path, part)
        name = _name(part or _stem(path), [draft.name for draft in drafts])
        drafts.append(Draft(name, _relative(path, study_file), map_columns(stack), settings, doubts))
        stacks.append(stack)
    with_ids = [draft.mapping.iranian_ids for draft in drafts if "national_id" in draft.mapping.columns]
    scheme = "iran" if 2 * sum(with_ids) >= len(with_ids) > 0 else None
    _keep_shared_extras(drafts)
    return [(draft, _load(draft, stack, scheme)) for draft, stack in zip(drafts, stacks, strict=True)], scheme


def _open(path: Path, part: str | None) -> tuple[Stack, dict[str, str], dict[str, str]]:
    def read(part: str | None) -> list[Sheet]:
        options = Options(sheet=(part,) if part else (), table=part)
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


def _stem(path: Path) -> str:
    path = path.absolute()
    while path.suffix.lower() in TABLE_SUFFIXES:
        path = path.with_suffix("")
    return re.sub(r"[*?].*", "", path.name).strip("-_ .") or path.parent.name


def _name(wish: str, taken: list[str]) -> str:
    wish = re.sub(r"[:\x00-\x1f]", "_", wish).strip() or "register"
    used = {*_RESERVED_NAMES, *(name.casefold() for name in taken)}
    return next(
        name
        for name in (wish, *(f"{wish}_{n}" for n in range(2, len(used) + 3)))
        if name.casefold() not in used
    )


def _relative(path: Path, study_file: Path) -> str:
    try:
        return Path(
            os.path.relpath(path.parent.resolve() / path.name, study_file.parent.resolve())
        ).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def _keep_shared_extras(drafts: list[Draft]) -> None:
    """A column that one register alone has says nothing about links to the others."""
    keys = [key for draft in drafts for key in draft.mapping.extra]
    for draft in drafts:
        draft.mapping.extra = {
            key: header
            for key, header in draft.mapping.extra.items()
            if keys.count(key) >= min(2, len(drafts))
        }


def _load(draft: Draft, stack: Stack, scheme: str | None) -> LoadedRegister:
    """Where dates leave doubt, take the likelier reading and say so. Leave out a column that still fails."""
    mapping = draft.mapping
    while set(mapping.columns) - {"record_id"}:
        register = {
            "path": draft.path,
            "columns": mapping.columns,
            "extra": mapping.extra,
            "exclude": mapping.exclude,
        }
        study = Study.model_validate(
            {"name": "", "national_id": scheme, "registers": {draft.name: register | draft.settings}}
        )
        try:
            return load_stack(study, draft.name, stack)
        except FieldError as error:
            doubt = f"{error.cause[0].upper()}{error.cause[1:]}."
            if error.guess and error.guess[0] not in draft.settings:
                setting, draft.settings[error.guess[0]] = error.guess
                draft.doubts[setting] = f"{doubt} This is a guess."
            else:
                draft.left_out[error.field] = mapping.columns.pop(error.field)
                draft.doubts[error.field] = f"Left out: {error.cause}. {error.remedy}"
    raise InputError(
        "no column is recognised as a name, id, date or other trait of a person",
        "Check that the file has a header row, or head its columns with the fields' names (full_name, sex, "
        "death_date, ...).",
        stack.sheets[0].source,
        example=", ".join(header[:40] for header in stack.table.column_names[:60]),
    )
