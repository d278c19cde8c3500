"""National ids, and what spreadsheets do to them."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.values.reading import Reading, folded, replaced, spread
from undercount.schemas.arrays import distinct, matches, null_where, to_arrow, to_numpy
from undercount.schemas.wording import Message

ROUNDED = "a spreadsheet has rounded this id"
NOT_AN_ID = "not an id"
BAD_CHECK_DIGIT = "the id fails its check digit"
SCIENTIFIC = r"^([1-9])(?:[.,]([0-9]+))?[eE]\+([0-9]{1,2})$|^([1-9])[.,]([0-9]+)[eE]([0-9]{1,2})$"
_PLACEHOLDER = (
    "^(0*|0*(" + "|".join(f"{digit}{{6,}}" for digit in range(1, 10)) + "|1234567890?|9876543210)|x+)$"
)


def read_ids(column: pa.Array, scheme: str | None) -> Reading:
    ids, rounded = _from_scientific(folded(column))
    ids = replaced(replaced(ids, r"^([0-9]+)[.,]00?$", r"\1"), r"[^\pL\pN]", "")
    ids = null_where(ids, rounded | matches(ids, _PLACEHOLDER))
    reading = Reading({}, {ROUNDED: rounded}, understood={"scheme": scheme})
    if rounded.any():
        reading.remedy = (
            "The digits are lost: export the file again with this column as text, or leave it out."
        )
    if scheme == "iran":
        present = to_numpy(ids.is_valid())
        # A digit too many or too few is a slip, and still evidence; a code of a few digits is not.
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
        ids = pc.utf8_ltrim(ids, "0")  # so that an id agrees with its copy that lost the zeros
    reading.columns["national_id"] = pc.ascii_upper(ids)
    return reading


def iranian_check(ids: pa.Array) -> np.ndarray:
    """Which ids are ten digits, the last of them the check digit of the others."""
    valid = matches(ids, r"^[0-9]{10}$").copy()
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
    """Write out `1.234567891E+09`. `1.23E+09` has lost its digits, and would make strangers agree."""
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
