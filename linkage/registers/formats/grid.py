"""What every format is read into, and the limits on it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from undercount.schemas.errors import InputError

# Far past any register. A file beyond them is damaged, and would fill the memory.
MAX_CELL_CHARACTERS = 100_000
MAX_COLUMNS = 2_000
MAX_BYTES = 2_000_000_000  # of one file, unpacked
MAX_CELLS = 500_000_000
# A packed file may grow this many times over, once it is past the size that any machine can hold.
MAX_PACKING_RATIO = 200
ALWAYS_UNPACKED_BYTES = 50_000_000


@dataclass(frozen=True)
class Options:
    """What a user may say about a file. Whatever is left unsaid is detected."""

    expect: tuple[str, ...] = ()  # headers that mark the right sheet, separator and header row
    sheet: tuple[str, ...] = ()
    table: str | None = None
    encoding: str | None = None
    separator: str | None = None
    timezone: str | None = None
    header_row: int | None = None
    header_rows: int | None = None
    headings: bool | None = False  # whether rows of one cell are headings; None to go by their look
    fill_down: tuple[str, ...] = ()
    value_labels: bool = True


class Merge(NamedTuple):
    """A merged cell's first and last row and column, from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Grid:
    """Every row of a file or sheet as text. `headers` is None where they are still among the rows."""

    source: str
    columns: list[pa.Array]
    headers: list[str] | None
    facts: dict[str, str]  # format, encoding and the like
    widths: dict[int, int] = field(default_factory=dict)  # rows that held more or fewer cells than most
    usual_width: int | None = None
    merges: list[Merge] = field(default_factory=list)


def check_shape(columns: int, rows: int, file: Path | str) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"the table has {columns:,} columns, past the limit of {MAX_COLUMNS:,}",
            "Export only the columns that the study needs, with a row for each record.",
            file,
        )
    if columns * rows > MAX_CELLS:
        raise InputError(
            f"the table is past the limit of {MAX_CELLS:,} cells",
            "Export only the columns that the study needs, or split it into several files in one folder.",
            file,
        )


def long_cell(file: Path | str, place: str | None = None) -> InputError:
    return InputError(
        f"a cell is longer than the limit of {MAX_CELL_CHARACTERS:,} characters",
        "Look for a quotation mark that is never closed, or shorten the cell.",
        file,
        place,
    )


def damaged(file: Path | str, kind: str) -> InputError:
    return InputError(
        f"the file cannot be read as {kind}: it is damaged, cut short, locked by a password or in use",
        "Copy or export it again, without a password, and close any program that is writing to it.",
        file,
    )
