"""What reading a column gives, and the cells that say nothing."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.vocabulary import word_list
from undercount.schemas.arrays import distinct, matches, null_where, texts_to_arrow, to_arrow, to_numpy
from undercount.schemas.text import fold, fold_code, squeeze

_BEGINNING = 3  # letters


@dataclass
class Reading:
    """The record's columns for one field, and what became of the cells that gave no plain value."""

    columns: dict[str, pa.Array]
    unreadable: dict[str, np.ndarray] = field(default_factory=dict)  # reason: which rows became missing
    doubtful: dict[str, np.ndarray] = field(default_factory=dict)  # reason: which rows are kept, but listed
    understood: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    remedy: str = "Check that this is the right column, or list its codes for unknown under `missing`."


@cache
def _unknown_words(is_name: bool) -> frozenset[str]:
    lists = word_list("unknown")
    words = lists["unknown"] + ([] if is_name else lists["unknown_unless_name"])
    return frozenset(words + [word.replace(" ", "") for word in words] + [word.rstrip(".") for word in words])


def is_unknown(text: str, is_name: bool = False) -> bool:
    folded = fold(text)
    return (
        folded in _unknown_words(is_name)
        or folded.strip("()[].-?* ") in _unknown_words(is_name)
        or text in ("NA", "NaN", "nan", "NN")
        or not (folded.isalnum() or squeeze(folded) or folded in ("♂", "♀"))
    )


@cache
def _beginnings(also: tuple[str, ...]) -> frozenset[str]:
    words = map(squeeze, (*_unknown_words(False), *also))
    return frozenset(word[:size] for word in words for size in range(_BEGINNING + 1))


def without_unknowns(column: pa.Array, also: tuple[str, ...] = (), is_name: bool = False) -> pa.Array:
    """The column, null where a cell says "unknown" or is one of the study's own words for it."""
    # Names and ids are nearly all distinct, but begin in few ways: look only at those that begin like a word.
    starts, codes = distinct(pc.utf8_slice_codeunits(column, 0, _BEGINNING))
    alike = np.array([bool(start) and squeeze(start) in _beginnings(also) for start in starts], bool)
    rows = np.flatnonzero(alike[codes])
    texts, codes = distinct(column.take(to_arrow(rows)))
    own = set(map(fold_code, also))
    unknown = np.zeros(len(column), bool)
    unknown[rows] = np.array([is_unknown(text, is_name) or fold_code(text) in own for text in texts], bool)[
        codes
    ]
    return null_where(column, unknown)


def spread(values: list[str | None], codes: np.ndarray) -> pa.Array:
    """Each row's value, from the values of the distinct texts."""
    return texts_to_arrow(values).take(to_arrow(codes))


def folded(column: pa.Array) -> pa.Array:
    """`fold` for a column whose cells may all differ."""
    foreign = to_numpy(pc.invert(pc.string_is_ascii(column)))
    if foreign.any():
        cells = column.filter(to_arrow(foreign))
        for zero in "۰٠":
            if matches(cells, f"[{zero}-{chr(ord(zero) + 9)}]").any():
                for digit in range(10):
                    cells = pc.replace_substring(cells, chr(ord(zero) + digit), str(digit))
        left = pc.invert(pc.string_is_ascii(cells))
        texts, codes = distinct(cells.filter(left))
        cells = pc.replace_with_mask(cells, left, spread([fold(text) for text in texts], codes))
        column = pc.replace_with_mask(column, to_arrow(foreign), cells)
    return pc.ascii_lower(replaced(column, r"\s\s+|[\t\r\n]", " "))


def replaced(column: pa.Array, pattern: str, replacement: str) -> pa.Array:
    """Replace a regular expression. Looking is far quicker than replacing, and few cells need it."""
    found = matches(column, pattern)
    if not found.any():
        return column
    mask = to_arrow(found)
    return pc.replace_with_mask(
        column, mask, pc.replace_substring_regex(column.filter(mask), pattern, replacement)
    )
