"""Each method on the Gorgan table, against published and independently computed figures."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from undercount import estimate, estimate_with_covariates, overlap_table
from undercount.estimation.capture.latent_class import latent_class, mixing
from undercount.schemas.errors import InputError
from undercount.schemas.overlap import OverlapTable

GORGAN = Path(__file__).resolve().parents[3] / "examples" / "gorgan.csv"


@pytest.fixture(scope="module")
def gorgan():
    return estimate(pd.read_csv(GORGAN), methods="default,heterogeneity,stepwise,graph_average")


def table(*cells):
    """Counts in the order 1, 2, 12, 3, 13, 23, 123..."""
    return OverlapTable(tuple("abcdefghijk"[: len(cells).bit_length()]), np.array([[0, *cells]]))


def codes(result):
    return [detail["code"] for detail in result["headline"]["warning_details"]]


def test_two_lists_and_pooling(gorgan):
    first = gorgan["two_list"]["pairs"][0]
    assert [first["petersen"], first["chapman"], first["se"]] == pytest.approx(
        [1233.357, 1232.641, 29.638], abs=1e-3
    )
    assert first["interval"] == pytest.approx([1180.95, 1297.76], abs=0.01)
    pooled = gorgan["pooled"]["pairs"][1]
    assert (pooled["pooled"], pooled["against"], round(pooled["petersen"], 2)) == ("13", "2", 1279.97)


def test_dependence(gorgan):
    assert [round(pair["odds_ratio"], 2) for pair in gorgan["dependence"]["pairs"]] == [1.76, 9.26, 1.37]
    assert gorgan["headline"]["warnings"][0].startswith("Lists 1 and 3")


def test_loglinear(gorgan):
    loglinear = gorgan["loglinear"]
    assert (loglinear["best_by_aic"][0], loglinear["best_by_bic"][0]) == ("12,13,23", "13,2")
    row = next(row for row in loglinear["models"] if row["model"] == "12,13")
    assert (row["total"], round(row["se"], 1), round(row["aic"], 2), row["df"]) == (1382.5, 64.1, 63.02, 1)
    assert [row["profile_total"], *row["profile_interval"]] == pytest.approx(
        [1377.4, 1274.7, 1530.3], abs=0.1
    )


def test_the_other_methods(gorgan):
    assert [round(row["total"]) for row in gorgan["heterogeneity"]["models"]] == [1188, 1227, 1279, 1351]
    coverage = gorgan["sample_coverage"]
    assert [round(coverage[key]["total"], 1) for key in ("N0", "N", "N1")] == [1178.7, 1324.5, 1267.3]
    assert (coverage["recommended"], coverage["N"]["se"]) == ("N", pytest.approx(34, abs=3))
    assert gorgan["stepwise"]["model"] == "13,2"
    assert gorgan["stepwise"]["interval"] == pytest.approx([1241, 1325], abs=15)
    assert (gorgan["graph_average"]["total"], gorgan["graph_average"]["interval"]) == (1295, [1233, 1489])
    assert [round(row["total"]) for row in gorgan["sensitivity"]["saturated"]] == [
        1925,
        1711,
        1498,
        1356,
        1284,
    ]


def test_latent_classes_recover_independent_lists_and_repeat():
    counts = np.array([0, *[100] * 15])
    found = latent_class(counts, seed=1, thinning=5)
    assert found["total"] == pytest.approx(1600, rel=0.01)
    assert found == latent_class(counts, seed=1, thinning=5)


def test_mixing_tells_good_chains_from_bad():
    noise = np.random.default_rng(0).normal(size=(4, 1000))
    assert mixing(noise) == (pytest.approx(1, abs=0.01), pytest.approx(4000, rel=0.15))
    assert mixing(noise + np.arange(4)[:, None])[0] > 1.3
    assert mixing(np.repeat(noise[:, :100], 10, axis=1))[1] == pytest.approx(400, rel=0.3)


def test_the_headline_figures_agree_with_each_other(gorgan):
    headline = gorgan["headline"]
    total, (low, high) = headline["total"], headline["interval"]
    assert low < 1382.5 < total < 1498 < high  # model 12,13, and the saturated one
    assert headline["unregistered"] == pytest.approx(total - 1071)
    assert headline["undercount"]["share_of_all_deaths"]["estimate"] == pytest.approx((total - 1071) / total)
    assert headline["undercount"]["share_of_registered"]["estimate"] == pytest.approx((total - 1071) / 1071)
    assert gorgan["completeness"]["civil_registry"]["interval"] == pytest.approx([669 / high, 669 / low])
    assert sum(headline["variance_share"].values()) == pytest.approx(1)
    assert gorgan["sensitivity"]["headline"][0]["total"] == pytest.approx(1071 + 2 * (total - 1071))


def test_a_named_model_is_the_headline():
    result = estimate(pd.read_csv(GORGAN), model="13,12")
    assert result["loglinear"]["named"] == result["loglinear"]["models"][0]["model"] == "12,13"
    assert result["headline"]["total"] == pytest.approx(1382.5)
    assert result["headline"]["interval"] == pytest.approx([1279.93, 1535.42], abs=0.01)
    assert "poor_fit" in codes(estimate(pd.read_csv(GORGAN), model="1,2,3"))


@pytest.mark.parametrize(
    ("cells", "model", "code"),
    [
        ((50,), None, "one_list"),
        ((50, 0, 0), None, "one_list"),
        ((0, 0, 0), None, "nobody"),
        ((50, 40, 0), None, "no_overlap"),
        ((50, 40, 0, 30, 0, 0, 0), None, "no_overlap"),
        ((50, 0, 40), None, "nested"),
        ((0, 0, 0, 0, 0, 0, 90), None, "nested"),
        ((40, 30, 6, 20, 0, 0, 0), "12", "model_not_estimable"),
    ],
)
def test_a_reason_in_place_of_a_number(cells, model, code):
    result = estimate(table(*cells), model=model, methods="all" if model is None else None)
    headline = result["headline"]
    assert headline["total"] is headline["interval"] is result["completeness"]["a"]["estimate"] is None
    assert headline["reason_detail"]["code"] == code
    if model is None:
        assert result["latent_class"] is result["graph_average"] is None
        assert not any(row["total"] for row in (result["loglinear"] or {}).get("models", ()))


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        ((50, 40, 30), "two_lists"),
        ((400, 10, 3000), "near_copy"),
        ((350, 340, 8345), "near_copy"),
        ((50, 40, 3), "thin_overlap"),
        ((50, 40, 30, 0, 0, 0, 0), "empty_list"),
        ((50, 40, 30, 0, 25, 0, 20), "nested_list"),
        ((40, 30, 6, 20, 0, 0, 0), "best_model_not_estimable"),
    ],
)
def test_warnings(cells, code):
    assert code in codes(estimate(table(*cells)))


def test_an_empty_list_changes_nothing():
    assert estimate(table(50, 0, 0, 40, 20, 0, 0))["headline"]["total"] == pytest.approx(70 * 60 / 20)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_lists", [2, 3, 4])
def test_any_sparse_table_gets_a_sound_answer(n_lists):
    rng = np.random.default_rng(n_lists)
    for _ in range(25):
        strata = int(rng.integers(1, 5))
        shape = (strata, 1 << n_lists)
        counts = rng.poisson(rng.choice([1, 5, 300]) * rng.lognormal(0, 1.5, shape)) * (
            rng.random(shape) < 0.6
        )
        counts[:, 0] = 0
        labels = tuple((value,) for value in ("a", "b", None, "c")[:strata])
        draws = np.maximum(counts + rng.integers(-1, 2, (5, *shape)) * (rng.random(shape) < 0.3), 0)
        draws[..., 0] = 0
        covered = rng.random((strata, n_lists)) < 0.9
        result = estimate(OverlapTable(tuple("wxyz"[:n_lists]), counts, ("place",), labels, covered, draws))
        json.dumps(result, allow_nan=False)
        headline = result["headline"]
        assert (headline["total"] is None) == (headline["reason"] is not None)
        if headline["total"] is not None:
            assert counts.sum() <= headline["interval"][0] <= headline["total"] <= headline["interval"][1]
            assert sum(row["total"] for row in headline["strata"]) == pytest.approx(headline["total"])


def test_covariates_agree_with_the_table_when_there_are_none():
    frame = pd.read_csv(GORGAN)
    found = estimate_with_covariates(frame, list(frame.columns[:3]), [], model="12,13")
    assert (found["total"], found["se"]) == pytest.approx((1382.5, 64.139), abs=1e-3)


def test_covariates_remove_the_bias_that_they_cause():
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"age": rng.integers(0, 90, 8000), "sex": rng.choice(["f", "m"], 8000)})
    chance = 1 / (1 + np.exp(2 - 0.04 * people.age - 0.6 * (people.sex == "m")))
    people["a"], people["b"] = rng.random((2, 8000)) < chance.to_numpy()
    seen = people[people.a | people.b]
    low, high = estimate_with_covariates(seen, ["a", "b"], ["age", "sex"])["interval"]
    assert estimate(overlap_table(seen, lists=["a", "b"]))["headline"]["interval"][1] < low < 8000 < high
    with pytest.raises(InputError, match="missing values"):
        estimate_with_covariates(seen.assign(age=seen.age.where(seen.age > 3)), ["a", "b"], ["age"])


def test_the_default_path_leaves_the_slow_libraries_alone():
    program = (
        "import sys; from undercount import estimate;"
        "estimate({'a': [1, 1, 0], 'b': [1, 0, 1], 'count': [5, 9, 7]});"
        "print({'pandas', 'statsmodels', 'scipy.stats', 'scipy.optimize', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


@pytest.mark.parametrize(("interaction", "warned"), [(1, False), (3, True)])
def test_hiding_a_list_shows_an_interaction_that_the_others_cannot_see(interaction, warned):
    cells = np.full(15, 400)
    cells[0] *= interaction  # people on the first list alone
    result = estimate(table(*cells))
    first = result["hide_one_list"][0]
    assert (first["known"], first["total"]) == (2800 + 400 * interaction, pytest.approx(3200, rel=0.01))
    assert ("hidden_list_missed" in codes(result)) == warned


def test_hiding_one_of_six_lists_loses_nobody():
    rows = estimate(table(*[50] * 63), methods=())["hide_one_list"]
    assert [(row["known"], row["n_observed"], row["covered"]) for row in rows] == [(1600, 1550, True)] * 6
