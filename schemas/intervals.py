"""What all 95% intervals share."""

import math

Z_95 = 1.959963984540054


def wilson_interval(count: float, of: float) -> list[float]:
    """Of the share `count / of`."""
    centre = (count + Z_95**2 / 2) / (of + Z_95**2)
    half = Z_95 * math.sqrt(count * (of - count) / of + Z_95**2 / 4) / (of + Z_95**2)
    return [centre - half if count else 0.0, centre + half if count < of else 1.0]
