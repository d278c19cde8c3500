"""Finds the days that a register writes when it does not know the day, by their heaps.

Where 1 January is many times commoner than other days, it mostly means "some time that year".
"""

import numpy as np

_HEAP = 5  # times the usual count, at which four in five of a heap are fillers
_LEAST_HEAP = 8  # records beyond that, so that chance makes none
_LEAST_SPREAD = 3  # years or months that a heap must recur in: one day's heap of deaths may be a disaster
_NEAR_YEARS = 5  # on either side, against which a single date of birth is judged
_MONTHS, _DAYS = 16, 64  # room for any calendar's, and for miswritten ones


def known_parts(written: np.ndarray, register: np.ndarray, *, births: bool) -> np.ndarray:
    """Per record, how many of year, month and day its date can be trusted for. `written` is (record, 3)."""
    known = np.full(len(written), 3, np.int8)
    whole = (written > 0).all(axis=1) & (written[:, 1] < _MONTHS) & (written[:, 2] < _DAYS)
    for index in np.flatnonzero(np.bincount(register[whole])):
        rows = np.flatnonzero(whole & (register == index))
        year, month, day = (part[rows] for part in written.T)
        year, in_year = year - year.min(), month * _DAYS + day
        # The first of every month may be heaped. A day stands for its year only if it stands out from those.
        by_month = np.bincount(in_year, minlength=_MONTHS * _DAYS).reshape(_MONTHS, _DAYS)
        stands_out = by_month > _HEAP / 2 * np.median(by_month[1:13], axis=0)
        of_year = _heaped(in_year, year, 365) & stands_out[month, day]
        rest = ~of_year
        of_month = np.zeros(len(rows), bool)
        of_month[rest] = _heaped(day[rest], (year * _MONTHS + month)[rest], 30)
        known[rows] = np.where(of_year, 1, np.where(of_month, 2, 3))
        if births:
            known[rows[_one_date_heaped(in_year, year)]] = 0
    return known


def _heaped(slot: np.ndarray, period: np.ndarray, slots: int) -> np.ndarray:
    """Records in a slot, such as a day of the year, that is overfull in several periods."""
    if not len(slot):
        return np.zeros(0, bool)
    cells, counts = np.unique(slot.astype(np.int64) << 32 | period, return_counts=True)
    of_slot = cells >> 32
    # Each slot's greatest period is left out, so that one disaster makes no heap.
    greatest = np.zeros(slot.max() + 1, np.int64)
    np.maximum.at(greatest, of_slot, counts)
    rest = np.bincount(of_slot, counts) - greatest
    usual = (rest.sum() - rest) / (slots - 1)
    heaped = (rest >= _LEAST_HEAP + _HEAP * usual) & (np.bincount(of_slot) >= _LEAST_SPREAD)
    return heaped[slot]


def _one_date_heaped(in_year: np.ndarray, year: np.ndarray) -> np.ndarray:
    """Records with a date such as 1 January 1900, which stands out both in its year and on its day."""
    shape = (year.max() + 1 + 2 * _NEAR_YEARS, _MONTHS * _DAYS)
    cell = (year + _NEAR_YEARS) * shape[1] + in_year
    table = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)
    heaped = np.zeros(table.shape, bool)
    years = np.flatnonzero(table.max(axis=1) >= _LEAST_HEAP)
    runner_up = np.sort(table[years])[:, -2:-1]
    for at, day in zip(
        *np.nonzero((table[years] >= _LEAST_HEAP) & (table[years] > _HEAP * runner_up)), strict=True
    ):
        own_year = years[at]
        same_day = np.sort(table[own_year - _NEAR_YEARS : own_year + _NEAR_YEARS + 1, day])[-2]
        heaped[own_year, day] = table[own_year, day] > _HEAP * same_day
    return heaped.ravel()[cell]
