"""What one written date could mean, before its column settles the order of its parts and its calendar."""

import re
from datetime import date, timedelta
from typing import Literal, NamedTuple, cast

import numpy as np

from undercount.linkage.registers.values.date_words import LONGEST_NAME, TOKEN, meaning_of
from undercount.schemas.calendars import FIRST_GREGORIAN_YEAR, has_year, this_year
from undercount.schemas.study import Calendar
from undercount.schemas.text import fold
from undercount.schemas.time_zones import today

Parts = tuple[int, int, int]  # year, month, day; 0 is unknown
Shape = Literal["plain", "year_last", "short_year", "eight_digits", "six_digits", "number"]

SHORT_YEAR = 10_000  # added to a year written without its century
_SAS_ZERO = date(1960, 1, 1)
TIME = (
    r"(?i)[ t_,:-]+(?:at |as? |a las |um |в |saat |ساعت )?[0-9]{1,2}[:h][0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?"
    r" ?(?:[ap]\.? ?m\.?|[قب]\.? ?ظ|ص|م)? ?(?:z|utc|gmt)? ?(?:[-+][0-9]{2}:?(?:[0-9]{2})?)?$"
)
_TIME = re.compile(TIME + r"|^[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})? ")
_COMMONEST = re.compile(r"([0-9]{4})[-/]([0-9][0-9]?)[-/]([0-9][0-9]?)")
_THREE_NUMBERS = re.compile(r"([0-9]{1,4})[-/.]([0-9]{1,4})[-/.]([0-9]{1,4})")
_NUMBER = re.compile(r"(-?[0-9]{1,5})(?:[.,]0+)?|([0-9]{5})[.,][0-9]+")
_COMPACT = re.compile(r"([0-9]{6,8})(?:[.,]0+)?|([0-9]{8})t?[0-9]{4}(?:[0-9]{2})?z?")
# A date in one word, with its whole year; then words, such as a place, that name no other year.
_BEFORE_A_REMARK = re.compile(
    r"([0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|(?:[0-9]{1,2}[-/.])?\w{1,10}[-/.][0-9]{4})"
    r",? +\(?[^\W\d](?!.*(?:[0-9]{4}|[0-9][-/.][0-9])).*"
)
_UNKNOWN_PART = re.compile(
    r"[?*#]+|\b(?:x+|u+|unk|nk|na|dd|mm)\b|(?<![0-9])(?:__+|--+)(?=[/.])|(?<=[/.])(?:__+|--+)"
)


class Written(NamedTuple):
    shape: Shape
    readings: dict[str, Parts]  # by the order of the parts; one, under "ymd", where there is no doubt
    calendar: Calendar | None = None  # where a word gives it away
    number: int = 0  # of the shape "number": a year, or a spreadsheet's count of days


def split_date(text: str, language: str | None = "any") -> Written | None:
    """None where the text is no date in any order or calendar. `language` is that of the months' names."""
    if common := _COMMONEST.fullmatch(text):
        return _plain(int(common[1]), int(common[2]), int(common[3]))
    if len(text) > 100:
        return None
    text = fold(text)
    if three := _THREE_NUMBERS.fullmatch(text):
        return _in_figures(list(three.groups()))
    text = _TIME.sub("", text).strip("' ")
    if number := _NUMBER.fullmatch(text):
        digits = number[1] or number[2]
        return Written(
            "number",
            _six_digits(f"0{digits}").readings if digits.isdigit() and len(digits) == 5 else {},
            None,
            int(digits),
        )
    if compact := _COMPACT.fullmatch(text):
        digits = compact[1] or compact[2]
        return _six_digits(digits) if len(digits) == 6 else _eight_digits(digits.zfill(8))
    if re.match(r"-[0-9]", text):  # before the common era
        return None
    tokens = TOKEN.findall(_UNKNOWN_PART.sub(" 00 ", text))
    words = _words(tokens, language) if any(map(str.isdecimal, tokens)) else None
    if words is None:
        remarked = _BEFORE_A_REMARK.fullmatch(text)
        return split_date(remarked[1], language) if remarked else None
    numbers, month, calendar = words
    if not numbers or any(len(number) > 4 for number in numbers):
        return None
    written = _with_month_name(numbers, month) if month else _in_figures(numbers)
    year = written.readings["ymd"][0] if written and month else 0
    if (calendar, month) == ("jalali", 4) and FIRST_GREGORIAN_YEAR < year < SHORT_YEAR:
        calendar, written = "ethiopian", _with_month_name(numbers, month := 5)  # both have a month Tir
    if calendar == "ethiopian" and this_year(calendar) < year < SHORT_YEAR and month < 13:
        # Eritrea gives these names to the Gregorian months.
        calendar, written = "gregorian", _with_month_name(numbers, (month + 7) % 12 + 1)
    return written and written._replace(calendar=calendar)


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else SHORT_YEAR + int(digits) % 100


