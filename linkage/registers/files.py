"""The files of a register, and their tables stacked as one."""

import glob
import re
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pyarrow as pa

from undercount.linkage.registers.formats.grid import Options
from undercount.linkage.registers.formats.opening import is_stray, is_table_file
from undercount.linkage.registers.header_rows import UNDER
from undercount.linkage.registers.headers import matching_headers
from undercount.linkage.registers.layout import Sheet
from undercount.linkage.registers.patterns import alternatives
from undercount.linkage.registers.tables import read_sheets
from undercount.schemas.arrays import whole
from undercount.schemas.errors import InputError
from undercount.schemas.study import Register
from undercount.schemas.text import fold, squeeze


class MissingColumn(InputError):
    setting: str  # of the register, such as columns.age


@dataclass(frozen=True)
class Stack:
    """A register's sheets, one under another."""

    sheets: list[Sheet]
    labels: list[str]  # each sheet's name, without the folder that they share
    table: pa.Table
    sheet: np.ndarray  # of each row
    rows: np.ndarray  # each row's number in its sheet

    def column(self, header: str) -> pa.Array:
        return whole(self.table.column(header))

    def header(self, name: str) -> str:
        return matching_headers(self.table.column_names, name)[0]

    def where(self, position: int) -> tuple[str, str]:
        return self.sheets[self.sheet[position]].source, f"row {self.rows[position]}"


def files_at(path: Path) -> list[Path]:
    """The file at a path, the tables in a folder, or the files that a pattern matches."""
    try:
        if path.is_file():
            return [path]
        if path.is_dir():
            files = [file for file in path.iterdir() if file.is_file() and is_table_file(file)]
            cause = "the folder holds no table"
        else:
            # The folders that exist are taken as they are, whatever brackets their names hold.
            base = next((parent for parent in path.parents if parent.is_dir()), Path())
            pattern = str(path.relative_to(base))
            files = _matching(base, pattern)
            if not files and len(choices := alternatives(pattern)) > 1:
                files = list({file for choice in choices for file in files_at(base / choice)})
            cause = "no file matches the pattern" if re.search(r"[*?]", pattern) else "there is no such file"
        if files:
            return sorted(files)
        beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause, beside = f"the path cannot be opened ({getattr(error, 'strerror', error)})", []
    near = [name for name in get_close_matches(path.name, beside, 1, 0.8) if name != path.name]
    hint = f"Did you mean {near[0]}? " if near else ""
    raise InputError(
        cause,
        f"{hint}Put the file there, or correct the path (a study's paths start from its own folder).",
        path,
    )


def _matching(base: Path, pattern: str) -> list[Path]:
    found = [base / name for name in glob.glob(pattern, root_dir=base, recursive=True)]  # noqa: PTH207
    return [file for file in found if file.is_file() and not file.name.startswith("~$")]


def register_files(register: Register) -> list[Path]:
    """A register at an address has none until it is copied."""
    return files_at(register.path) if isinstance(register.path, Path) else []


def unread_beside(register: Register) -> list[str]:
    """What else a register's folder holds: a folder inside it may be a month that is being missed."""
    path = register.path
    entries = sorted(path.iterdir()) if isinstance(path, Path) and path.is_dir() else []
    return [
        entry.name
        for entry in entries
        if not is_stray(entry) and not (entry.is_file() and is_table_file(entry))
    ]


def as_headers(headers: str | tuple[str, ...]) -> tuple[str, ...]:
    return (headers,) if isinstance(headers, str) else headers


def read_stack(register: Register, name: str, timezone: str | None) -> Stack:
    wanted = {
        header: f"columns.{field}"
        for field, headers in register.columns.items()
        for header in as_headers(headers)
    }
    wanted |= {
        header: f"extra.{key}" for key, headers in register.extra.items() for header in as_headers(headers)
    }
    wanted |= dict.fromkeys(register.exclude, "exclude")
    wanted |= dict.fromkeys(register.fill_down, "fill_down")
    options = Options(
        expect=tuple(wanted),
        sheet=register.sheet,
        table=register.table,
        timezone=register.timezone or timezone,
        encoding=register.encoding,
        separator=register.separator,
        header_row=register.header_row,
        header_rows=register.header_rows,
        headings=register.headings,
        fill_down=register.fill_down,
        value_labels=register.value_labels,
    )
    sheets = [sheet for file in register_files(register) for sheet in read_sheets(file, options)]
    found = [
        {header: _require(sheet, header, name, key) for header, key in wanted.items()} for sheet in sheets
    ]
    same = [{theirs[header]: found[0][header] for header in wanted} for theirs in found]
    return stack_sheets(sheets, same)


def stack_sheets(sheets: list[Sheet], same: list[dict[str, str]] | None = None) -> Stack:
    """Headers take the spelling of the first sheet that has them; `same` says so outright for some."""
    spelling: dict[str, str] = {}
    tables = []
    for sheet, known in zip(sheets, same or [{}] * len(sheets), strict=True):
        names: list[str] = []
        for header in sheet.table.column_names:
            name = known.get(header) or spelling.get(squeeze(header), header)
            names.append(
                name if name == header or name not in (*names, *sheet.table.column_names) else header
            )
        spelling = {squeeze(name): name for name in names if squeeze(name)} | spelling
        tables.append(sheet.table.rename_columns(names))
    return Stack(
        sheets,
        _labels([sheet.source for sheet in sheets]),
        pa.concat_tables(tables, promote_options="default").combine_chunks(),
        np.repeat(np.arange(len(sheets), dtype=np.int32), [sheet.table.num_rows for sheet in sheets]),
        np.concatenate([sheet.rows for sheet in sheets]),
    )


def _labels(sources: list[str]) -> list[str]:
    paths = [Path(source).parts for source in sources]
    for depth in range(1, max(map(len, paths)) + 1):
        labels = ["/".join(parts[-depth:]) for parts in paths]
        if len(set(labels)) == len(labels):
            break
    return labels


def _require(sheet: Sheet, header: str, register: str, key: str) -> str:
    setting = f"registers.{register}.{key}"
    headers = sheet.table.column_names
    found = matching_headers(headers, header)
    if len(found) > 1 or (found and found[0] in sheet.twice):
        raise InputError(
            f"more than one column is headed `{header}`", "Rename all but one of them.", sheet.source, setting
        )
    if found:
        return found[0]
    # Where the file has no header, its first row is a person: it may be shown, but not logged.
    near = get_close_matches(fold(header), list(map(fold, headers)), 1, 0.7)
    near = [fold(name) for name in headers if fold(name).endswith(UNDER + fold(header))] or near
    hint = f"Did you mean `{headers[list(map(fold, headers)).index(near[0])]}`? " if near else ""
    missing = MissingColumn(
        f"there is no column `{header}`",
        f"{hint}Use one of the file's headers; if those are misread, set `header_row`, "
        "`header_rows`, `separator` or `encoding`.",
        sheet.source,
        setting,
        example=", ".join(name[:40] for name in headers[:60]),
    )
    missing.setting = key
    raise missing
