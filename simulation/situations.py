"""Registers as they really are: starting late, missing districts, reporting late, or uneven."""

import numpy as np
from numpy.typing import NDArray

from undercount.simulation.deaths import FIRST_DAY, LAST_DAY, Deaths
from undercount.simulation.scenario import Scenario

DAYS_LATE = {"late-start": {"cemetery": 93}, "two-late-starts": {"health": 124, "cemetery": 62}}
GAP = range(155, 217)  # days into the year
DISTRICTS_MISSED = 3  # one in so many
MEAN_DAYS_TO_REPORT = {"civil": 20, "health": 35, "cemetery": 5}


def unevenness(rng: np.random.Generator, deaths: Deaths, scenario: Scenario) -> NDArray[np.float64]:
    """What each death adds to its log odds of being in every register."""
    if "uneven" not in scenario.situations:
        return np.zeros(len(deaths))
    age = deaths.age
    by_age = -1.6 * (age == 0) - 0.7 * ((age > 0) & (age < 15)) - 0.04 * np.maximum(age - 70, 0)
    by_district = rng.permutation(np.linspace(-0.9, 1.3, scenario.n_districts))
    return (by_age + by_district[deaths.district] + 0.3).round(1)


def within_reach(
    rng: np.random.Generator, office: str, deaths: Deaths, scenario: Scenario
) -> NDArray[np.bool_]:
    """The deaths that the office could have in its files when the year ends."""
    reach, day = np.ones(len(deaths), bool), deaths.died - FIRST_DAY
    for situation in sorted(scenario.situations):
        if late := DAYS_LATE.get(situation, {}).get(office):
            reach &= day >= late
        elif situation == "gap" and office == "civil":
            reach &= (day < GAP.start) | (day >= GAP.stop)
        elif situation == "missing-districts" and office == "cemetery":
            reach &= deaths.district % DISTRICTS_MISSED != 1
        elif situation == "late-reports":
            reach &= (
                deaths.died + rng.exponential(MEAN_DAYS_TO_REPORT.get(office, 1), len(deaths)) < LAST_DAY + 1
            )
    if office == "infants":
        reach &= deaths.age == 0
    if office == "forensic":
        reach &= deaths.injured
    return reach
