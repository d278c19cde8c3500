"""Tells a code page by the words that it makes of the bytes.

General detectors are trained on prose, and fail on lists of names, above all in capitals. Here each reading
is weighed by how well its pairs of letters fit the proper nouns of a language, as CLDR spells them.
"""

import math
import re
import unicodedata
import zlib
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

_WESTERN = "es pt fr de it sv da is"
_CENTRAL = "hr pl cs sk hu ro"
# Each code page, its languages, and how far it is behind before any word is seen (a natural logarithm).
# Of those that give the same text, the first is named.
_CODE_PAGES = {
    "cp1252": (_WESTERN, 0),
    "cp1256": ("fa ar ur", 2),
    "cp1250": (_CENTRAL, 4),
    "cp1251": ("ru uk bg", 2),
    "cp1254": ("tr", 3),
    "gb18030": ("zh", 2),
    "cp850": (_WESTERN, 3),
    "mac_roman": (_WESTERN, 4),
    "cp1253": ("el", 3),
    "cp1255": ("he", 3),
    "cp1257": ("lt lv et", 5),
    "cp1258": ("vi", 6),
    "cp874": ("th", 3),
    "cp950": ("zh_Hant", 3),
    "cp932": ("ja", 3),
    "cp949": ("ko", 3),
    "iso8859_2": (_CENTRAL, 5),
    "cp852": (_CENTRAL, 6),
    "cp857": ("tr", 7),
    "cp866": ("ru uk", 4),
    "koi8_u": ("ru uk", 5),
    "cp720": ("ar", 5),
    "iso8859_6": ("ar", 6),
}
# Their bytes often make valid UTF-8 by chance.
LIKE_UTF8 = ("gb18030", "cp950", "cp932", "cp949", "cp874", "cp866", "cp720")
# Each standard puts its commonest characters first: the codec, and the first and last of their bytes.
_COMMON_CHARACTERS = {
    "zh": ("gb2312", 0xB0A1, 0xD7F9),
    "zh_Hant": ("big5", 0xA440, 0xC67E),
    "ja": ("euc_jp", 0xB0A1, 0xCFD3),
    "ko": ("euc_kr", 0xB0A1, 0xC8FE),
}
_PUNCTUATION = "’‘“”«»–—…°ºª´·№\u00a0\u200c\u200e\u200f،؛؟ـ、，。（）\u3000"
_FOREIGN_WORD = re.compile(rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*")
_MOST_WORDS, _LONGEST_WORD = 200, 40
_SURE = 5  # how far the likeliest text must be ahead of the next
_NONSENSE = -7.0  # for each byte beyond ASCII; text of any language scores far above it


@dataclass(frozen=True)
class Guess:
    name: str
    rival: str | None  # another that gives other text, and is nearly as likely
    fits: bool  # false where even the likeliest text is of no language


def guess_code_page(data: bytes, declared: str | None = None) -> Guess:
    """The code page that a file `declared` starts well ahead."""
    pages = dict(_CODE_PAGES)
    if declared:
        own = {"cp437": _WESTERN, "cp936": "zh", "mac_cyrillic": "ru uk"}.get(declared)
        pages = {declared: (own or pages.get(declared, (_WESTERN,))[0], -2 * _SURE)} | {
            name: page for name, page in pages.items() if name != declared
        }
    found = {word for word in _FOREIGN_WORD.findall(data) if len(word) <= _LONGEST_WORD}
    # Text without spaces is cut at an even byte, so that pairs of bytes stay whole.
    found = found or {word[:_LONGEST_WORD] for word in _FOREIGN_WORD.findall(data)}
    words = sorted(found, key=lambda word: (zlib.crc32(word), word))[:_MOST_WORDS]
    texts = {name: tuple(decode(word, name) for word in words) for name in pages}
    odd = {name: sum(map(_is_odd, text)) for name, text in texts.items()}
    scores: dict[tuple[str, ...], float] = {}
    for name, (languages, behind) in pages.items():
        if odd[name] <= min(odd.values()) + 2 + len(words) / 5:  # the others are not worth loading
            score = _likelihood(texts[name], languages.split()) - behind
            scores[texts[name]] = max(score, scores.get(texts[name], -math.inf))
    best, *others = sorted(scores, key=lambda text: -scores[text])
    names = {text: name for name, text in reversed(texts.items())}
    foreign = sum(byte > 127 for word in words for byte in word)
    plain = sum(map(len, words)) - foreign + len(words)
    return Guess(
        names[best],
        next((names[text] for text in others if scores[best] - scores[text] < _SURE), None),
        scores[best] > _NONSENSE * foreign - 3.3 * plain - 15 and odd[names[best]] <= 3 + len(words) / 3,
    )


def decode(data: bytes, name: str) -> str:
    text = data.decode(name, "replace")
    return unicodedata.normalize("NFC", text) if name == "cp1258" else text  # its tones are marks apart


def _is_odd(word: str) -> bool:
    return _case_errors(word) > 0 or any(
        not letter.isascii() and letter not in _PUNCTUATION and unicodedata.category(letter)[0] not in "LM"
        for letter in word
    )


def _case_errors(word: str) -> int:
    """As in `JosÉ` and `JOSé`. `McÁdam` has one too, but the same under every reading."""
    return sum(
        not (one + other).isascii()
        and (
            (one.islower() and other.isupper())
            or (before.isupper() and one.isupper() and other.islower() and other != "ß")
            or (before.isupper() and one.islower() and other.isupper())
        )
        for before, one, other in zip(f" {word}", word, word[1:], strict=False)
    )


def _likelihood(words: tuple[str, ...], languages: list[str]) -> float:
    """Under the language that fits best, with one word in ten from any other of the code page."""
    chances = [[_spelling(language).chance(word) for language in languages] for word in words]
    return max(
        sum(math.log(0.9 * of_word[own] + 0.1 * sum(of_word) / len(of_word) + 1e-300) for of_word in chances)
        for own in range(len(languages))
    ) - 6 * sum(map(_case_errors, words))


def _lower(text: str) -> str:
    return text.replace("İ", "i").lower().replace("ς", "σ").translate(_AS_SAVED)


# Letters that a code page lacks, as they are saved in it; and Greek capitals, which drop their accents.
_AS_SAVED = str.maketrans("یșțάέήίόύώ", "يşţαεηιουω")


class _Spelling:
    """How often each letter follows each other in one language."""

    def __init__(self, language: str) -> None:
        from babel import Locale

        locale = Locale.parse(language)
        lists = (locale.territories, locale.languages, locale.scripts, locale.currencies)
        names = " ".join(name for names in lists for name in names.values())
        words = set(re.sub(r"[\s!-@\[-`]+", " ", _lower(names)).split())
        text = f" {' '.join(words)} "
        self.letters, self.pairs, self.size = Counter(text), Counter(pairwise(text)), len(text)
        self.common = _COMMON_CHARACTERS.get(language)
        self.is_latin = self.letters["a"] > 0.02 * self.size
        self.known: dict[tuple[str, str], float] = {}

    def chance(self, word: str) -> float:
        chance = 1.0
        for pair in pairwise(f" {_lower(word)} "):
            if pair not in self.known:
                self.known[pair] = self._after(*pair)
            chance *= self.known[pair]
        return chance

    def _after(self, one: str, other: str) -> float:
        if other in _PUNCTUATION or one in _PUNCTUATION:
            return 3e-4 if other in _PUNCTUATION else self._alone(other)
        if not self.is_latin and (one.isascii() and one != " ") and other.isascii():
            return 0.04
        # Names are not spelt quite like countries, so a pair never seen keeps a share.
        seen = self.letters[one]
        trust = 0 if self.common else 0.8 * seen / (seen + 20)
        chance = trust * self.pairs[one, other] / max(seen, 1) + (1 - trust) * self._alone(other)
        mixed = not self.is_latin and " " not in (one, other) and one.isascii() != other.isascii()
        return chance * (0.01 if mixed else 1)

    def _alone(self, letter: str) -> float:
        share = self.letters[letter] / self.size
        if letter.isascii():
            return 0.3 if self.common and letter == " " else share + 1e-3
        if self.common:
            codec, first, last = self.common
            usual = first <= int.from_bytes(letter.encode(codec, "ignore")) <= last
            return 0.1 * share + (2e-4 if usual else 3e-6 if letter.isalpha() else 1e-8)
        if self.letters[letter]:
            return share + 1e-3
        return 2e-5 if unicodedata.category(letter)[0] in "LM" else 1e-6


@cache
def _spelling(language: str) -> _Spelling:
    return _Spelling(language)
