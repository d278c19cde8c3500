"""The one folding of text, so that two ways of typing a word compare equal."""

import re
import unicodedata

# Direction marks, joiners and other characters that show nothing. The half-space (U+200C) is not among them.
INVISIBLE = (
    "\u00ad\u061c\u200b\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2066\u2067\u2068\u2069\ufeff"
)

# Of Indic and South-East Asian scripts, and Japanese voicing: no letters to `\w`, but they tell words apart.
VOWEL_SIGNS = "".join(
    sign
    for sign in map(chr, (*range(0x0900, 0x10A0), *range(0x1780, 0x1800), 0x3099, 0x309A))
    if unicodedata.category(sign) in ("Mn", "Mc")
)

_SAME_LETTER = {
    "ی": "يىېۍےؠ",
    "ک": "كڪ",
    "ه": "ةەھہۃ",
    "ا": "ٱٲٳ",
    " ": "\u200c",
    "-": "‐‑‒–—―−",
    "'": "‘’ʼʻʿʾ`´",
    ",": "،٬",
    ".": "٫",
    "?": "؟",
    ";": "؛",
    "o": "ø",
    "l": "ł",
    "d": "đð",
    "i": "ı",
    "ae": "æ",
    "oe": "œ",
    "th": "þ",
    "": INVISIBLE + "ـ",
}
_LETTERS = {form: letter for letter, forms in _SAME_LETTER.items() for form in forms}
# Marks beyond these blocks are the vowels of Indic and other scripts, which tell words apart.
_MARKS = re.compile("[\u0300-\u036f\u0591-\u05c7\u0610-\u061a\u064b-\u065f\u0670\u06d6-\u06ed]")
_NOT_WORD = re.compile(rf"(?:[^\w{VOWEL_SIGNS}]|_)+")
_WHOLE_NUMBER = re.compile(r"0*([0-9]+?)(?:[.,]0+)?")


class _Folding(dict[int, str]):
    """A translation table that works out each character when it first meets it."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if character in _LETTERS:
            folded = _LETTERS[character]
        else:
            bare = _MARKS.sub(
                "", unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", character).casefold())
            )
            folded = "".join(
                str(int(part)) if part.isdecimal() else _LETTERS.get(part, part) for part in bare
            )
        self[code] = folded
        return folded


_FOLDING = _Folding()


def fold(text: str) -> str:
    """Lower case, Latin digits, Persian letter forms, no accents or marks, single spaces.

    A hamza or madda on a letter counts as a mark: آ and أ give ا, ؤ gives و, ئ gives ی.
    """
    return " ".join((text.lower() if text.isascii() else text.translate(_FOLDING)).split())


def fold_code(text: str) -> str:
    """Fold a label that may be a number: a spreadsheet turns the code 007 into 7 or 7.0."""
    folded = fold(text)
    number = _WHOLE_NUMBER.fullmatch(folded)
    return number[1] if number else folded


def code_key(text: str) -> str:
    """Under which a label is looked up, whatever its spacing."""
    return fold_code(text).replace(" ", "")


def squeeze(text: str) -> str:
    """Fold, and keep only letters and digits: `Date of death` and `DATE_OF_DEATH` are one header."""
    return _NOT_WORD.sub("", fold(text))
