"""Columns of numbers, in the tables that the estimators and demography read."""

import math
import re
from itertools import permutations
from pathlib import Path

import numpy as np
import pyarrow as pa

from undercount.linkage.registers.tables import row_number, separator_of
from undercount.linkage.registers.values.reading import is_unknown
from undercount.schemas.arrays import distinct
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold

_WHOLE = r"[0-9]+|[1-9][0-9]{0,2}(?:[%s][0-9]{3})+|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # the last as in India
_FORMS = {
    ".": re.compile(rf"([-+]?)({_WHOLE % ', '})?(?:\.([0-9]*))?(e[-+]?[0-9]{{1,3}})?"),
    ",": re.compile(rf"([-+]?)({_WHOLE % '. '})?(?:,([0-9]+))?(e[-+]?[0-9]{{1,3}})?"),
}


def parse_number(text: str, decimal_mark: str = ".") -> float | None:
    if text.isascii() and text.isdecimal() and len(text) < 16:
        return float(text)
    persian = not text.isascii()
    # The Arabic decimal and thousands signs leave no doubt.
    text = fold(text.replace("٫", decimal_mark).replace("٬", " ")).lstrip("'").replace("'", " ")
    if persian and re.fullmatch(r"[0-9]+/[0-9]+", text):  # Persian writes 2/5 for 2.5
        text = text.replace("/", decimal_mark)
    text = re.sub(r"^\((.*)\)$", r"-\1", text)
    number = _FORMS[decimal_mark].fullmatch(text)
    if not number or not (number[2] or number[3]):
        return None
    value = float(f"{number[1]}{re.sub('[^0-9]', '', number[2] or '0')}.{number[3] or 0}{number[4] or ''}")
    return value if math.isfinite(value) else None


def read_numbers(
    table: pa.Table, header: str, file: Path | str, *, whole: bool = False, allow_missing: bool = False
) -> np.ndarray:
    """A column as floats, NaN where missing. The decimal mark is decided for the column as a whole.

    With `whole`, the column counts people: 1.234 and 1,234 are both 1234, and a fraction is refused.
    """
    texts, codes = distinct(table.column(header))
    missing = [is_unknown(text) and not fold(text).lstrip("-").isdecimal() for text in texts]

    def refuse(index: int, cause: str, remedy: str) -> InputError:
        place = f"row {row_number(table, int(np.argmax(codes == index)))}, column `{header}`"
        return InputError(cause, remedy, file, place, example=texts[index][:80] or None)

    if any(missing) and not allow_missing:
        raise refuse(missing.index(True), "the number is missing", "Fill it in; write 0 for none.")
    readings = {
        mark: [
            math.nan if gap else parse_number(text, mark) for text, gap in zip(texts, missing, strict=True)
        ]
        for mark in ".,"
    }
    marks = [mark for mark in readings if None not in readings[mark]]
    if not marks:
        nearest = min(readings.values(), key=lambda values: values.count(None))
        raise refuse(
            nearest.index(None),
            "this is not a number",
            "Write a plain number, with one decimal mark throughout.",
        )
    values = {mark: np.array(readings[mark], float) for mark in marks}
    if len(marks) == 2 and not np.array_equal(values["."], values[","], equal_nan=True):
        marks = _likelier_marks(table, texts, values, whole)
        if len(marks) == 2:
            index = int(np.argmax(np.nan_to_num(values["."] != values[","]) & ~np.isnan(values["."])))
            cause = "the mark could set off thousands or decimals"
            raise refuse(index, cause, "Write the column without thousands marks, or with a fourth decimal.")
    numbers = values[marks[0]]
    if whole and (fraction := np.nan_to_num(numbers) % 1 != 0).any():
        raise refuse(int(fraction.argmax()), "a count must be a whole number", "Correct it.")
    return numbers[codes]


def _likelier_marks(
    table: pa.Table, texts: list[str], values: dict[str, np.ndarray], whole: bool
) -> list[str]:
    """The decimal mark, or both if it cannot be told, where every mark stands before three digits (1,234)."""
    decimal, thousands = sorted(values, key=lambda mark: np.nansum(abs(values[mark])))
    fractions = (np.nan_to_num(values[decimal]) % 1 != 0).any()
    if whole and fractions:
        return [thousands]
    bare = [abs(value) for value, other in zip(*values.values(), strict=True) if value == other != 0]
    if max(bare, default=0) >= 1000:  # so thousands are not set off
        return [decimal]
    cells = {cell for column in table.columns for cell in column.slice(0, 1000).to_pylist() if cell}
    shown = [
        mark
        for mark, other in permutations(values)
        if any(parse_number(cell, mark) is not None and parse_number(cell, other) is None for cell in cells)
    ]
    if len(shown) == 1:
        return shown
    # Among 567 and 89, numbers that all have just three decimals are thousands.
    if bare and (not fractions or len(texts) - len(bare) >= 3):
        return [thousands]
    # Files with semicolons come from where the comma is the decimal mark; files with tabs, from anywhere.
    separator = separator_of(table)
    if separator == ";":
        return [thousands] if thousands == "," else list(values)
    return ["."] if thousands == "." or not (bare or separator == "\t") else list(values)
