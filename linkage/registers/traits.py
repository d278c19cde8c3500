"""The plain values of records that the quality checks count."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.schemas.arrays import distinct, to_numpy

UNKNOWN, MALE, FEMALE = -1, 0, 1


def sexes(records: pa.Table) -> np.ndarray:
    texts, codes = distinct(records["sex"])
    return np.array([{"male": MALE, "female": FEMALE}.get(text, UNKNOWN) for text in texts], np.int8)[codes]


def death_days(records: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """The first and last day of death, or else of burial; NaN where there is neither."""
    first, last = (
        to_numpy(pc.coalesce(records[f"death_date_{end}"], records[f"burial_date_{end}"]), np.nan)
        for end in ("from", "to")
    )
    return first.astype(float), last.astype(float)


def ages(records: pa.Table) -> np.ndarray:
    """Years as stated, or else from the dates; NaN where unknown."""
    birth = sum(to_numpy(records[f"birth_date_{end}"], np.nan) for end in ("from", "to"))
    # Most of a day more, so that a birthday counts whatever the leap years, and a death at birth is above 0.
    derived = ((sum(death_days(records)) - birth) / 2 + 0.9) / 365.2425
    stated = to_numpy(records["age"], np.nan)
    return np.where(
        np.isnan(stated) | ((stated == 0) & (derived > 0) & (derived < 1)),
        np.where(derived > 0, derived, np.nan),
        stated,
    )
