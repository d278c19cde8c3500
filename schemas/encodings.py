"""Turns the bytes of a text file into UTF-8, whatever they were saved as."""

import codecs
import re
from pathlib import Path

from undercount.schemas.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 200_000
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_WORD = re.compile(r"[^\W\d_]{2,}")
_ARABIC_WORD = re.compile("[\u0620-\u06ff]+")
_GARBLED = re.compile("[ØÙÛÚÃ][\u0080-\u00bf\u0152-\u0192\u02c6\u02dc\u2013-\u2122]")
_STRAY = re.compile("(?<=[A-Za-z])[\udc80-\udcff]|[\udc80-\udcff](?=[A-Za-z])")
_REMEDY = (
    "Save it as UTF-8 (in Excel: CSV UTF-8), or give its register an `encoding`, such as `encoding: cp1256`."
)


def to_utf8(data: bytes, file: Path | str, encoding: str | None = None) -> tuple[bytes, str]:
    """The text in UTF-8 with no byte-order mark, and the name of the encoding it was in."""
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
    return _decode_legacy(data, file)


def code_page(data: bytes, file: Path | str) -> str:
    """Tell cp1256 from cp1252 by the words that each makes of the bytes."""
    first = _HIGH_BYTE.search(data)
    start = max(first.start() - 50, 0) if first else 0
    sample = data[start : start + _SAMPLE_BYTES]
    as_arabic = [word for word in _WORD.findall(sample.decode("cp1256")) if not word.isascii()]
    as_latin = [word for word in _WORD.findall(sample.decode("cp1252", "replace")) if not word.isascii()]
    arabic = sum(bool(_ARABIC_WORD.fullmatch(word)) for word in as_arabic)
    latin = sum(2 * len(word.encode("ascii", "ignore")) >= len(word) for word in as_latin)
    if arabic > latin and arabic >= 0.6 * len(as_arabic):
        return "cp1256"
    if latin >= 0.8 * len(as_latin):
        return "cp1252"
    raise InputError("the encoding is none of UTF-8, UTF-16, cp1256 and cp1252", _REMEDY, file)


def _unmarked_utf16(data: bytes) -> str | None:
    sample = data[:4000]
    if b"\0" not in sample:
        return None
    # Every other byte is 0 for Latin letters and 6 for Arabic ones.
    even, odd = (half.count(0) + half.count(6) for half in (sample[0::2], sample[1::2]))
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


def _decode_legacy(data: bytes, file: Path | str) -> tuple[bytes, str]:
    """A code page; or UTF-8 with letters cut in half, or with lines pasted in from a code page."""
    lines = data.splitlines(keepends=True)
    foreign = [line for line in lines if not line.isascii()]
    step = len(foreign) // 2000 + 1
    if sum(map(_mostly_utf8, foreign[::step])) < 0.02 * len(foreign[::step]) + 1:
        name = code_page(b"".join(foreign[::step]), file)
        return _with_persian_yeh(data.decode(name, "replace")).encode(), name
    legacy = [not _mostly_utf8(line) for line in lines]
    name = code_page(b"".join(line for line, old in zip(lines, legacy, strict=True) if old), file)
    decoded = [
        line.decode(name, "replace") if old else _with_strays(line)
        for line, old in zip(lines, legacy, strict=True)
    ]
    return "".join(decoded).encode(), f"utf-8 mixed with {name}" if any(legacy) else "utf-8, damaged"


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
    text = line.decode(errors="replace")
    return 5 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore"))
