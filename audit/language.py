"""Words and numbers in English or Persian. The English sentence is the key to its translation."""

import re
import tomllib
from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import cache
from numbers import Real
from pathlib import Path
from string import Formatter
from typing import Any

from markupsafe import Markup, escape

from undercount.schemas.calendars import calendar_parts, day_number
from undercount.schemas.wording import Message

LANGUAGES = ("en", "fa")
CATALOGUES = Path(__file__).parent / "persian"
PERSIAN_NUMERALS = str.maketrans("0123456789.,%", "۰۱۲۳۴۵۶۷۸۹٫٬٪")
PLURAL = re.compile(r"\[(\w+): ([^|\]]*)\|([^|\]]*)\]")  # [n: death|deaths]
LATIN = re.compile("[A-Za-z0-9]")
RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\u200f\u202b\u202e\ufb1d-\ufefc]")
NO_VALUE = "–"
MONTHS = {
    "en": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "fa": "ژانویه فوریه مارس آوریل مه ژوئن ژوئیه اوت سپتامبر اکتبر نوامبر دسامبر",
}
JALALI_MONTHS = {
    "en": "Farvardin Ordibehesht Khordad Tir Mordad Shahrivar Mehr Aban Azar Dey Bahman Esfand",
    "fa": "فروردین اردیبهشت خرداد تیر مرداد شهریور مهر آبان آذر دی بهمن اسفند",
}


@cache
def persian_catalogue() -> dict[str, str]:
    return {
        english: persian
        for path in sorted(CATALOGUES.glob("*.toml"))
        for english, persian in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }


def _is_one(count: object) -> bool:
    return (count.striptags() if isinstance(count, Markup) else count) in (1, "1")


class Language(Formatter):
    def __init__(self, code: str) -> None:
        self.code = code
        self.direction = "rtl" if code == "fa" else "ltr"
        self.dot = " | " if code == "fa" else " · "  # a raised dot is the Persian zero
        self._catalogue = persian_catalogue() if code == "fa" else {}

    def say(self, template: str, /, **values: Any) -> Markup:
        """One of our own sentences as HTML, with its values escaped."""
        text = self._catalogue.get(template, template)
        text = PLURAL.sub(lambda match: match[2] if _is_one(values[match[1]]) else match[3], text)
        return Markup(self.vformat(str(escape(text)), (), values))

    def message(self, text: str) -> Markup:
        """A sentence or a label from another part of the program, in English if it has no translation."""
        if isinstance(text, Markup):
            return text
        template, values = (text.template, text.values) if isinstance(text, Message) else (text, None)
        if values is not None and (self.code == "en" or template in self._catalogue):
            return self.say(template, **values)
        if template in self._catalogue:
            return escape(self._catalogue[template])
        return self._isolated(text)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Markup):
            return value
        if isinstance(value, Message):
            return self.message(value)
        if isinstance(value, Real):
            default = "," if float(value).is_integer() and abs(float(value)) > 9999 else ""
            return escape(self.digits(format(value, format_spec or default)))
        if isinstance(value, list | tuple):
            return self.listed(value)
        return self._isolated(str(value))

    def _isolated(self, text: str) -> Markup:
        """Keeps text of the other direction from reordering the sentence around it."""
        foreign = LATIN if self.code == "fa" else RIGHT_TO_LEFT
        return Markup("<bdi>{}</bdi>").format(text) if foreign.search(text) else escape(text)

    def digits(self, text: str) -> str:
        return text.translate(PERSIAN_NUMERALS) if self.code == "fa" else text

    def number(self, value: float | None, decimals: int = 0) -> str:
        if value is None:
            return NO_VALUE
        text = f"{value:z,.{decimals}f}"
        # The mark keeps a minus sign on the left of its number in right-to-left text.
        return self.digits(text.replace("-", "\u200e−" if self.code == "fa" else "−"))

    def percent(self, share: float | None, decimals: int = 1) -> str:
        return NO_VALUE if share is None else self.number(100 * share, decimals) + self.digits("%")

    def span(self, limits: Sequence[float | None] | None, decimals: int = 0, percent: bool = False) -> str:
        if not limits:
            return NO_VALUE
        write = self.percent if percent else self.number
        low, high = ("∞" if limit is None else write(limit, decimals) for limit in limits)
        return f"{low} تا {high}" if self.code == "fa" else f"{low}–{high}"

    def listed(self, items: Sequence[str]) -> Markup:
        *most, last = (self.format_field(item, "") for item in items or [""])
        if not most:
            return Markup(last)
        comma = Markup("، " if self.code == "fa" else ", ")
        return self.say("{most} and {last}", most=comma.join(most), last=last)

    def day(self, when: str, jalali: bool | None = None) -> str:
        """The day of an ISO date or time, by default in the Jalali calendar for Persian."""
        day = date.fromisoformat(when[:10])
        year, month, number, months = day.year, day.month, day.day, MONTHS[self.code]
        if self.code == "fa" if jalali is None else jalali:
            year, month, number = map(int, calendar_parts(day_number(day), "jalali"))
            months = JALALI_MONTHS[self.code]
        return self.digits(f"{number} {months.split()[month - 1]} {year}")

    def moment(self, when: str) -> str:
        utc = datetime.fromisoformat(when).astimezone(UTC)
        clock = self.digits(f"{utc:%H:%M}")
        day = self.day(utc.isoformat())
        return f"{day}، {clock} به وقت جهانی" if self.code == "fa" else f"{day}, {clock} UTC"
