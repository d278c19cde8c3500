"""The words in dates: the names of months, and those that add nothing. Most come from CLDR."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from undercount.linkage.registers.vocabulary import word_list
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold

# The vowels of Indic scripts and of Thai are marks, which \w leaves out.
_WORD = r"(?:[^\W\d_]|[\u0900-\u0dff\u0e01-\u0eff\u1000-\u109f\u1780-\u17d3])+"
TOKEN = re.compile(rf"[0-9]+|{_WORD}")
LONGEST_NAME = 4  # tokens
_FIRST = ("en", "es", "fa", "ar", "ar_SY")  # only words that these lack make the others load
_OTHER_CODES = """
    fr pt ru tr de it nl pl uk ro cs sk hr sl sr sr_Latn bs bg mk be sq el hu fi et lt lv sv da no ca
    es_PE hy ka az kk ky uz uz_Cyrl tg mn he ar_DZ ar_MA fa_AF ps ur ku ckb hi ne bn mr gu pa ta te kn ml
    si my th km lo vi id ms fil zh ja ko am om so sw ha rw af
"""
_OTHERS = _OTHER_CODES.split()


def _key(text: str) -> str:
    return "".join(TOKEN.findall(fold(text)))


@cache
def _words_of(language: str) -> dict[str, str]:
    """Each word with its meaning: `gregorian 4`, or `filler`."""
    from babel import Locale, UnknownLocaleError

    try:
        locale = Locale.parse(language.replace("-", "_"))
    except (ValueError, UnknownLocaleError):
        raise InputError(
            f"`month_language: {language}` is no language", "Give its code, such as fr or sr_Latn."
        ) from None
    forms = [(context, width) for context in ("format", "stand-alone") for width in ("wide", "abbreviated")]
    months = [item for context, width in forms for item in locale.months[context][width].items()]
    days = [name for context, width in forms for name in locale.days[context][width].values()]
    # The words between the parts, as the г. of Russian; and those round a month's number, as in tháng 4.
    between = [re.sub(r"'([^']*)'|[A-Za-z]+", r" \1 ", form.pattern) for form in locale.date_formats.values()]
    between += [name for _, name in months if re.search(r"\d", name)]
    fillers = [*map(_key, days), *re.findall(_WORD, fold(" ".join(between)))]
    named = [(_key(name), f"gregorian {number}") for number, name in months if not re.search(r"\d", name)]
    # Spreadsheets and people shorten names in their own ways.
    cut = [(name[:size], meaning) for name, meaning in named for size in (3, 4) if max(name) < "\u0590"]
    return dict.fromkeys(fillers, "filler") | _agreed(cut) | dict(named)


def _agreed(entries: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The words that have one meaning. A month outweighs a filler: mar is also Tuesday."""
    meanings = defaultdict(set)
    for word, meaning in entries:
        meanings[word].add(meaning)
    kept = {word: found - {"filler"} or found for word, found in meanings.items()}
    return {word: min(found) for word, found in kept.items() if len(found) == 1}


@cache
def _usual_words() -> dict[str, str]:
    own = {_key(form): meaning for meaning, forms in word_list("months").items() for form in forms}
    return _agreed(entry for language in _FIRST for entry in _words_of(language).items()) | own


@cache
def _other_words() -> dict[str, str]:
    return _agreed(entry for language in _OTHERS for entry in _words_of(language).items())


def meaning_of(word: str, language: str | None = None) -> str | None:
    """`language` is that of a column, `any` for a value that stands alone, and None for the usual ones."""
    own = _words_of(language).get(word) if language and language != "any" else None
    usual = _usual_words().get(word) or _usual_words().get(word.removesuffix("ماه"))
    if own and not (own == "filler" and usual):
        return own
    return usual or (_other_words().get(word) if language else None)


def month_of(word: str) -> int | None:
    """The Gregorian month that a folded word names, in any language."""
    calendar, _, number = (meaning_of(word, "any") or "").partition(" ")
    return int(number) or None if calendar == "gregorian" else None


def languages_of(texts: Iterable[str]) -> list[str]:
    """The language that a column's words are in; none if the usual words do, and several if they disagree.

    Listopad is November in Polish, and October in Croatian.
    """
    runs = {
        tuple(re.findall(_WORD, run))
        for text in texts
        if not text[:10].replace("-", "").replace("/", "").isdecimal() and len(text) <= 100
        for run in re.split("[0-9]+", fold(text))
        if re.search(r"\d", text)
    }
    if all(_known(run, _usual_words()) == len(run) for run in runs if run):
        return []
    words = {run for run in runs if run}
    phrases = {"".join(run[start:end]) for run in words for start, end in _stretches(len(run))}
    found = {
        code: {word: _words_of(code)[word] for word in phrases & _words_of(code).keys()} for code in _OTHERS
    }
    months = {code: {(w, m) for w, m in known.items() if m != "filler"} for code, known in found.items()}
    best = max(_OTHERS, key=lambda code: (len(months[code]), len(found[code])))
    if len(months[best]) < sum(_usual_words().get(word, "filler") != "filler" for word in phrases):
        return ["any"]  # a misspelling or a remark among the usual words
    rivals = [code for code in _OTHERS if dict(months[code]).keys() == dict(months[best]).keys()]
    return [best, *[code for code in rivals if months[code] != months[best]][:1]]


def _stretches(length: int) -> list[tuple[int, int]]:
    return [(a, b) for a in range(length) for b in range(a + 1, min(a + LONGEST_NAME, length) + 1)]


def _known(run: tuple[str, ...], words: dict[str, str]) -> int:
    """How many of the words are known, alone or in a phrase."""
    known = [range(a, b) for a, b in _stretches(len(run)) if "".join(run[a:b]).removesuffix("ماه") in words]
    return len({index for span in known for index in span} | {i for i, w in enumerate(run) if w in words})
