from dataclasses import dataclass

import numpy as np
import pytest

STEP = 0.01
AGES = np.array([0, 1, *range(5, 90, 5)])


@dataclass(frozen=True)
class Stable:
    """An invented stable population, by numerical integration."""

    age: np.ndarray
    population: np.ndarray
    deaths: np.ndarray
    life_expectancy: float


@pytest.fixture
def stable():
    def invent(growth=0.02, births=100_000):
        years = np.arange(0, 125, STEP) + STEP / 2
        hazard = 0.15 * np.exp(-5 * years) + 0.0007 + 5e-5 * np.exp(0.09 * years)
        alive = np.exp(-(np.cumsum(hazard) - hazard / 2) * STEP)
        living, starts = births * STEP * alive * np.exp(-growth * years), np.searchsorted(years, AGES)
        sums = (np.add.reduceat(values, starts) for values in (living, living * hazard))
        return Stable(AGES, *sums, alive.sum() * STEP)

    return invent
