"""Text that was read in the wrong encoding, and saved so, before it came here."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.schemas.arrays import distinct, matches, to_arrow, to_numpy
from undercount.schemas.code_pages import guess_code_page

GARBLED = "the letters are garbled"
_SECOND_BYTE = r"[\x{80}-\x{9f}¡-¿ŒœŠšŸŽžƒˆ˜‚-„†-•…‰‹›€™]"  # of a UTF-8 letter, seen as cp1252
_SIGNS = "|".join(
    (
        r"\x{fffd}|[\x{80}-\x{9f}]",
        rf"[ÃØÙ]{_SECOND_BYTE}|\p{{Ll}}[ÃÄÅ]|[ÐÑÎ×ÄÅ][¡-¿‡ˆ‰‚ƒ„†™€]|[à-é][¡-¿]{_SECOND_BYTE}",  # UTF-8
        r"(?:[РС][^А-яЁё\x00-\x7f]){2}|(?:[طظ][¡-¿‚-„†-•…ˆ]){2}|√[©°≠≥∫±]",  # as cp1251, cp1256, Mac Roman
        r"[À-ÿ]{5}",  # another alphabet as cp1252
        r"\pL[¢-¥§¨±³¹¶¾‚ƒ‡ˆ‰├┬]\pL",  # one Latin code page as another
    )
)
_FIRST_BYTES = b"\xc2\xc3\xc5\xc6\xd0\xd1\xef"  # garbled text has one; sound Persian has none
_LOST_LETTER = r"\pL\?\pL"
# A letter left as a program's escape: `\xe1` (with or without its backslash), `\u00e1`, `&aacute;`, `%C3%A1`.
_ESCAPE = (
    r"\\x[c-f][0-9a-f]|[a-zA-Z]x[c-f][0-9]|\\u[0-9a-fA-F]{4}|&#x?[0-9a-fA-F]{2,5};"
    r"|&[a-zA-Z](?:acute|grave|tilde|uml|circ|cedil);|%[CD][0-9A-F]%[89AB][0-9A-F]"
)
_STARTS_OF_ESCAPES = (b"\\", b"&", b"%", b"xc", b"xd", b"xe", b"xf")
_PLAINLY_WESTERN = "áéíóúñüçãõâôäöëïßÁÉÍÓÚÑÜÇÃÕÂÔÄÖËÏ"
_SAMPLE = 5000  # distinct values that a code page is guessed from


def garbled_rows(column: pa.Array) -> np.ndarray:
    foreign = np.flatnonzero(to_numpy(pc.invert(pc.string_is_ascii(column))))
    garbled = matches(column, _LOST_LETTER, needs=b"?").copy()
    data = bytes(column.buffers()[2] or b"")
    if any(start in data for start in _STARTS_OF_ESCAPES):
        garbled |= matches(column, _ESCAPE)
    if len(foreign) and any(byte in data for byte in _FIRST_BYTES):
        encoded = pc.dictionary_encode(column.take(to_arrow(foreign)))
        texts = encoded.dictionary
        garbled[foreign] |= (matches(texts, _SIGNS) | _of_another_code_page(texts))[to_numpy(encoded.indices)]
    return garbled


def _of_another_code_page(texts: pa.Array) -> np.ndarray:
    """`Hodževiæ` is made of letters, but its bytes in cp1252 make a better word in cp1250."""
    none = np.zeros(len(texts), bool)
    if not matches(texts, f"[^\\P{{Latin}}A-Za-z{_PLAINLY_WESTERN}]").any():
        return none
    sample, _ = distinct(texts[:_SAMPLE])
    try:
        data = "\n".join(sample).encode("cp1252")
    except UnicodeError:
        return none
    guess = guess_code_page(data)
    if guess.name == "cp1252" or guess.rival == "cp1252" or not guess.fits:
        return none
    changed = [
        letter
        for letter in set("".join(sample))
        if letter.encode("cp1252").decode(guess.name, "replace") != letter
    ]
    return matches(texts, f"[{''.join(changed)}]") if changed else none
