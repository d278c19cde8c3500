"""Words and numbers in the reader's language. The English sentence is the key to its translation."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from numbers import Real
from string import Formatter
from typing import Any

from markupsafe import Markup, escape

from undercount.audit.catalogues import translations
from undercount.audit.conventions import conventions
from undercount.schemas.calendars import calendar_parts, day_number
from undercount.schemas.percentages import nearly_all, rounded_down
from undercount.schemas.wording import PLURAL, Message

LATIN = re.compile("[A-Za-z0-9]")
RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\u200f\u202b\u202e\ufb1d-\ufefc]")
_FIGURE = re.compile(r"[0-9][0-9,.]*%?")
_TELLING_LETTERS = 40  # a template with fewer of its own, such as "{most} and {last}", fits other sentences
NO_VALUE = "–"
JALALI_MONTHS = "Farvardin Ordibehesht Khordad Tir Mordad Shahrivar Mehr Aban Azar Dey Bahman Esfand"


def _count(value: object) -> float:
    """A count may come already written, and then it is many unless it is all digits."""
    text = value.striptags() if isinstance(value, Markup) else str(value)
    return float(value) if isinstance(value, Real) else int(text) if text.isdecimal() else 1000


def _in_any_number(words: str) -> str:
    """A regular expression for these words of a template."""
    pieces = PLURAL.split(words)
    forms = ("|".join(map(re.escape, choice.split("|"))) for choice in [*pieces[2::3], ""])
    return "".join(
        f"{re.escape(plain)}(?:{choice})" for plain, choice in zip(pieces[::3], forms, strict=True)
    )


class Language(Formatter):
    def __init__(self, code: str) -> None:
        self.code = code
        self._catalogue = translations(code)
        self._conventions = conventions(code)
        self.name = self._conventions.name
        self.direction = self._conventions.direction
        self.dot = " | " if self._conventions.zero_is_a_dot else " · "
        self.prefers_jalali = code.partition("-")[0] == "fa"

    def say(self, template: str, /, **values: Any) -> Markup:
        """One of our own sentences as HTML, with its values escaped."""
        text = self._catalogue.get(template, template)
        rules = self._conventions if template in self._catalogue else conventions("en")

        def inflected(match: re.Match[str]) -> str:
            forms, count = match[2].split("|"), _count(values[match[1]])
            if len(forms) == len(rules.plural_forms):
                return forms[rules.plural_forms.index(rules.plural_form(count))]
            return forms[0 if count == 1 else -1]

        return Markup(self.vformat(str(escape(PLURAL.sub(inflected, text))), (), values))

    def _pattern(self, template: str, /, **values: object) -> str:
        """As `say`, for plain text."""
        return self._catalogue.get(template, template).format(**values)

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

    def recalled(self, text: str) -> Markup:
        """As `message`, for a sentence that was stored as English text and has lost its template."""
        for template in sorted(self._catalogue, key=len, reverse=True):
            parts = list(self.parse(template))
            if sum(len(words) for words, *_ in parts) < _TELLING_LETTERS:
                continue
            pattern = "".join(_in_any_number(words) + ("(.+?)" if name else "") for words, name, *_ in parts)
            if found := re.fullmatch(pattern, text):
                values = [
                    escape(self.digits(value)) if _FIGURE.fullmatch(value) else value
                    for value in found.groups()
                ]
                names = [name for _, name, *_ in parts if name]
                return self.say(template, **dict(zip(names, values, strict=True)))
        return self.message(text)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Markup):
            return value
        if isinstance(value, Message):
            return self.message(value)
        if isinstance(value, Real) and (share := re.fullmatch(r"\.(\d)%", format_spec)):
            return escape(self.percent(float(value), int(share[1])))
        if isinstance(value, Real):
            default = "," if float(value).is_integer() and abs(float(value)) > 9999 else ""
            return escape(self.digits(format(value, format_spec or default)))
        if isinstance(value, list | tuple):
            return self.listed(value)
        return self._isolated(str(value))

    def _isolated(self, text: str) -> Markup:
        """Keeps text of the other direction from reordering the sentence around it."""
        foreign = LATIN if self.direction == "rtl" else RIGHT_TO_LEFT
        return Markup("<bdi>{}</bdi>").format(text) if foreign.search(text) else escape(text)

    def digits(self, text: str) -> str:
        return text.translate(self._conventions.numerals)

    def number(self, value: float | None, decimals: int = 0) -> str:
        if value is None:
            return NO_VALUE
        text = f"{value:z,.{decimals}f}"
        # The mark keeps a minus sign on the left of its number in right-to-left text.
        return self.digits(text.replace("-", "\u200e−" if self.direction == "rtl" else "−"))

    def percent(self, share: float | None, decimals: int = 1) -> str:
        """Only the whole is 100%."""
        if share is None:
            return NO_VALUE
        if not nearly_all(share, decimals):
            return self.number(100 * share, decimals) + self.digits("%")
        return self.digits("100%") if share >= 1 else f">{self.percent(rounded_down(1, decimals), decimals)}"

    def span(self, limits: Sequence[float | None] | None, decimals: int = 0, percent: bool = False) -> str:
        if not limits:
            return NO_VALUE
        first, last = limits
        if percent and first is not None and last is not None and nearly_all(last, decimals):
            least = self.percent(rounded_down(first, decimals), decimals)
            return self._pattern("at least {share}", share=least)
        write = self.percent if percent else self.number
        low, high = ("∞" if limit is None else write(limit, decimals) for limit in limits)
        return self._pattern("{low}–{high}", low=low, high=high)

    def listed(self, items: Sequence[str]) -> Markup:
        *most, last = (self.format_field(item, "") for item in items or [""])
        if not most:
            return Markup(last)
        comma = escape(self._pattern("{item}, {next}", item="", next=""))
        return self.say("{most} and {last}", most=comma.join(most), last=last)

    def day(self, when: str, jalali: bool | None = None) -> str:
        """The day of an ISO date or time, by default in the Jalali calendar for Persian."""
        day = date.fromisoformat(when[:10])
        year, number, name = day.year, day.day, self._conventions.months[day.month - 1]
        if self.prefers_jalali if jalali is None else jalali:
            year, month, number = map(int, calendar_parts(day_number(day), "jalali"))
            name = self._pattern(JALALI_MONTHS.split()[month - 1])
        figures = {"day": self.digits(str(number)), "year": self.digits(str(year))}
        return self._pattern("{day} {month} {year}", month=name, **figures)

    def moment(self, when: str) -> str:
        utc = datetime.fromisoformat(when).astimezone(UTC)
        clock = self.digits(f"{utc:%H:%M}")
        day = self.day(utc.isoformat())
        return self._pattern("{day}, {clock} UTC", day=day, clock=clock)
