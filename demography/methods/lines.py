"""Four ways to draw a straight line through points."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from undercount.demography.methods.results import Floats

Fit = Literal["group_means", "sd_ratio", "ols", "orthogonal"]
FITS: tuple[Fit, ...] = get_args(Fit)


@dataclass(frozen=True)
class Line:
    intercept: float
    slope: float  # NaN where the points fix none
    correlation: float


def half_means(values: Floats) -> tuple[float, float]:
    """The means of the first and the last half; an odd middle value is in neither."""
    half = len(values) // 2
    return float(values[:half].sum()) / half, float(values[-half:].sum()) / half


def fit_line(x: Floats, y: Floats, fit: Fit) -> Line:
    x_mean, y_mean = float(x.sum()) / len(x), float(y.sum()) / len(y)
    dx, dy = x - x_mean, y - y_mean
    xx, yy, xy = float(dx @ dx), float(dy @ dy), float(dx @ dy)
    if xx == 0 or xy == 0:
        return Line(math.nan, math.nan, 0.0)
    if fit == "group_means":
        (x_mean, x_older), (y_mean, y_older) = half_means(x), half_means(y)
        slope = (y_older - y_mean) / (x_older - x_mean) if x_older != x_mean else math.nan
    elif fit == "sd_ratio":
        slope = math.copysign(math.sqrt(yy / xx), xy)
    elif fit == "ols":
        slope = xy / xx
    else:
        slope = (yy - xx + math.hypot(yy - xx, 2 * xy)) / (2 * xy)
    return Line(y_mean - slope * x_mean, slope, xy / math.sqrt(xx * yy))
