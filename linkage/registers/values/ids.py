"""National ids, and what spreadsheets do to them."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.values.reading import Reading, folded, replaced, spread
from undercount.schemas.arrays import distinct, matches, null_where, to_arrow, to_numpy
from undercount.schemas.id_schemes import IRAN, scheme_module
from undercount.schemas.wording import Message

ROUNDED = "a spreadsheet has rounded this id"
NOT_AN_ID = "not an id"
BAD_CHECK_DIGIT = "the id fails its check digit"
SCIENTIFIC = r"^([1-9])(?:[.,]([0-9]+))?[eE]\+([0-9]{1,2})$|^([1-9])[.,]([0-9]+)[eE]([0-9]{1,2})$"
_MOST_LOST_ZEROS = 4  # a number that is shorter still is a code, and no id
_PLACEHOLDER = (
    "^(0*|0*(" + "|".join(f"{digit}{{6,}}" for digit in range(1, 10)) + "|1234567890?|9876543210)|x+)$"
)


def read_ids(column: pa.Array, scheme: str | None) -> Reading:
    typed, ids, rounded = _tidied(column)
    ids = null_where(ids, rounded | matches(ids, _PLACEHOLDER))
    reading = Reading({}, {ROUNDED: rounded}, understood={"scheme": scheme})
    if rounded.any():
        reading.remedy = (
            "The digits are lost: export the file again with this column as text, or leave it out."
        )
    if scheme == IRAN:
        present = to_numpy(ids.is_valid())
        # A digit too many or too few is a typing error, and still evidence; a code of a few digits is not.
        wrong = present & ~matches(ids, r"[0-9]{6}")
        ids = pc.utf8_lpad(null_where(ids, wrong), 10, "0")
        present, valid = present & ~wrong, iranian_check(ids)
        reading.unreadable[NOT_AN_ID] = wrong
        reading.doubtful[BAD_CHECK_DIGIT] = present & ~valid
        reading.columns["national_id_valid"] = to_arrow(valid, ~present)
        if (present & ~valid).sum() > max(present.sum() / 2, 5):
            reading.notes.append(
                Message(
                    "Most ids fail Iran's check digit. If they are of another kind, take out `national_id: "
                    "iran`."
                )
            )
    else:
        if scheme:
            ids = _checked(ids, typed, scheme, reading)
        ids = pc.utf8_ltrim(ids, "0")  # so that an id agrees with its copy that lost the zeros
    reading.columns["national_id"] = pc.ascii_upper(ids)
    return reading


def _tidied(column: pa.Array) -> tuple[pa.Array, pa.Array, np.ndarray]:
    """The ids as they were meant; the same without their punctuation; and which are rounded past mending."""
    odd = to_numpy(pc.invert(pc.ascii_is_decimal(column)))  # most are plain digits, and need nothing
    mask, rounded = to_arrow(odd), np.zeros(len(column), bool)
    typed, rounded[odd] = _from_scientific(folded(column.filter(mask)))
    typed = replaced(typed, r"^'?([0-9]+)(?:[.,]00?)$|^'(.*)", r"\1\2")
    bare = replaced(typed, r"[^\pL\pN]", "")
    return pc.replace_with_mask(column, mask, typed), pc.replace_with_mask(column, mask, bare), rounded


def _checked(ids: pa.Array, typed: pa.Array, scheme: str, reading: Reading) -> pa.Array:
    """The ids in the scheme's own compact form, where they pass its check."""
    present = to_numpy(ids.is_valid())
    texts, codes = distinct(null_where(typed, ~present))
    forms = compact_ids(texts, scheme)
    valid = np.array([form is not None for form in forms], bool)[codes]
    reading.doubtful[BAD_CHECK_DIGIT] = present & ~valid
    reading.columns["national_id_valid"] = to_arrow(valid, ~present)
    if (present & ~valid).sum() > max(present.sum() / 2, 5):
        reading.notes.append(
            Message(
                "Most ids fail the check of {scheme}. If they are of another kind, change `national_id`.",
                scheme=scheme,
            )
        )
    return pc.coalesce(replaced(spread(forms, codes), r"[^\pL\pN]", ""), ids)


def compact_ids(texts: list[str], scheme: str) -> list[str | None]:
    """None for an id that fails the check, even with the zeros that a spreadsheet may have dropped."""
    module: Any = scheme_module(scheme)

    def compact(text: str) -> str | None:
        try:
            return module.validate(text.upper())
        except ValueError:
            return None

    forms = [compact(text) if text else None for text in texts]
    short = [index for index, text in enumerate(texts) if text.isdecimal() and not forms[index]]
    lengths = Counter(len(form) for form in forms if form) or Counter(
        len(texts[index]) + 1 for index in short
    )
    for index in short:
        length = lengths.most_common(1)[0][0]
        if 0 < length - len(texts[index]) <= _MOST_LOST_ZEROS:
            forms[index] = compact(texts[index].zfill(length))
    return forms


def iranian_check(ids: pa.Array) -> np.ndarray:
    """Which ids are ten digits, the last of them the check digit of the others."""
    valid = to_numpy(pc.ascii_is_decimal(ids)) & (to_numpy(pc.binary_length(ids)) == 10)
    check_and_rest = to_numpy(ids.filter(to_arrow(valid)).cast(pa.int64()))
    rest, check = np.divmod(check_and_rest, 10)
    total = np.zeros(len(rest), np.int64)
    for weight in range(2, 11):
        rest, digit = np.divmod(rest, 10)
        total += weight * digit
    total %= 11
    valid[valid.copy()] = check == np.where(total < 2, total, 11 - total)
    return valid


def _from_scientific(ids: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Write out `1.234567891E+09`. `1.23E+09` has lost its digits, and would make two people's agree."""
    found = matches(ids, SCIENTIFIC)
    rounded = np.zeros(len(ids), bool)
    if not found.any():
        return ids, rounded
    texts, codes = distinct(ids.filter(to_arrow(found)))
    numbers = [(re.sub(r"\D", "", text.split("e")[0]), int(text.split("e")[1]) + 1) for text in texts]
    # Where most have every digit, one that is a digit or two short only ends in zeros.
    slack = 2 if 2 * sum(len(digits) >= length for digits, length in numbers) > len(numbers) else 0
    lost = np.array([len(digits) + slack < length or length > 15 for digits, length in numbers])
    rounded[found] = lost[codes]
    written_out: list[str | None] = [digits.ljust(length, "0")[:length] for digits, length in numbers]
    return pc.replace_with_mask(ids, to_arrow(found), spread(written_out, codes)), rounded
