"""Turns the bytes of a text file into UTF-8, whatever they were saved as."""

import codecs
import re
import unicodedata
from pathlib import Path

from undercount.schemas.code_pages import LIKE_UTF8, Guess, decode, guess_code_page
from undercount.schemas.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 200_000
_SAMPLE_LINES = 2000
_FEW_ACCENTS = 0.25  # bytes beyond ASCII for each plain letter, in the lines that have any
OR_ELSE = ", or else "  # in an encoding's name, before another that the text may be in
_GARBLED = re.compile("[ØÙÛÚÃÄÅÐÑÎ×à-é][\u0080-\u00bf\u0152-\u0192\u02c6\u02dc\u2013-\u2122]")
_STRAY = re.compile("(?<=[A-Za-z])[\udc80-\udcff]|[\udc80-\udcff](?=[A-Za-z])")
# The letters beyond ASCII that Latin alphabets use. Bytes that are UTF-8 only by chance give others.
_LATIN = re.compile("[A-Za-z\u00aa\u00ba\u00c0-\u017fƏəƠơƯưȘșȚțƁɓƊɗƘƙƐɛƆɔʻʼ\u1e00-\u1eff]+")
_RARE_MARK = re.compile("(?![\u0300-\u0303\u0306\u0308\u030c\u0323\u0327\u0328])[\u0300-\u036f]")
_REMEDY = (
    "Save it as UTF-8 (in Excel: CSV UTF-8), or give its register an `encoding`, such as `encoding: cp1256`."
)


def to_utf8(
    data: bytes, file: Path | str, encoding: str | None = None, declared: str | None = None
) -> tuple[bytes, str]:
    """The text in UTF-8 with no byte-order mark, and the name of the encoding it was in.

    `encoding` is the user's word. `declared` is the file's own, which holds unless its text says otherwise.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], None
    encoding = marked or encoding or _unmarked_utf16(data)
    if encoding:
        try:
            return data.decode(encoding).lstrip("\ufeff").encode(), encoding
        except (UnicodeError, LookupError):
            raise InputError(f"the file cannot be read as {encoding}", _REMEDY, file) from None
    if _is_utf8(data):
        return _ungarbled(data)
    return _decode_legacy(data, file, declared)


def _unmarked_utf16(data: bytes) -> str | None:
    sample = data[:4000]
    if b"\0" not in sample:
        return None
    # Every other byte is 0 for Latin letters, and up to 6 for Greek, Cyrillic, Hebrew and Arabic ones.
    even, odd = (sum(map(half.count, range(7))) for half in (sample[0::2], sample[1::2]))
    if max(even, odd) < 0.35 * len(sample) or min(even, odd) > 0.1 * len(sample):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), 1 << 20):
            decoder.decode(data[start : start + (1 << 20)])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _ungarbled(data: bytes) -> tuple[bytes, str]:
    """Undo UTF-8 that was opened as cp1252 and saved again."""
    if not _GARBLED.search(data[:_SAMPLE_BYTES].decode(errors="ignore")):
        return data, "utf-8"
    byte_of = {
        ord(letter): byte for byte in range(128, 160) for letter in bytes([byte]).decode("cp1252", "ignore")
    }
    try:
        return data.decode().translate(byte_of).encode("latin-1").decode(
            "utf-8-sig"
        ).encode(), "utf-8, saved twice"
    except UnicodeError:
        return data, "utf-8"


def _decode_legacy(data: bytes, file: Path | str, declared: str | None) -> tuple[bytes, str]:
    """A code page; or UTF-8 with letters cut in half, or with lines pasted in from a code page."""
    lines = data.splitlines(keepends=True)
    foreign = [line for line in lines if not line.isascii()]
    sample = foreign[:: len(foreign) // _SAMPLE_LINES + 1]
    old = [line for line in sample if not _mostly_utf8(line)]
    guess = guess_code_page(b"".join(old), declared) if old else None
    by_chance = 0.5 if guess and guess.name in LIKE_UTF8 else 0.005
    if guess and len(sample) - len(old) < by_chance * len(sample):
        guess = guess if len(old) == len(sample) else guess_code_page(b"".join(sample), declared)
        if not guess.fits and _is_plain_latin(sample):
            return decode(data, "cp1252").encode(), "cp1252, damaged"
        if not guess.fits:
            raise InputError("the encoding is none of those that can be told by the text", _REMEDY, file)
        return _with_persian_yeh(decode(data, guess.name)).encode(), _named(guess)
    legacy = [not line.isascii() and not _mostly_utf8(line) for line in lines]
    if not any(legacy):
        return "".join(map(_with_strays, lines)).encode(), "utf-8, damaged"
    guess = guess_code_page(b"".join(line for line, old in zip(lines, legacy, strict=True) if old))
    name = guess.name if guess.fits else "cp1252"
    decoded = [
        decode(line, name) if old else _with_strays(line) for line, old in zip(lines, legacy, strict=True)
    ]
    return "".join(decoded).encode(), f"utf-8 mixed with {name}"


def _is_plain_latin(lines: list[bytes]) -> bool:
    """Whether the bytes beyond ASCII are only the odd accent or dash, so that misreading them costs little.

    Files that went through several programs have accents which no code page puts right.
    """
    text = b"".join(lines)
    runs = re.findall(rb"[\x80-\xff]+", text)
    apart = re.findall(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{2,}(?![A-Za-z\x80-\xff])", text)
    foreign, letters = sum(map(len, runs)), len(re.findall(rb"[A-Za-z]", text))
    return foreign <= _FEW_ACCENTS * letters and sum(map(len, apart)) <= foreign / 4


def _named(guess: Guess) -> str:
    return f"{guess.name}{OR_ELSE}{guess.rival}" if guess.rival else guess.name


def _with_persian_yeh(text: str) -> str:
    """cp1256 has no Persian yeh. Most programs save the Arabic one for it, but some a question mark."""
    if text.count("?") <= text.count("ي"):
        return text
    return re.sub(r"(?<=[ء-ۿ])\?+|\?+(?=[ء-ۿ])", lambda marks: "ی" * len(marks[0]), text)


def _with_strays(line: bytes) -> str:
    """A stray byte beside a Latin letter is cp1252; elsewhere it is half of a letter that was cut."""
    text = line.decode(errors="surrogateescape")
    text = _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    return re.sub("[\udc80-\udcff]", "", text)


def _mostly_utf8(line: bytes) -> bool:
    """Whether what is valid outweighs the stray bytes, and makes words of one alphabet each."""
    valid = line.decode(errors="ignore")
    size = len(valid.encode())
    if size - len(valid.encode("ascii", "ignore")) < 2 * (len(line) - size):
        return False
    if _RARE_MARK.search(valid) or any(unicodedata.category(letter) in ("Cn", "Co") for letter in valid):
        return False
    return all(
        _LATIN.fullmatch(word)
        or (len(word) > 1 and len({unicodedata.name(letter, "").partition(" ")[0] for letter in word}) == 1)
        or (len(word) == 1 and len(valid.encode()) == len(line))
        or min(word) > "\u0900"
        for word in re.findall(r"[^\W\d_]+", valid)
    )
