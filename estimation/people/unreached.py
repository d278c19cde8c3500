"""Deaths that no list could hold: in a place that one list leaves out, at a time that the other does."""

import numpy as np

from undercount.estimation.capture.patterns import Floats
from undercount.estimation.people.cells import Profiles
from undercount.schemas.people import number_rows

ROUNDS = 200
MOST_CLASSES = 100_000


def reach_factors(profiles: Profiles, deaths: Floats) -> Floats:
    """(profile,): what each profile's `deaths` are multiplied by, to stand for those out of reach too.

    The traits are taken as independent, so that the place has its usual share of the deaths at that time.
    """
    classes, covering = [], np.ones(profiles.covered.shape[1], bool)
    for trait, level in zip(profiles.traits, profiles.levels.T, strict=True):
        if not trait.covered.all():
            number, example = number_rows(list(trait.covered.T.astype(np.intp)), len(trait.covered))
            classes.append(number[level])
            covering = covering[..., None, :] & trait.covered[example]
            if covering.size > MOST_CLASSES:
                return np.ones(len(deaths))
    reached = covering.any(axis=-1)
    if len(classes) < 2 or reached.all():
        return np.ones(len(deaths))
    table, fitted = np.zeros(reached.shape), np.ones(reached.shape)
    np.add.at(table, tuple(classes), deaths)
    for _ in range(ROUNDS):
        for axis in range(table.ndim):
            others = tuple(other for other in range(table.ndim) if other != axis)
            seen, expected = ((part * reached).sum(others, keepdims=True) for part in (table, fitted))
            fitted *= seen / np.maximum(expected, 1e-9)
    # Time is the last trait, so those who died in the same place at other times stand for them.
    others = tuple(range(1, table.ndim))
    return 1 + ((fitted * ~reached).sum(others) / np.maximum(table.sum(others), 1e-9))[classes[0]]
