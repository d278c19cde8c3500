"""Finds the extra columns that say again what another field says, such as a month beside a date.

Counted twice, a chance agreement would pass for a match.
"""

from dataclasses import replace

import numpy as np

from undercount.linkage import priors
from undercount.linkage.fields.comparison import MISSING, Comparison, Rows
from undercount.linkage.fields.neighbours import agreeing, beyond_chance
from undercount.linkage.priors import Sharer
from undercount.schemas.records import EXTRA_PREFIX

_PERSONAL = ("given_name", "birth_date", "national_id")
_SAMPLE, _MOST_PAIRS = 100_000, 2000  # records and pairs; enough to know a kappa to about 0.02


def with_dependence(fields: dict[str, Comparison], shuffled: Rows) -> dict[str, Comparison]:
    """Sets `follows` or `refines` on each extra column that depends on a field before it."""
    found: dict[str, Comparison] = {}
    for name, field in fields.items():
        found[name] = _judged(field, found, shuffled[:_SAMPLE]) if name.startswith(EXTRA_PREFIX) else field
    return found


def _judged(extra: Comparison, earlier: dict[str, Comparison], shuffled: Rows) -> Comparison:
    others = [field for field in earlier.values() if not field.follows]
    for field in others:
        if _determines(field, extra, earlier, shuffled):
            return replace(extra, follows=field.name)
    for field in others:
        if field.shared_by != Sharer.HOUSEHOLD and _determines(extra, field, earlier, shuffled):
            # A village says more than its district. A second copy of a name or a birthday does not.
            finer = field.shared_by in (Sharer.PLACE, Sharer.EVENT)
            return replace(extra, refines=field.name) if finer else replace(extra, follows=field.name)
    return extra


def _determines(one: Comparison, other: Comparison, fields: dict[str, Comparison], shuffled: Rows) -> bool:
    """Whether different people who agree in `one` mostly agree in `other` too."""
    left, right = (ends[:_MOST_PAIRS] for ends in agreeing(shuffled, [one.key]))
    if beyond_chance(other.key, left, right)[0] <= priors.DETERMINED_FROM:  # nearly always, and quickly
        return False
    two_people = _two_people(
        {n: f for n, f in fields.items() if n not in (one.name, other.name)}, left, right
    )
    kappa, count = beyond_chance(other.key, left[two_people], right[two_people])
    # Where few differ, those are one person's faulty records, and `one` is as good as an id.
    enough = max(priors.PAIRS_TO_TELL, priors.MOSTLY_OTHER_PEOPLE * len(left))
    return count >= priors.PAIRS_TO_TELL and two_people.sum() >= enough and kappa > priors.DETERMINED_FROM


def _two_people(fields: dict[str, Comparison], left: Rows, right: Rows) -> np.ndarray:
    """Pairs that are unlike in all that is a person's own. Without a given name, in the household's too."""
    telling = _PERSONAL if "given_name" in fields else (*_PERSONAL, "family_name", "death_date")
    compared, alike = np.zeros((2, len(left)), bool)
    for field in (fields[name] for name in telling if name in fields):
        level, _ = field.compare(left, right)
        compared |= level != MISSING
        alike |= field.flags("alike")[level]
    return compared & ~alike
