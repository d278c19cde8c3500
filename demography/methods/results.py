"""What the methods' results share: their doubts, their intervals and their form as JSON."""

import math
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undercount.schemas.errors import InputError
from undercount.schemas.intervals import Z_95

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Interval = tuple[float, float]

TAIL = 0.025


@dataclass(frozen=True)
class Doubt:
    """A warning that stays with its number. Programs and translations go by the name."""

    name: str
    text: str


class RowError(InputError):
    """A fault in one row of the caller's columns. Whoever read them from a file can name the file's row."""

    position: int


def refuse_rows(faulty: NDArray[np.bool_], cause: str, remedy: str) -> None:
    if faulty.any():
        position = int(faulty.argmax())
        error = RowError(cause, remedy, place=f"row {position + 1} of the data")
        error.position = position
        raise error


def middle_95(draws: Floats) -> Floats:
    """The limits that hold 95% of the draws, which run along the first axis; last axis: low, high."""
    return np.moveaxis(np.quantile(draws, [TAIL, 1 - TAIL], axis=0), 0, -1)


def draw_within(estimate: float, interval: Interval, count: int, generator: np.random.Generator) -> Floats:
    """Draws of a positive quantity with this median and 95% interval: log-normal on each side."""
    normal = generator.standard_normal(count)
    low, high = interval
    reach = np.where(normal < 0, math.log(estimate / low), math.log(high / estimate))
    return estimate * np.exp(normal * reach / Z_95)


def plain(value: Any) -> Any:
    """A result as JSON holds it. A number that does not exist (NaN, infinity) becomes null."""
    if isinstance(value, Doubt):
        return value.text
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
