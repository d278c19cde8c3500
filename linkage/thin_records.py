"""Which records have too little in them to link on."""

import numpy as np
from numpy.typing import NDArray

from undercount.linkage import priors
from undercount.linkage.candidates.screening import Screen
from undercount.linkage.fields.dating import DAY
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.kinds.death import Death

_NEARBY_DAYS = 15  # on either side, over which a usual day's count is taken
_BEYOND_CHANCE = 4  # standard deviations, since every day of every place is tried


def too_thin(evidence: Evidence, screen: Screen) -> NDArray[np.bool_]:
    """Those that several other people would match in every field. The rule is the same for every register.

    More is asked of a record that does not say who the person was.
    """
    size, unidentified = max(len(evidence), 1), evidence.unidentified()
    exceptional = np.count_nonzero(unidentified) < size / 2
    lookalikes = priors.MOST_LOOKALIKES_IF_UNIDENTIFIED if exceptional else priors.MOST_LOOKALIKES
    of_unidentified = max(size / lookalikes, priors.LEAST_TELLING_IF_UNIDENTIFIED)
    needed = np.log(np.where(unidentified, of_unidentified, size / priors.MOST_LOOKALIKES))
    return (screen.information < needed) | _in_a_crowd(evidence, unidentified)


def _in_a_crowd(evidence: Evidence, unidentified: np.ndarray) -> NDArray[np.bool_]:
    """The unidentified dead of one event: a day and a place that many of them share tells none apart."""
    crowded = np.zeros(len(evidence), bool)
    death, place = evidence.fields.get("death_date"), evidence.fields.get("place")
    if not isinstance(death, Death):
        return crowded
    rows = np.flatnonzero(unidentified & (death.dates.precision == DAY))
    where = evidence.register[rows].astype(np.int64) << 28 | (place.key[rows] + 1 if place else 0)
    own = (where << 24) + death.dates.day[rows]  # days of one register and place lie side by side
    line = np.sort(own)
    together, nearby = (
        np.searchsorted(line, own + reach, "right") - np.searchsorted(line, own - reach)
        for reach in (0, _NEARBY_DAYS)
    )
    usual = (nearby - together) / (2 * _NEARBY_DAYS)
    crowded[rows] = together - 1 > priors.MOST_LOOKALIKES + usual + _BEYOND_CHANCE * np.sqrt(usual)
    return crowded