def _plain(year: int, month: int, day: int) -> Written:
    return Written("plain", {"ymd": (year, month, day)})


def _eight_digits(digits: str) -> Written:
    first, second, year = int(digits[:2]), int(digits[2:4]), int(digits[4:])
    year_first = (int(digits[:4]), int(digits[4:6]), int(digits[6:]))
    return Written(
        "eight_digits", {"ymd": year_first, "dmy": (year, second, first), "mdy": (year, first, second)}
    )


def _six_digits(digits: str) -> Written:
    readings = _short(digits[:2], digits[2:4], digits[4:])
    return Written("six_digits", {"ym": (int(digits[:4]), int(digits[4:]), 0), **readings})


def _short(first: str, second: str, third: str) -> dict[str, Parts]:
    return {
        "ymd": (_year(first), int(second), int(third)),
        "dmy": (_year(third), int(second), int(first)),
        "mdy": (_year(third), int(first), int(second)),
    }


def _words(tokens: list[str], language: str | None) -> tuple[list[str], int, Calendar | None] | None:
    """The numbers, the month that is named, and the calendar that a word belongs to."""
    numbers: list[str] = []
    month, calendar, start = 0, None, 0
    while start < len(tokens):
        if tokens[start][0] in "0123456789":
            numbers.append(tokens[start])
            start += 1
            continue
        for end in range(min(start + LONGEST_NAME, len(tokens)), start, -1):
            if meaning := meaning_of("".join(tokens[start:end]), language):
                break
        else:
            return None
        start = end
        if meaning != "filler":
            name, number = meaning.split()
            if int(number) or not month:
                month, calendar = int(number), cast(Calendar, name)
    return numbers, month, calendar


def _with_month_name(numbers: list[str], month: int) -> Written | None:
    if len(numbers) == 1:
        # "5 March" has no year; a spreadsheet writes March 1985 as Mar-85.
        return _plain(_year(numbers[0]), month, 0) if int(numbers[0]) > 31 else None
    if len(numbers) > 2:
        return None
    day, year = numbers[::-1] if int(numbers[0]) > 32 else numbers
    return _plain(_year(year), month, int(day)) if len(day) <= 2 else None


def _in_figures(numbers: list[str]) -> Written | None:
    long = [index for index, number in enumerate(numbers) if len(number) > 2]
    values = [int(number) for number in numbers]
    if len(numbers) > 3 or len(long) > 1:
        return None
    if not long:
        return Written("short_year", _short(*numbers)) if len(numbers) == 3 else None
    # 402 is 1402 and 080 is 2080; 140 is an error.
    if len(numbers[long[0]]) == 3 and numbers[long[0]][0] not in "034":
        return None
    year = _year(numbers[long[0]])
    if len(numbers) < 3:
        return _plain(year, sum(values) - values[long[0]], 0)
    if long == [0]:
        return _plain(year, values[1], values[2])
    if long == [2]:
        return Written(
            "year_last", {"dmy": (year, values[1], values[0]), "mdy": (year, values[0], values[1])}
        )
    return None


def from_1960(texts: list[str]) -> list[str] | None:
    """A date that has lost its format is a bare count of days. None for years, or a spreadsheet's days."""
    if not all(re.fullmatch(r"(-?[0-9]{1,5})?", text) for text in texts):
        return None
    numbers = [int(text) for text in texts if text and text not in ("9999", "99999")]
    years = sum(1200 <= number <= 2100 or bool(has_year("buddhist", number)) for number in numbers)
    if 2 * years >= len(numbers) or np.quantile(numbers, 0.9) > (today() - _SAS_ZERO).days:
        return None
    return [
        str(_SAS_ZERO + timedelta(int(text))) if text not in ("", "9999", "99999") else "" for text in texts
    ]
