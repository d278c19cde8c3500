"""Many one-dimensional roots at once.

SciPy's `optimize.elementwise.find_root` does this too, but importing it adds about a third to the time of
`undercount estimate`. It also takes no slopes, and each value of a profile likelihood costs a model fit.
"""

from collections.abc import Callable

import numpy as np

from undercount.estimation.capture.patterns import Floats, Integers


def find_roots(
    function: Callable[[Integers, Floats], tuple[Floats, Floats]], start: Floats, low: Floats, high: Floats
) -> Floats:
    """Where falling functions cross zero, or the bound if they do not: Newton's method kept in a bracket.

    `function(rows, u)` gives the values and slopes of the functions that are still unsolved.
    """
    u, low, high = np.clip(start, low, high), low.copy(), high.copy()
    low_tried, high_tried = np.zeros((2, len(u)), bool)
    rows = np.arange(len(u))
    for _ in range(80):
        value, slope = function(rows, u[rows])
        above, below = rows[value > 0], rows[value <= 0]
        low[above], high[below] = u[above], u[below]
        low_tried[above] = high_tried[below] = True
        step = np.clip(value / np.maximum(-slope, 1e-12), -2, 2)
        target = np.clip(u[rows] + step, low[rows], high[rows])
        stale = np.where(
            step > 0, (target == high[rows]) & high_tried[rows], (target == low[rows]) & low_tried[rows]
        )
        target = np.where(stale, (low[rows] + high[rows]) / 2, target)
        moving = np.abs(target - u[rows]) > 1e-6
        u[rows] = target
        rows = rows[moving]
        if not len(rows):
            break
    return u
