"""Strata, coverage, missing values and linkage draws, on tables whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from threadpoolctl import threadpool_limits

from benchmarks.estimation_coverage import SCENARIOS, Scenario, invent_table
from undercount import estimate, overlap_table
from undercount.estimation.capture.headline import estimate_headline
from undercount.estimation.capture.joint import fit_groups, fit_independent_groups
from undercount.estimation.capture.models import designs_of
from undercount.estimation.capture.patterns import margin, membership
from undercount.estimation.capture.poisson import fit_poisson
from undercount.schemas.overlap import MissedLinks, OverlapTable


def independent(people, *rates):
    """The counts to expect of independent lists."""
    counts = people * np.where(membership(len(rates)), rates, 1 - np.array(rates)).prod(axis=1)
    return np.append(0, counts[1:]).round().astype(int)


def stratified(rows, **more):
    counts = np.array(list(rows.values()))
    labels = tuple(label if isinstance(label, tuple) else (label,) for label in rows)
    lists = tuple("abcd"[: counts.shape[1].bit_length() - 1])
    return OverlapTable(lists, counts, ("place", "sex")[: len(labels[0])], labels, **more)


def headline_of(table, **options):
    headline = estimate(table, methods=(), **options)["headline"]
    strata = headline["strata"]
    assert sum(row["n_observed"] + row["imputed"] for row in strata) == pytest.approx(table.counts.sum())
    assert sum(row["total"] for row in strata) == pytest.approx(headline["total"])
    return headline, {detail["code"] for detail in headline["warning_details"]}


def test_strata_remove_the_bias_of_unequal_rates():
    headline, _ = headline_of(
        stratified({"town": independent(10_000, 0.9, 0.8), "hills": independent(10_000, 0.3, 0.2)})
    )
    assert [row["total"] for row in headline["strata"]] == pytest.approx([10_000, 10_000], rel=0.002)
    assert headline["strata"][1]["completeness"]["a"]["estimate"] == pytest.approx(0.3, abs=0.001)


def test_the_joint_fit_is_the_fit_of_one_large_design():
    counts = invent_table(Scenario(strata=3), np.random.default_rng(0))[0].counts[:, 1:].astype(float)
    model, everywhere = (3, 5), np.ones(counts.shape, bool)
    start, _ = fit_independent_groups(counts, everywhere)
    joint = fit_groups([model], counts, everywhere[None], start, np.zeros((1, *counts.shape)), varying=False)
    fits = joint.groups
    design = designs_of([model], 3)[0].T
    oracle = fit_poisson(
        np.hstack([block_diag(*[design[:, :4]] * 3), np.tile(design[:, 4:], (3, 1))]), counts.ravel()
    )
    assert joint.aic[0] == pytest.approx(oracle.deviance + 2 * 14, abs=1e-3)
    covariance = np.diag(fits.own_variance[0]) + fits.loadings[0] @ fits.loadings[0].T
    assert covariance == pytest.approx(oracle.covariance[:12:4, :12:4], rel=1e-3)
    assert fits.log_unseen[0] == pytest.approx(oracle.coefficients[:12:4], abs=0.02)  # less its small bias


def test_thin_strata_join_their_neighbours():
    sizes = {("x", "f"): 900, ("x", "m"): 900, ("y", "f"): 32, ("y", "m"): 32, ("z", "f"): 8}
    headline, codes = headline_of(
        stratified({key: independent(n, 0.5, 0.5, 0.5) for key, n in sizes.items()})
    )
    assert [row["group"] for row in headline["strata"]] == [0, 1, 2, 2, 2]
    assert [row["basis"] for row in headline["strata"]] == ["own", "own", "merged", "merged", "merged"]
    assert headline["total"] == pytest.approx(sum(sizes.values()), rel=0.01)
    assert "merged_strata" in codes


@pytest.mark.parametrize("unknown", [None, "unknown", "نامشخص"])
def test_unknown_values_are_imputed_by_pattern(unknown):
    women, men = independent(4000, 0.3, 0.4, 0.5), independent(4000, 0.8, 0.7, 0.5)
    lost = np.array([0, 0.5, 0.5, 0, 0.5, 0, 0, 0])  # only people on one list lack their sex
    kept = {"f": (women * (1 - lost)).astype(int), "m": (men * (1 - lost)).astype(int)}
    headline, codes = headline_of(stratified(kept | {unknown: women + men - sum(kept.values())}))
    assert [row["total"] for row in headline["strata"]] == pytest.approx([4000, 4000], rel=0.005)
    assert "imputed_strata" in codes


@pytest.mark.parametrize("declared", [True, False])
def test_a_list_that_covers_one_place_misses_nobody_in_the_other(declared):
    rows = {"town": independent(8000, 0.8, 0.7, 0.6), "hills": independent(8000, 0.4, 0.3, 0.0)}
    covered = np.array([[True, True, True], [True, True, False]]) if declared else None
    headline, codes = headline_of(stratified(rows, covered=covered))
    assert headline["total"] == pytest.approx(16_000, rel=0.005)
    assert ("coverage_suspected" in codes) != declared
    assert (headline["strata"][1]["completeness"]["c"] is None) == declared


def test_people_outside_a_lists_coverage_are_kept_but_not_added_twice():
    rows = {"town": independent(8000, 0.8, 0.7, 0.6), "hills": independent(8000, 0.4, 0.3, 0.05)}
    headline, codes = headline_of(
        stratified(rows, covered=np.array([[True, True, True], [True, True, False]]))
    )
    assert headline["total"] == pytest.approx(16_000, rel=0.005)
    assert "outside_coverage" in codes


def test_a_place_with_one_list_borrows_its_rate_or_is_a_floor():
    town = independent(8000, 0.5, 0.7, 0.0)
    headline, codes = headline_of(stratified({"town": town, "hills": independent(2000, 0.5, 0, 0)}))
    hills = headline["strata"][1]
    assert (hills["basis"], hills["total"]) == ("borrowed", pytest.approx(2000, rel=0.02))
    assert hills["interval"][1] > 3000 and "borrowed_strata" in codes

    covered = np.array([[True, True, False], [False, False, True]])
    headline, codes = headline_of(
        stratified({"town": town, "hills": independent(2000, 0, 0, 0.5)}, covered=covered)
    )
    hills = headline["strata"][1]
    assert (hills["basis"], hills["total"], hills["interval"]) == ("floor", 1000, None)
    assert "floor_strata" in codes


def with_doubtful_links(table, spread):
    """Draws in which some people on the first two lists are two people, or the other way round."""
    split = np.random.default_rng(0).normal(0, spread, (100, len(table.counts), 1)).round().astype(int)
    return replace(table, draws=table.counts + split * np.array([0, 1, 1, -1, 0, 0, 0, 0]))


@pytest.mark.parametrize("places", [1, 2])
def test_linkage_draws_move_the_total_as_refitting_each_would(places):
    table = with_doubtful_links(
        stratified(dict.fromkeys("xy"[:places], independent(8000, 0.6, 0.5, 0.4))), 30
    )
    refitted = [
        estimate_headline(replace(table, counts=draw, draws=None), model=(3,)) for draw in table.draws[:8]
    ]
    headline = estimate_headline(table, model=(3,))
    moved = headline.seen.sum(axis=1) + headline.average.weights @ np.exp(headline.mixture.log_unseen)
    assert moved[:8] == pytest.approx([one.totals()[1] for one in refitted], abs=0.1 * moved.std())


def test_doubtful_links_widen_the_interval():
    table = stratified({"x": independent(8000, 0.6, 0.5, 0.4)})
    drawn = with_doubtful_links(table, 30)
    plain, doubtful = estimate(table), estimate(drawn)
    assert np.ptp(plain["headline"]["interval"]) < np.ptp(doubtful["headline"]["interval"])
    assert "linkage" not in plain
    assert doubtful["linkage"]["overlap"]["110"] == pytest.approx(drawn.draws[:, 0, 3].mean())


def test_allowing_for_missed_links_gives_back_the_true_total_with_a_wider_interval():
    split = np.array([[0, 2000 + 100, 2000 + 100, 2000 - 100]])
    table = OverlapTable(("a", "b"), split, draws=np.array([split] * 40))
    blind, allowed = estimate(table), estimate(replace(table, missed=MissedLinks(100, 50)))
    assert blind["headline"]["interval"][0] > 8000
    assert allowed["headline"]["total"] == pytest.approx(8000, rel=0.002)
    assert np.ptp(allowed["headline"]["interval"]) > 1.5 * np.ptp(blind["headline"]["interval"])
    assert allowed["linkage"]["overlap"] == blind["linkage"]["overlap"]


def test_missed_links_never_take_more_people_than_a_list_has_alone():
    counts = np.array([[0, 3, 500, 2000]])
    table = OverlapTable(("a", "b"), counts, draws=np.array([counts] * 40), missed=MissedLinks(100, 50))
    low, high = estimate(table)["headline"]["interval"]
    assert counts.sum() <= low <= high < counts.sum() + 20


def test_a_link_in_a_few_draws_does_not_make_an_estimate():
    counts = np.array([[0, 50, 40, 1]])
    draws = np.array([counts] + [[[0, 51, 41, 0]]] * 19)
    assert estimate(OverlapTable(("a", "b"), counts, draws=draws))["headline"]["total"] is None


def test_an_empty_cell_does_not_cancel_the_allowance():
    counts = np.array([[0, 900, 800, 1200, 700, 500, 0, 600]])
    table = OverlapTable(("a", "b", "c"), counts, draws=np.array([counts] * 40))
    blind, allowed = (
        estimate(one, model="1,2,3") for one in (table, replace(table, missed=MissedLinks(50, 25)))
    )
    assert allowed["linkage"]["missed_links"] == pytest.approx(50)
    assert allowed["headline"]["total"] < blind["headline"]["total"] - 50


def test_only_the_links_that_the_table_has_room_for_are_reported():
    counts = np.array([[0, 0, 500, 500, 300, 0, 0, 0]])
    table = OverlapTable(("a", "b", "c"), counts, draws=np.array([counts] * 4), missed=MissedLinks(50, 25))
    assert estimate(table)["linkage"]["missed_links"] == 0


def test_one_person_in_an_empty_cell_hardly_moves_the_total():
    tables = (OverlapTable(("a", "b", "c"), np.array([[0, 300, 300, 40, 300, 40, k, 30]])) for k in range(4))
    totals = np.array([estimate_headline(table).totals()[1] for table in tables])
    assert (np.abs(np.diff(np.log(totals))) < 0.15).all()


@pytest.mark.parametrize("by_akaike", [False, True])
def test_the_order_of_seven_lists_changes_nothing(by_akaike):
    scenario = Scenario(lists=7, people=(1500, 1501), main_effects=(-3.5, -2))
    table = invent_table(scenario, np.random.default_rng(0))[0]
    shuffled = replace(table, counts=margin(table.counts, [3, 6, 0, 5, 1, 4, 2]))
    first, second = (estimate_headline(one, by_akaike=by_akaike).totals() for one in (table, shuffled))
    assert first == pytest.approx(second, rel=1e-6)


def test_the_smallest_of_twelve_lists_are_pooled_and_named():
    rates = np.linspace(0.3, 0.02, 12)
    on = np.random.default_rng(0).random((3000, 12)) < rates
    lists = {f"list{number}": on[on.any(axis=1), number].astype(int) for number in range(12)}
    result = estimate(overlap_table(lists, lists=list(lists)), methods=())
    assert result["modelled_lists"][-1] == "list9 + list10 + list11"
    assert list(result["completeness"]) == list(lists)
    assert result["headline"]["interval"][0] < 3000 < result["headline"]["interval"][1]
    assert "pooled_lists" in {detail["code"] for detail in result["headline"]["warning_details"]}


def test_sparse_lists_are_expected_to_depend_on_each_other():
    table = OverlapTable(("a", "b", "c"), independent(3000, 0.05, 0.05, 0.05)[None])
    result = estimate(table, methods="model_average")
    assert result["headline"]["method"] == "partial_pooling"
    assert result["headline"]["total"] > 1.1 * result["model_average"]["total"]
    assert result["headline"]["interval"][0] < 3000


def test_the_average_over_models_is_still_there_by_name():
    table = OverlapTable(("a", "b", "c"), np.array([[0, 300, 300, 40, 300, 40, 0, 30]]))
    assert estimate(table, methods="model_average")["model_average"]["total"] == pytest.approx(3462, abs=1)


def test_the_thread_count_changes_nothing():
    table = invent_table(Scenario(lists=4, strata=3, unknown=0.1), np.random.default_rng(0))[0]
    with threadpool_limits(1):
        alone = estimate(table)
    with threadpool_limits(4):
        assert estimate(table) == alone


@pytest.mark.parametrize(("name", "tables"), [("three-lists", 300), ("30-small-strata", 60)])
def test_the_interval_holds_the_truth(name, tables):
    rng = np.random.default_rng(7)
    invented = [invent_table(SCENARIOS[name], rng) for _ in range(tables)]
    low, _, high = np.array([estimate_headline(table).totals() / truth.sum() for table, truth in invented]).T
    assert np.mean((low <= 1) & (high >= 1)) >= 0.93
    assert np.median(high - low) <= 0.10
