"""Reads an extra column, by the kind that the study gives it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.values.reading import Reading, folded, replaced, spread
from undercount.schemas.arrays import distinct, text_scalar, to_numpy
from undercount.schemas.errors import InputError

NOT_OF_ITS_KIND = "it is not of the kind that the study gives this column"


def read_extra(column: pa.Array, field: str, kind: str) -> Reading:
    # A spreadsheet may have made a number of a code, as with places.
    plain = replaced(folded(column), r"^0+([0-9]+)$|^0*([0-9]+)[.,]0+$", r"\1\2")
    if kind == "text":
        return Reading({field: plain})
    from undercount.linkage.fields.kinds import all_kinds, extra_kinds  # most studies need not wait for it

    if kind not in extra_kinds():
        raise InputError(
            f"`{kind}` is no kind of field", f"Under `kinds`, give one of {', '.join(extra_kinds())}."
        )
    texts, codes = distinct(plain)
    values = [all_kinds()[kind].parse(text) if text else None for text in texts]
    failed = np.array([bool(text) and value is None for text, value in zip(texts, values, strict=True)], bool)
    return Reading(
        {field: spread(values, codes)},
        {NOT_OF_ITS_KIND: failed[codes]},
        understood={"kind": kind},
        remedy="Check that this is the right column and the right kind, or list its codes under `missing`.",
    )


def as_extra_date(dates: Reading, field: str) -> Reading:
    """As text: the Gregorian day, or the first and last day that a vaguer date can mean."""
    first, last = (dates.columns[f"{field}_{end}"].cast(pa.string()) for end in ("from", "to"))
    text = pc.if_else(
        pc.equal(first, last), first, pc.binary_join_element_wise(first, last, text_scalar("/"))
    )
    unreal = to_numpy(dates.columns[f"{field}_year"].is_valid()) & to_numpy(first.is_null())
    unreadable = dates.unreadable | {
        NOT_OF_ITS_KIND: unreal & ~np.any(list(dates.unreadable.values()), axis=0)
    }
    return Reading({field: text}, unreadable, {}, dates.understood, dates.notes, dates.remedy)
