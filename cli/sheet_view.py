"""How the demographic commands read their options and give their answers."""

import json
import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from undercount.schemas.errors import InputError

if TYPE_CHECKING:
    from undercount.demography.pages.sheet import Sheet
    from undercount.demography.tables.answer import Answer

FORMAT_VERSION = 1
PANEL = "Demography"


def age_span(text: str | None, option: str) -> tuple[int, int] | None:
    if text is None:
        return None
    found = re.fullmatch(r"\s*(\d{1,3})\s*[-–]\s*(\d{1,3})\s*", text)
    if not found or int(found[1]) >= int(found[2]):
        raise InputError(f"{option} {text} is not a range of ages", "Write the younger first, as in 15-55.")
    return int(found[1]), int(found[2])


def names_in(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def numbers_in(text: str | None, option: str) -> list[float]:
    try:
        return [float(number) for number in names_in(text)]
    except ValueError:
        raise InputError(f"{option} {text} is not a list of numbers", "Put commas between them.") from None


def check_between(option: str, value: float | None, low: float, high: float = math.inf) -> None:
    """Both limits are excluded, and so is `nan`, which a float option accepts."""
    if value is not None and not low < value < high:
        limits = f"above {low:g}" if math.isinf(high) else f"between {low:g} and {high:g}"
        raise InputError(f"{option} {value:g} is out of range", f"Give a number {limits}.")


def give(answer: "Answer", inputs: Sequence[Path | None], as_json: bool, report: Path | None) -> None:
    """The first of `inputs` is the table that the answer is about."""
    from undercount.demography.methods.results import plain

    files = [path for path in inputs if path]
    if report:
        from undercount.demography.pages.page import write_sheets

        if report.exists() and any(path.exists() and report.samefile(path) for path in files):
            raise InputError("The report would overwrite a table", "Give --report another name.", report)
        write_sheets(report, files[0].stem, f"From {', '.join(path.name for path in files)}", answer.sheets)
    if as_json:
        print(json.dumps({"format_version": FORMAT_VERSION, **plain(answer.figures)}, allow_nan=False))
    for sheet in answer.sheets:
        if not as_json:
            _print_sheet(sheet)
        for doubt in sheet.warnings:
            where = f"{sheet.title}: " if as_json and len(answer.sheets) > 1 else ""
            print(f"warning: {where}{doubt.text}", file=sys.stderr)
    if report:
        print(f"The report: {report}", file=sys.stderr)


def _print_sheet(sheet: "Sheet") -> None:
    from rich.cells import cell_len

    from undercount.cli.terminal import console, heading, plain, table

    heading(sheet.title)
    for finding in sheet.findings:
        console().print(plain(finding))
    for shown in sheet.tables:
        heading(shown.title, "italic")
        rows = [
            [plain(cell, "bold" if position == shown.chosen else "") for cell in row]
            for position, row in enumerate(shown.rows)
        ]
        # A wide table runs past a narrow terminal's edge, rather than fold its digits.
        width = sum(max(map(cell_len, (header, *cells))) + 3 for header, cells in shown.columns.items())
        console(least_width=width).print(table(list(shown.columns), rows))
    sys.stdout.flush()
