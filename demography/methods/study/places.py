"""Completeness in each place, smoothed so that a small place's few overlaps do not decide it alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from undercount.demography.methods.results import Floats, middle_95
from undercount.demography.methods.study.inputs import Unseen
from undercount.demography.methods.study.unseen_shares import FEWEST_PEOPLE, spread_unknown, unseen_odds
from undercount.estimation.capture.patterns import membership


def place_completeness(
    names: Sequence[str],
    known: Floats,
    unplaced: Floats,
    lists: tuple[str, ...],
    unseen: Unseen,
    person_years: Mapping[str, float],
    generator: np.random.Generator,
    modelled: Floats | None = None,
) -> list[dict[str, Any]]:
    """From people by (place, pattern), the least complete first. Places with under five are not named.

    `modelled` is each place's odds of going unseen, where the headline's own model gives them.
    """
    named = known.sum(axis=1) >= FEWEST_PEOPLE
    if named.sum() < 2:
        return []
    names = [name for name, kept in zip(names, named, strict=True) if kept]
    counts = spread_unknown(np.vstack([known[named], known[~named].sum(axis=0)]), unplaced)
    seen, sizes = counts.sum(axis=1), counts @ membership(len(lists))
    odds = unseen_odds(counts, unseen.estimate)
    if modelled is not None:
        people = known.sum(axis=1)
        own = np.append(
            modelled[named],
            np.average(modelled[~named], weights=people[~named]) if people[~named].any() else 0,
        )
        odds = replace(odds, smoothed=own * unseen.estimate / max(own @ seen, 1e-9) + 1e-12)
    limits = middle_95(1 / (1 + odds.draws(seen, unseen.draws(generator), generator)))
    # Where only one register is at work, other places' overlaps say nothing of this one's completeness.
    totals = np.where(np.isnan(odds.direct) & (modelled is None), np.nan, seen * (1 + odds.smoothed))
    return [
        {
            "place": names[at],
            "registered": seen[at],
            "corrected": totals[at],
            "direct": 1 / (1 + odds.direct[at]),
            "completeness": seen[at] / totals[at],
            "interval": None if np.isnan(totals[at]) else limits[at],
            "by_register": dict(zip(lists, sizes[at] / totals[at], strict=True)),
            "corrected_per_1000": 1000 * totals[at] / person_years.get(names[at], np.nan),
        }
        for at in sorted(
            range(len(names)), key=lambda at: (np.isnan(totals[at]), -odds.smoothed[at], names[at])
        )
    ]
