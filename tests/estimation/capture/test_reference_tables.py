"""Agreement with what R's Rcapture, CARE1, SparseMSE, dga and LCMCR give on nineteen published tables."""

import json
from functools import cache

import numpy as np
import pytest

from undercount import estimate
from undercount.estimation.capture.fits import fit_models
from undercount.estimation.capture.latent_class import latent_class
from undercount.estimation.capture.loglinear import describe_fits
from undercount.estimation.capture.models import designs_of, parse_model
from undercount.estimation.capture.summary import METHODS, plain
from undercount.store.overlap_file import read_overlap

TABLES = [
    *("artificial_3", "australia", "congenital_anomaly", "cottontail", "diabetes_casale", "gaza", "gorgan"),
    *("diabetes_within_hospitals", "hepatitis_a", "hiv_rome", "kosovo", "kosovo_within_aba", "new_orleans_5"),
    *(
        "new_orleans_8",
        "scotland_drug_injectors",
        "snowshoe_hare",
        "uk_slavery_5",
        "uk_slavery_6",
        "western_us",
    ),
]
RELATIVE = {"total": 1e-5, "se": 1e-3, "log_interval": 1e-3, "profile_interval": 1e-3}
RELATIVE["profile_total"] = 1e-3
every_table = pytest.mark.parametrize("name", TABLES)


@cache
def load(shared, name):
    folder = shared / "reference" / "mse"
    table = read_overlap(folder / f"{name}.csv")
    result = estimate(table, methods=[method for method in METHODS if method != "latent_class"])
    return table, result, json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def assert_same_model(ours, theirs):
    assert ours["status"] == theirs["status"], theirs["model"]
    if theirs["status"] == "not_estimable":
        assert ours["total"] is ours["se"] is ours["profile_total"] is None
        assert ours["log_interval"] == ours["profile_interval"] == [None, None]
        return
    for key, tolerance in RELATIVE.items():
        found, expected = (np.array(row[key], float) for row in (ours, theirs))
        assert found == pytest.approx(expected, rel=tolerance, nan_ok=True), (theirs["model"], key)
    for key in ("deviance", "df", "aic", "bic", "g2_minus_2df"):
        assert ours[key] == pytest.approx(theirs[key], abs=1e-3), (theirs["model"], key)


def by_name(rows):
    return {row["model"]: row for row in rows}


@every_table
def test_two_list_and_pooled(shared, name):
    _, result, reference = load(shared, name)
    assert (result["n_observed"], result["list_sizes"]) == (reference["n_observed"], reference["list_sizes"])
    for method in ("two_list", "pooled")[: 2 if reference["pooled"] else 1]:
        for ours, theirs in zip(result[method]["pairs"], reference[method]["pairs"], strict=True):
            for key, value in theirs.items():
                if ours["note"] == "nested" and key in ("se", "interval"):
                    assert ours[key] is None
                else:
                    assert ours[key] == (value if isinstance(value, str) else pytest.approx(value, abs=1e-4))


@every_table
def test_loglinear(shared, name):
    table, result, reference = load(shared, name)
    listed, counts = by_name(result["loglinear"]["models"]), table.counts.sum(axis=0).astype(float)
    for theirs in reference["loglinear"]["models"]:
        if len(table.lists) <= 6:
            assert_same_model(listed[theirs["model"]], theirs)
        else:
            model = [parse_model(theirs["model"], table.lists)]
            fitted = describe_fits([""], designs_of(model, len(table.lists)), fit_models(model, counts))
            assert_same_model(plain(fitted[0]), theirs)
    for criterion in ("aic", "bic"):
        best = listed[result["loglinear"][f"best_by_{criterion}"][0]]
        theirs = min(m[criterion] for m in reference["loglinear"]["models"] if m["status"] != "not_estimable")
        assert best["total"] and best[criterion] <= theirs + 1e-3


@every_table
def test_heterogeneity(shared, name):
    _, result, reference = load(shared, name)
    for ours, theirs in zip(
        result["heterogeneity"]["models"], reference["heterogeneity"]["models"], strict=True
    ):
        if (name, theirs["model"]) == ("cottontail", "Mth_Gamma3.5"):
            # Rcapture turns to Stirling's formula above 100, just where this peak lies. These are exact.
            theirs = theirs | {"profile_total": 100.2415, "profile_interval": [76.8, 382.186]}
        if (name, theirs["model"]) == ("new_orleans_8", "Mth_Chao"):
            # Rcapture keeps eta8, whose only cell is empty. We drop it: the same fit with one term fewer.
            theirs = theirs | {"status": "regular", "dropped_terms": [*theirs["dropped_terms"], "eta8"]}
            saved = {"df": -1, "aic": 2, "bic": np.log(185), "g2_minus_2df": 2}
            theirs |= {key: theirs[key] - less for key, less in saved.items()}
        assert_same_model(ours, theirs)
        assert (ours["model"], ours.get("dropped_terms")) == (theirs["model"], theirs.get("dropped_terms"))


