"""Numbers in an age column that are codes: a unit in the first digit, or a heap that stands for unknown."""

import math
import re

import numpy as np

from undercount.schemas.text import fold

Scheme = dict[str, tuple[str, int]]  # by the first digit: the unit, and what is added to the other digits
_BRAZIL: Scheme = {
    "0": ("minutes", 0),
    "1": ("hours", 0),
    "2": ("days", 0),
    "3": ("months", 0),
    "4": ("years", 0),
    "5": ("years", 100),
}
_MEXICO: Scheme = {"1": ("hours", 0), "2": ("days", 0), "3": ("months", 0), "4": ("years", 0)}
_UNITED_STATES: Scheme = {
    "1": ("years", 0),
    "2": ("months", 0),
    "4": ("days", 0),
    "5": ("hours", 0),
    "6": ("minutes", 0),
}
_MOST = {"minutes": 59, "hours": 24, "days": 31, "months": 12, "years": 130}
_UNKNOWN = ("0", "9", "99", "999", "9999", "4998", "4999", "1999")
_UNKNOWN_CODES = (99, 98, 97, 88, 111, 120, 130)  # that are also possible ages


def spell_out_codes(texts: list[str], counts: np.ndarray, stated: bool) -> list[str] | None:
    """`467` as `67 years`, if the column is coded so, or is said to be."""
    digits = [re.sub(r"^0+(?=.)|[.,]0+$", "", fold(text)) for text in texts]
    known = np.array([text.isdecimal() and text not in _UNKNOWN for text in digits], bool)
    if not known.any():
        return None
    readings = []
    for scheme, width in ((_BRAZIL, 3), (_MEXICO, 4), (_UNITED_STATES, 4)):
        spelt = [_spelt(text, scheme, width) for text in digits]
        fit = known & np.array([text is not None for text in spelt], bool)
        in_years = np.array([bool(text and text.endswith(" years")) for text in spelt], bool)
        readings.append((counts[fit].sum(), counts[fit & in_years].sum(), spelt))
    fitting, years, spelt = max(readings, key=lambda reading: reading[:2])
    # Plain ages pass for Brazil's minutes, so it takes the years to tell.
    if not stated and (fitting < 0.9 * counts[known].sum() or years < 0.3 * fitting):
        return None
    return [
        ("no age" if text.isdecimal() else text) if own is None else own
        for own, text in zip(spelt, digits, strict=True)
    ]


def _spelt(text: str, scheme: Scheme, width: int) -> str | None:
    if not text or text in _UNKNOWN:
        return ""
    text = text.zfill(width)
    if not text.isdecimal() or len(text) != width or text[0] not in scheme:
        return None
    unit, added = scheme[text[0]]
    number = int(text[1:]) + added
    if unit != "years" and number in (97, 98, 99, 998, 999):  # so young, but not said how young
        return "under 1 year" if unit == "months" else f"1 {unit}"
    return f"{number} {unit}" if number <= _MOST[unit] else None


def heaped_codes(years: np.ndarray) -> list[int]:
    """Codes for unknown that far more records have than the ages just below them lead one to expect."""
    counts = np.bincount(years[years % 1 == 0].astype(np.int64), minlength=131)
    heaps = []
    for code in _UNKNOWN_CODES:
        below = [counts[age] for age in range(code - 4, code) if age % 5 and age not in _UNKNOWN_CODES]
        # Three times over, since 99 may also stand for 99 and older.
        expected = 3 * max(np.mean(below), np.mean(counts[code - 8 : code]) / 4, 0.001 * counts.sum())
        seen = int(counts[code])
        if seen >= (3 if code == 99 else 5) and seen > expected and np.count_nonzero(counts) >= 5:
            surprise = seen * math.log(seen / expected) - (seen - expected)  # Poisson's, as a logarithm
            heaps += [code] if surprise > 6 else []
    return heaps
