"""Columns of age groups, in the tables that demography reads."""

import math
import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from undercount.linkage.registers.tables import row_number
from undercount.linkage.registers.values.date_words import month_of
from undercount.linkage.registers.vocabulary import meanings
from undercount.schemas.arrays import distinct
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold


def parse_age_group(text: str) -> tuple[float, float | None] | None:
    """The first age and the age at which the next group begins: infinite for `85+`, None for a bare `5`."""
    right_to_left = not text.isascii()
    text = fold(text).strip("'")
    if re.fullmatch(r"[0-9](\.[0-9]+)?e\+?0?[0-9]", text):
        text = f"{float(text):g}"
    if re.fullmatch(r"\w+\.?([-/. ]\w+\.?){1,2}", text) and (turned := _turned_into_date(text)):
        return turned
    words = [meanings("ages").get(word) for word in re.findall(r"[^\W\d_]+", re.sub(r"\by\b", "", text))]
    words = (
        [word for word in words if word != "filler"] if not re.search(r"\bup\b|upwards", text) else ["over"]
    )
    numbers = [
        float(n.replace(",", ".")) for n in re.findall(r"[0-9]{1,3}(?:[.,][0-9]{1,2}(?![0-9)]))?", text)
    ]
    numbers += [float(word) for word in words if word and word.isdecimal()]
    if not numbers and "under" in words and "years" in words:
        numbers = [1.0]
    if (
        set(words) - {"years", "under", "over", "1"}
        or not numbers
        or max(numbers) > 150
        or re.search(r"^-|[0-9]{4}", text)
    ):
        return None
    if len(numbers) == 2:
        low, high = sorted(numbers) if right_to_left else numbers  # right-to-left text may store 9-5
        exclusive = "<" in text or "under" in words or (text.startswith("[") and text.endswith(")"))
        return (low, high if exclusive else math.floor(high) + 1) if low <= high else None
    if len(numbers) > 2:
        return None
    if "<" in text or "≤" in text or "under" in words:
        return 0.0, numbers[0] + ("≤" in text or "<=" in text)
    return numbers[0], math.inf if re.search(r"[+>≥]", text) or "over" in words else None


def _turned_into_date(text: str) -> tuple[float, float] | None:
    """A spreadsheet makes dates of 1-4, 5-9 and 10-14: 04-Jan, 2024-05-09, Oct-14."""
    numbers = [int(number) for number in re.findall(r"[0-9]{1,4}", text)]
    names = [month_of(word) for word in re.findall(r"[^\W\d_]+", text)]
    months = [month for month in names if month]
    if len(numbers) == 3 and not names and max(numbers) > 1900:
        year = max(numbers)
        rest = sorted(number for number in numbers if number != year)
        numbers = [10, 14] if year % 100 == 14 and rest == [1, 10] else rest
    elif len(numbers) != 1 or len(months) != 1:
        return None
    ages = sorted(numbers + months)
    return (float(ages[0]), ages[1] + 1.0) if ages in ([1, 4], [5, 9], [10, 14]) else None


def read_age_groups(table: pa.Table, header: str, file: Path | str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's first age, and where its group ends: infinite if open, NaN if the label does not say."""
    texts, codes = distinct(table.column(header))
    groups = []
    for index, text in enumerate(texts):
        group = parse_age_group(text)
        if group is None:
            place = f"row {row_number(table, int(np.argmax(codes == index)))}, column `{header}`"
            remedy = "Write it as 5, 5-9, 85+ or <1. Share people of unknown age among the groups first."
            raise InputError("this is not an age group", remedy, file, place, example=text[:80] or None)
        groups.append(group)
    bounds = np.array(groups, float).reshape(-1, 2)[codes]
    return bounds[:, 0], bounds[:, 1]