@every_table
def test_sample_coverage(shared, name):
    ours, theirs = (found["sample_coverage"] for found in load(shared, name)[1:])
    assert [ours["D"], ours["C"]] == pytest.approx([theirs["D"], theirs["C"]], abs=1e-3)
    assert ours["N_failed"] == theirs["N_failed"]
    for key in ("N0", "N1", "N"):
        if key == "N" and theirs["N_failed"]:
            assert ours[key]["total"] is None
            continue
        assert ours[key]["total"] == pytest.approx(theirs[key]["total"], rel=1e-3)
        if theirs["C"] > 0.75:  # below that, a few wild replicates decide the SE
            assert ours[key]["se"] == pytest.approx(theirs[key]["se"], rel=0.25)


@every_table
def test_stepwise(shared, name):
    ours, theirs = (found["stepwise"] for found in load(shared, name)[1:])
    for key in ("model", "terms", "terms_with_no_overlap"):
        assert ours[key] == theirs[key]
    assert ours["total"] == pytest.approx(theirs["total"], rel=1e-5)
    assert ours["wald_interval"] == pytest.approx(theirs["wald_interval"], rel=1e-3)
    assert ours["acceleration"] == pytest.approx(theirs["acceleration"], abs=1e-3)
    assert ours["interval"] == pytest.approx(
        theirs["interval"], rel=0.4
    )  # theirs rests on 100 or 200 replicates


@every_table
def test_graph_average(shared, name):
    ours, theirs = (found["graph_average"] for found in load(shared, name)[1:])
    if theirs is None:
        assert ours is None
        return
    step = theirs["unseen_grid"]["step"]
    assert ours["n_graphs"] == theirs["n_graphs"]
    assert [ours["total"], *ours["interval"]] == pytest.approx(
        [theirs["total"], *theirs["interval"]], abs=step
    )
    assert ours["top_models"][0] == pytest.approx(theirs["top_models"][0], abs=1e-3)


@pytest.mark.parametrize("name", ["cottontail", "gorgan", "western_us"])
def test_latent_class(shared, name):
    table, _, reference = load(shared, name)
    ours, theirs = latent_class(table.counts.sum(axis=0), seed=0, thinning=25), reference["latent_class"]
    assert ours["rhat_log_unseen"] < 1.02
    assert ours["total"] == pytest.approx(theirs["total"], rel=0.03)
    assert ours["interval"] == pytest.approx(theirs["interval"], rel=0.12)


@pytest.mark.parametrize("name", ["gaza", "scotland_drug_injectors"])
def test_by_stratum(shared, name):
    _, result, reference = load(shared, name)
    strata = {str(row["stratum"]): row for row in result["by_stratum"]["strata"]}
    assert len(strata) == len(reference["by_stratum"]["strata"])
    for theirs in reference["by_stratum"]["strata"]:
        ours = strata[str(theirs["stratum"])]
        assert (ours["n_observed"], ours["list_sizes"]) == (theirs["n_observed"], theirs["list_sizes"])
        assert bool(ours["models"]) == bool(theirs["models"])
        for model in theirs["models"]:
            assert_same_model(by_name(ours["models"])[model["model"]], model)


@every_table
def test_the_headline_is_sensible(shared, name):
    _, result, reference = load(shared, name)
    (low, high), total = result["headline"]["interval"], result["headline"]["total"]
    assert result["n_observed"] <= low < total < high < 40 * result["n_observed"]
    assert abs(np.log(total / reference["stepwise"]["total"])) < np.log(3.5)
    json.dumps(result, allow_nan=False)


def test_kosovo_sensitivity_and_hidden_list(shared):
    result = load(shared, "kosovo")[1]
    assert [round(row["total"]) for row in result["sensitivity"]["saturated"]] == [
        29484,
        23213,
        16942,
        12761,
        10671,
    ]
    hidden = result["hide_one_list"][1]
    assert (hidden["list"], hidden["known"], hidden["n_observed"], hidden["covered"]) == (
        "aba",
        1528,
        683,
        False,
    )
    assert hidden["total"] == load(shared, "kosovo_within_aba")[1]["headline"]["total"]
