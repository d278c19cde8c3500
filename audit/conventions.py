"""How a language writes numbers and dates, from the Unicode locale data (CLDR) that Babel carries."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

# Babel names a language's numbering system but does not hold its digits. These are their names in Unicode.
DIGITS = {
    "arab": "ARABIC-INDIC",
    "arabext": "EXTENDED ARABIC-INDIC",
    "beng": "BENGALI",
    "deva": "DEVANAGARI",
    "mymr": "MYANMAR",
    "tibt": "TIBETAN",
}
PLURAL_ORDER = ("zero", "one", "two", "few", "many", "other")


@dataclass(frozen=True)
class Conventions:
    """English by default, so that an English run never loads Babel."""

    name: str = "English"
    direction: str = "ltr"
    numerals: dict[int, str] = field(default_factory=dict)
    months: tuple[str, ...] = tuple("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split())  # noqa: SIM905
    plural_forms: tuple[str, ...] = ("one", "other")
    plural_form: Callable[[float], str] = lambda count: "one" if count == 1 else "other"
    zero_is_a_dot: bool = False


@cache
def conventions(language: str) -> Conventions:
    if language == "en":
        return Conventions()
    from babel import Locale, UnknownLocaleError

    try:
        locale = Locale.parse(language, sep="-")
    except (UnknownLocaleError, ValueError):
        return Conventions(name=language)
    system = locale.default_numbering_system if locale.default_numbering_system in DIGITS else "latn"
    zero = ord(unicodedata.lookup(f"{DIGITS[system]} DIGIT ZERO") if system in DIGITS else "0")
    symbols = locale.number_symbols[system]
    written = {str(digit): chr(zero + digit) for digit in range(10)}
    written |= {".": symbols["decimal"], ",": symbols["group"], "%": symbols["percentSign"]}
    months = locale.months["stand-alone"]["abbreviated"]
    return Conventions(
        name=locale.get_display_name() or language,
        direction=locale.text_direction,
        numerals={ord(sign): text for sign, text in written.items()},
        months=tuple(months[month] for month in range(1, 13)),
        plural_forms=tuple(form for form in PLURAL_ORDER if form in {*locale.plural_form.tags, "other"}),
        plural_form=locale.plural_form,
        zero_is_a_dot=system in ("arab", "arabext"),
    )
