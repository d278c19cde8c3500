"""Ages in years, months or days, in figures or words."""

import math
import re

import numpy as np
import pyarrow as pa

from undercount.linkage.registers.values.age_codes import heaped_codes, spell_out_codes
from undercount.linkage.registers.values.reading import Reading
from undercount.linkage.registers.vocabulary import meanings
from undercount.schemas.arrays import distinct, null_where, to_arrow, to_numpy
from undercount.schemas.text import fold, squeeze
from undercount.schemas.wording import Message

NOT_AN_AGE = "not an age"
OLDEST = 130  # a greater number is a code or a year
YEARS_IN = {
    "years": 1.0,
    "months": 1 / 12,
    "weeks": 7 / 365.25,
    "days": 1 / 365.25,
    "hours": 1 / 8766,
    "minutes": 1 / 525960,
}
_UNKNOWN_CODES = ("-1", "888", "998", "999", "9999")
_TOKEN = re.compile(r"[0-9]{1,6}(?:[.,/][0-9]+)?|[^\s0-9!-/:-@\[-`{-~]+|[<>]")
_CLINICAL = {"12": "months", "52": "weeks", "365": "days"}  # 6/12 is six months
_WIDEST_RANGE = 10  # years; the middle of a wider range is no age to compare


def parse_age(text: str, unit: str = "years") -> float | str | None:
    """Years, None for a code that means unknown, or the reason why it is no age."""
    text = fold(text)
    if not text or (text.removesuffix(".0") in _UNKNOWN_CODES and (unit == "years" or text == "-1")):
        return None
    if re.fullmatch(r"[0-9](\.[0-9]+)?e[-+]?0?[0-9]", text):
        text = f"{float(text):.6f}"
    if text.startswith("-") or re.search("(?<![0-9.,])[0-9]{7}", text):
        return NOT_AN_AGE
    tokens = _tokens(text)
    numbers = [token for token in tokens or () if isinstance(token, float)]
    units = [token for token in tokens or () if isinstance(token, str) and token in YEARS_IN]
    if tokens is None or not (numbers or units or {"newborn", "infant"} & set(tokens)):
        return NOT_AN_AGE
    if not numbers and not units:
        return YEARS_IN["days"] if "newborn" in tokens else 0.0
    if len(numbers) == 2 and len(units) < 2 and re.search(r"[0-9] ?(-|to|a|bis|تا|الی) ?[0-9]", text):
        if not 0 <= numbers[1] - numbers[0] <= _WIDEST_RANGE:
            return NOT_AN_AGE
        tokens = [float(math.floor(sum(numbers) / 2)), *units]
    amounts = _amounts(tokens, unit)
    if amounts is None or (years := sum(number * YEARS_IN[name] for number, name in amounts)) > OLDEST:
        return NOT_AN_AGE
    if "under" in tokens:
        # "Under 1" is 0 completed years. "Under 5" is too wide to compare.
        return None if years > 1 else 0.0 if years == 1 else years / 2
    # "0 days" must not look like an age of 0 with no detail.
    return years or (0.0 if amounts[-1][1] == "years" else YEARS_IN[amounts[-1][1]] / 2)


def _tokens(text: str) -> list[float | str] | None:
    tokens: list[float | str] = []
    for word in _TOKEN.findall(text):
        meaning = {"<": "under", ">": "over"}.get(word) or meanings("ages").get(
            squeeze(word), "" if squeeze(word) else "filler"
        )
        whole, _, part = word.partition("/")
        if part in _CLINICAL and whole.isdecimal():
            tokens += [float(whole), _CLINICAL[part]]
        elif word[0] in "0123456789":
            tokens.append(
                0.5 if word == "1/2" else float(re.sub("[,/]", ".", word))
            )  # Persian writes 2/5 for 2.5
        elif not meaning:
            return None
        elif meaning.startswith("two "):
            tokens += [2.0, meaning[4:]]
        elif meaning != "filler":
            tokens.append(float(meaning) if meaning.isdecimal() else meaning)
    return tokens


def _amounts(tokens: list[float | str], unit: str) -> list[tuple[float, str]] | None:
    """Each number with its unit. A unit alone is one of it, as in Arabic and in "less than a month"."""
    amounts: list[tuple[float, str]] = []
    number = None
    for token in tokens:
        if isinstance(token, float):
            if number is not None:
                return None
            number = token
        elif token in YEARS_IN:
            amounts.append((1.0 if number is None else number, token))
            number = None
    if number is not None:
        if len(amounts) > 1 or (amounts and any(isinstance(token, float) for token in tokens[:-1])):
            return None
        return [(number, amounts[0][1] if amounts else unit)]
    return amounts


def unit_of_header(header: str) -> str | None:
    """The unit that a header such as `age_days` names, if it names just one."""
    words = [
        word
        for word in re.findall(r"[^\W\d_]+", fold(re.sub("([a-z])([A-Z])", r"\1 \2", header)))
        if len(word) > 1
    ]
    units = {meanings("ages").get(word) for word in words} & set(YEARS_IN)
    return units.pop() if len(units) == 1 else None


def read_ages(column: pa.Array, unit: str | None = None) -> Reading:
    """`unit` is what the study or the header says that bare numbers count."""
    texts, codes = distinct(column)
    coded = None
    if unit in (None, "coded"):
        coded = spell_out_codes(texts, np.bincount(codes, minlength=len(texts)), stated=unit == "coded")
    bare = unit if unit in YEARS_IN else "years"
    ages = [
        parse_age(re.sub(r"(?i)\ban? (?=year|month|week|day)", "1 ", text), bare) for text in coded or texts
    ]
    years = np.array([age if isinstance(age, float) else np.nan for age in ages], np.float32)[codes]
    return Reading(
        {"age": to_arrow(years, np.isnan(years))},
        {NOT_AN_AGE: np.array([isinstance(age, str) for age in ages], bool)[codes]},
        understood={"unit": "coded in the first digit" if coded else bare},
        remedy="Check that this is the right column. If it counts days or months, or its first digit is the "
        "unit, set `age_unit` to `days`, `months` or `coded`.",
    )


def without_heaps(reading: Reading, keep: bool) -> Reading:
    """A heap of 99 is an office's code for unknown. `keep` only warns of it."""
    years = to_numpy(reading.columns["age"], np.nan)
    for code in heaped_codes(years) if reading.understood["unit"] == "years" else ():
        rows = years == code
        if keep:
            note = Message(
                "{count} ages are {age}, far more than the ages near it. If it means unknown, list it under "
                "`missing`.",
                count=int(rows.sum()),
                age=code,
            )
        else:
            reading.columns["age"] = null_where(reading.columns["age"], rows)
            note = Message(
                "{count} ages are {age}, far more than the ages near it, so it is read as unknown. If they "
                "are real, set `age_unit: years`.",
                count=int(rows.sum()),
                age=code,
            )
        reading.notes.append(note)
    return reading
