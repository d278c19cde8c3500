"""Settles, for a whole column, which part of a date is the day, the month and the year."""

from dataclasses import dataclass

import numpy as np

from undercount.linkage.registers.values.date_forms import SHORT_YEAR
from undercount.schemas.calendars import has_year
from undercount.schemas.errors import InputError

_STRAY_SHARE = 0.1  # of the dates that tell two orders apart, this many may be errors


class UnsettledDates(InputError):
    """The column alone cannot say; another of the register's date columns may."""

    def __init__(self, cause: str, remedy: str, guess: tuple[str, str]) -> None:
        super().__init__(cause, remedy)
        self.guess = guess  # the likelier setting and its value


@dataclass(frozen=True)
class OrderHints:
    usual: str | None  # the order of the register's other dates
    day_first: bool  # only Gregorian dates are ever written month first
    short_years: frozenset[int]  # the last two digits of the period's years
    few_years: bool  # deaths, unlike births, fall in a few years


def plausible(parts: np.ndarray) -> np.ndarray:
    year, month, day = parts.T
    known_year = (year >= SHORT_YEAR) | ((year >= 1200) & (year <= 2100)) | has_year("buddhist", year)
    return known_year & ((month <= 12) | (month == 99)) & ((day <= 31) | (day == 99))


def choose_order(readings: dict[str, np.ndarray], counts: np.ndarray, hints: OrderHints) -> str:
    """`readings` holds the year, month and day of each distinct date under each order."""
    fits = {order: plausible(parts) for order, parts in readings.items()}
    if "ym" in fits:
        year, month, _ = readings["ym"].T
        # 240105 is far likelier a day of 2024 than a month of the Buddhist year 2401.
        if counts[fits["ym"] & (month > 0) & ((year <= 2100) | (year > 2540))].sum() >= 0.95 * counts.sum():
            return "ym"
        del fits["ym"]
    best = max(fits, key=lambda order: counts[fits[order]].sum())
    rivals = [best]
    for order in fits:
        only_best, only_other = (
            counts[fits[best] & ~fits[order]].sum(),
            counts[fits[order] & ~fits[best]].sum(),
        )
        if order == best or np.array_equal(readings[order][fits[best]], readings[best][fits[best]]):
            continue
        if only_other > max(_STRAY_SHARE * only_best, 1) and {best, order} == {"dmy", "mdy"}:
            raise InputError(
                "some dates have the day first and others the month first",
                "Write them one way. Or set `date_order: dmy` or `mdy`, and the others become missing.",
            )
        # Any day passes for a two-digit year, so a few errors must not decide where the year is.
        errors = 0.02 * counts.sum() if "ymd" in (best, order) else 0
        if only_best - only_other <= errors:
            rivals.append(order)
    return _break_tie(rivals, readings, counts, hints)


def _break_tie(
    rivals: list[str], readings: dict[str, np.ndarray], counts: np.ndarray, hints: OrderHints
) -> str:
    years = {order: readings[order][:, 0] for order in rivals}
    if "ymd" in rivals and years["ymd"].max() < SHORT_YEAR:
        return "ymd"
    if hints.few_years:
        inside = {o: counts[np.isin(years[o] - SHORT_YEAR, list(hints.short_years))].sum() for o in rivals}
        rivals = [order for order in rivals if 2 * inside[order] >= max(inside.values())]
        spread = {order: len(np.unique(years[order])) for order in rivals}
        rivals = [order for order in rivals if spread[order] < 2 * min(spread.values()) + 4]
    if hints.day_first and len(rivals) > 1:
        rivals = [order for order in rivals if order != "mdy"]
    if hints.usual in rivals:
        return hints.usual
    if len(rivals) > 1:
        names = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}
        raise UnsettledDates(
            f"the dates could be {' or '.join(names[order] for order in rivals)}",
            f"Give the register {' or '.join(f'`date_order: {order}`' for order in rivals)}.",
            ("date_order", rivals[0] if hints.day_first or "dmy" not in rivals else "dmy"),
        )
    return rivals[0]
