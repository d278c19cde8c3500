"""Whole invented worlds, judged against their truth."""

import json

import numpy as np
import pytest

from tests.linkage.linking.invented import link, link_files, pairs_of, simulated, war_list, without


@pytest.fixture(scope="module")
def harsh():
    return link(without(simulated(5000, errors="harsh"), "national_id"))


def pairs_with_truth(linked):
    who = np.empty(len(linked.who), object)
    who[linked.position] = linked.who
    pairs = {name: linked.linkage.pairs[name].to_numpy() for name in linked.linkage.pairs.column_names}
    return pairs | {"true": who[pairs["left"]] == who[pairs["right"]]}


@pytest.mark.parametrize(("low", "high"), [(0.02, 0.3), (0.3, 0.7), (0.7, 0.9), (0.9, 0.995), (0.995, 1.01)])
def test_probabilities_are_calibrated(harsh, low, high):
    pairs = pairs_with_truth(harsh)
    band = (pairs["probability"] >= low) & (pairs["probability"] < high)
    assert band.sum() >= 30
    given = pairs["probability"][band].mean()
    # A record's pairs are right or wrong together, so about half are independent.
    error = np.sqrt(given * (1 - given) / (band.sum() / 2))
    assert pairs["true"][band].mean() == pytest.approx(given, abs=3 * error + 0.01)


def test_the_pairs_table_agrees_with_the_partition_and_the_draws(harsh):
    pairs, linkage = pairs_with_truth(harsh), harsh.linkage
    listed = list(zip(pairs["left"].tolist(), pairs["right"].tolist(), strict=True))
    assert len(set(listed)) == len(listed)
    assert (pairs["left"] < pairs["right"]).all()
    assert {listed[n] for n in np.flatnonzero(pairs["linked"])} == pairs_of(linkage.person.tolist())
    draws = harsh.draws[:, np.argsort(harsh.position)]
    together = (draws[:, pairs["left"]] == draws[:, pairs["right"]]).mean(axis=0)
    np.testing.assert_allclose(pairs["probability"], together, atol=1e-6)


def test_no_draw_touches_a_settled_person(harsh):
    linkage = harsh.linkage
    assert np.isin(linkage.draws, linkage.unsettled).all()
    assert np.isin(linkage.person, linkage.person[linkage.unsettled]).sum() == len(linkage.unsettled)


def test_the_reported_blocking_recall_is_not_far_above_the_truth(harsh):
    pairs = pairs_with_truth(harsh)
    kept = pairs["true"].sum() / len(pairs_of(harsh.who))
    assert harsh.linkage.model["blocking"]["recall_interval"][0] < kept + 0.02


def test_the_account_of_the_model_names_nobody(harsh):
    account = json.dumps(harsh.linkage.model, ensure_ascii=False)
    assert harsh.linkage.model["converged"]
    assert not any("\u0600" <= letter <= "\u06ff" for letter in account)


def test_a_fit_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("undercount.linkage.fitting.fit._MOST_STAGES", 1)
    model = link(simulated()).linkage.model
    assert not model["converged"]
    assert any("not settled" in warning for warning in model["warnings"])


def test_error_rates_are_learned_for_each_pair_of_registers():
    people = [entry for entry in simulated(1000, errors="none") if entry["register"] == "civil"]
    careless = [
        entry | {"register": "careless", "father_name": people[n - 1 if n % 3 == 0 else n]["father_name"]}
        for n, entry in enumerate(people)
    ]
    model = link(people + careless + [entry | {"register": "copy"} for entry in people]).linkage.model
    rates = {
        tuple(r["registers"]): r["disagreement"] for r in model["error_rates"] if r["field"] == "father_name"
    }
    assert rates["civil", "copy"] < 0.01
    assert rates["careless", "civil"] == pytest.approx(1 / 3, abs=0.06)


@pytest.mark.parametrize(
    ("scenario", "least"),
    [
        ({"errors": "none"}, 0.998),
        ({}, 0.985),
        ({"latin": True}, 0.98),
        ({"shape": "one-day"}, 0.97),
        ({"shape": "same-name"}, 0.97),
        ({"shape": "no-dates"}, 0.96),
    ],
    ids=str,
)
def test_simulated_towns(scenario, least):
    assert link(simulated(1000, **scenario)).f1 >= least


@pytest.mark.parametrize(("name", "least"), [("arabic", 0.995), ("arabic_english", 0.985)])
def test_lists_where_most_rests_on_the_names(name, least):
    assert link(war_list(name, 1000)).f1 >= least


@pytest.mark.parametrize(
    ("world", "least"), [("town", 0.97), ("typical", 0.992), ("harsh", 0.98), ("two_scripts", 0.988)]
)
def test_reference_worlds(shared, world, least):
    linked = link_files(shared / "worlds" / world / "study.yaml")
    assert linked.f1 >= least
    assert linked.linkage.model["converged"]
