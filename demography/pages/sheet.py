"""A result laid out for people, once, for both the terminal and the page."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from undercount.demography.methods.results import Doubt

NO_VALUE = "-"


@dataclass(frozen=True)
class Table:
    title: str
    columns: Mapping[str, Sequence[str]]
    chosen: int | None = None  # the row to stress

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))


@dataclass(frozen=True)
class Series:
    name: str
    x: ArrayLike
    y: ArrayLike
    mark: Literal["line", "dashed", "dots", "rings", "joined", "bars"] = "joined"
    colour: int | None = None  # series of one colour belong together; by default each has its own
    labels: Sequence[str] = ()  # beside each point
    intervals: ArrayLike | None = None  # (point, 2)


@dataclass(frozen=True)
class Plot:
    caption: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_y: bool = False
    level: float | None = None  # a line of reference
    categories: Sequence[str] = ()  # names for x = 0, 1, ...; the plot is then turned on its side


@dataclass(frozen=True)
class Sheet:
    title: str
    findings: Sequence[str]  # the answer first
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()
    warnings: Sequence[Doubt] = ()


def number(value: float, form: str = ",.0f") -> str:
    if math.isinf(value):
        return "infinity"
    return NO_VALUE if math.isnan(value) else format(value, "z" + form)


def numbers(values: ArrayLike, form: str = ",.0f") -> list[str]:
    return [number(float(value), form) for value in np.ravel(np.asarray(values, dtype=float))]


def span(limits: ArrayLike, form: str = ",.0f") -> str:
    low, high = numbers(limits, form)
    return NO_VALUE if NO_VALUE in (low, high) else f"{low} to {high}"


def spans(limits: ArrayLike, form: str = ",.0f") -> list[str]:
    return [span(pair, form) for pair in np.reshape(np.asarray(limits, dtype=float), (-1, 2))]


def p_values(values: ArrayLike) -> list[str]:
    return ["<0.001" if text == "0.000" else text for text in numbers(values, ".3f")]


def texts(values: Iterable[object]) -> list[str]:
    return [str(value) for value in values]
