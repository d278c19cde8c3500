"""A post-enumeration survey: its P and E samples, summed by cluster and post-stratum."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from undercount.demography.methods.factors import Factor, crossed
from undercount.demography.methods.results import Floats, refuse_rows

# Each count of people is followed by the count of those who were correct, or matched.
COUNTS = (
    "e_total",
    "e_correct",
    "nonmovers",
    "nonmovers_matched",
    "outmovers",
    "outmovers_matched",
    "inmovers",
    "inmovers_matched",
)
REQUIRED_COUNTS = COUNTS[:4]


@dataclass(frozen=True)
class Survey:
    poststrata: tuple[str, ...]
    stratum: Factor  # of each cluster
    weighted: Floats  # (cluster, count, post-stratum), the counts as in COUNTS
    unweighted: Floats  # (count, post-stratum)


def survey_totals(
    stratum: Factor, cluster: Factor, poststratum: Factor, weight: ArrayLike, counts: Mapping[str, ArrayLike]
) -> Survey:
    """From rows of unweighted counts, named as in COUNTS. Movers may be absent."""
    weights = np.asarray(weight, dtype=float)
    people = np.column_stack([np.zeros_like(weights) + np.asarray(counts.get(name, 0)) for name in COUNTS])
    faults = {"The weight is not above zero": ~(weights > 0), "A count is negative": (people < 0).any(axis=1)}
    for whole in range(0, len(COUNTS), 2):
        faults[f"{COUNTS[whole + 1]} is larger than {COUNTS[whole]}"] = (
            people[:, whole + 1] > people[:, whole]
        )
    for fault, found in faults.items():
        refuse_rows(np.asarray(found), fault, "Correct the row.")
    # Clusters are often numbered afresh in each stratum.
    unit = crossed([stratum, cluster], len(weights))
    weighted = np.zeros((len(unit.levels), len(poststratum.levels), len(COUNTS)))
    np.add.at(weighted, (unit.codes, poststratum.codes), people * weights[:, None])
    stratum_of_unit = np.zeros(len(unit.levels), dtype=np.int64)
    stratum_of_unit[unit.codes] = stratum.codes
    return Survey(
        poststrata=poststratum.levels,
        stratum=Factor(stratum.levels, stratum_of_unit),
        weighted=weighted.swapaxes(1, 2),
        unweighted=np.array([poststratum.totals(column) for column in people.T]),
    )
