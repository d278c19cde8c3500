"""What only the reference tables would check otherwise, on tables whose answers can be worked by hand."""

import numpy as np
import pytest

from undercount import estimate
from undercount.schemas.overlap import OverlapTable


def independent(total, *chances):
    """The expected counts of independent lists, with the unseen left out."""
    counts = np.array([float(total)])
    for chance in chances:
        counts = np.concatenate([counts * (1 - chance), counts * chance])
    return np.concatenate([[0], counts[1:].round().astype(int)])


def test_each_stratum_is_fitted_alone():
    counts = np.array([independent(800, 0.5, 0.5, 0.5), independent(6400, 0.25, 0.5, 0.75)])
    result = estimate(OverlapTable(tuple("abc"), counts, ("sex",), (("female",), ("male",))))
    women, men = result["by_stratum"]["strata"]
    assert (women["stratum"], women["n_observed"], women["list_sizes"]) == ({"sex": "female"}, 700, [400] * 3)
    assert (men["n_observed"], men["list_sizes"]) == (5800, [1600, 3200, 4800])
    for stratum, total in ((women, 800), (men, 6400)):
        assert [model["total"] for model in stratum["models"]] == pytest.approx([total] * 8)


def test_every_method_finds_the_total_of_four_independent_lists():
    table = OverlapTable(tuple("abcd"), np.array([independent(6400, 0.25, 0.5, 0.5, 0.75)]))
    result = estimate(table, methods="default,heterogeneity,stepwise,graph_average,model_average")
    totals = {
        "two_list": [pair["petersen"] for pair in result["two_list"]["pairs"]],
        "pooled": [pair["petersen"] for pair in result["pooled"]["pairs"]],
        "loglinear": [model["total"] for model in result["loglinear"]["models"]],
        "heterogeneity": [model["total"] for model in result["heterogeneity"]["models"]],
        "sample_coverage": [result["sample_coverage"][key]["total"] for key in ("N0", "N", "N1")],
        **{name: [result[name]["total"]] for name in ("stepwise", "graph_average", "model_average")},
    }
    for name, found in totals.items():
        assert found and found == pytest.approx([6400] * len(found), rel=0.005), name
    assert result["stepwise"]["model"] == "1,2,3,4"
