"""The headline of a run, on invented people whose number is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.linked_people import Register, World, faultless, invent_people
from benchmarks.registers_as_they_are import SITUATIONS, three, two
from undercount import estimate
from undercount.estimation.people.cells import gather_cells
from undercount.estimation.people.likelihood import chances
from undercount.flows.pipeline.headline import estimate_study
from undercount.linkage.people.counting import count_people
from undercount.schemas.arrays import null_where, texts_to_arrow, to_numpy


def estimated(made):
    found = estimate_study(count_people(made.records, made.linkage, made.study), made.study, 0)
    json.dumps(found.result, allow_nan=False)
    return found


def headline_of(world, seed=0, **settings):
    headline = estimated(invent_people(world, seed, **settings)).result["headline"]
    return headline, {detail["code"] for detail in headline["warning_details"]}


def with_column(made, name, column):
    position = made.records.column_names.index(name)
    return replace(made, records=made.records.set_column(position, name, column))


@pytest.mark.parametrize(
    ("situation", "codes"),
    [
        ("two-start-late", {"coverage_late_start", "borrowed_strata"}),
        ("gap-and-early-end", {"coverage_gap", "coverage_early_end"}),
        ("missing-places", {"coverage_place"}),
        ("late-start-and-missing-places", {"coverage_by_none"}),
        ("injury-register", {"coverage_cause"}),
        ("late-reports", {"coverage_late_reports"}),
    ],
)
def test_gaps_are_found_and_do_not_move_the_total(situation, codes):
    headline, found = headline_of(SITUATIONS[situation])
    assert codes <= found
    assert headline["interval"][0] < 10_000 < headline["interval"][1]
    assert headline["total"] == pytest.approx(10_000, rel=0.04)


def test_a_stretch_with_one_register_widens_the_interval():
    whole, alone = (headline_of(two(second={"start": start}))[0] for start in (0, 120))
    assert np.ptp(alone["interval"]) > 2 * np.ptp(whole["interval"])


def test_late_reports_do_not_swell_the_last_month():
    made = invent_people(replace(SITUATIONS["late-reports"], deaths=30_000), 1)
    december = estimated(made).result["breakdown"]["month"][-1]
    assert december["total"] == pytest.approx((made.day >= 334).sum(), rel=0.1)


def test_covariates_remove_the_bias_of_uneven_registration_and_name_its_cause():
    headline, _ = headline_of(SITUATIONS["two-uneven"])
    without = headline["covariates"]["without"]["total"]
    assert without < 19_200
    assert headline["total"] == pytest.approx(20_000, rel=0.015)
    moved = {name: case["total"] - without for name, case in headline["covariates"]["alone"].items()}
    assert min(moved["age"], moved["place"]) > 10 * abs(moved["month"])


def test_a_study_chooses_its_covariates_or_turns_them_off():
    world = two(uneven=1, deaths=4000)
    assert headline_of(world, covariates="age")[0]["covariates"]["used"] == ["age"]
    off, _ = headline_of(world, covariates=False)
    assert off["covariates"]["used"] == []
    assert off["total"] == pytest.approx(off["from_table"]["total"], rel=1e-3)


@pytest.mark.parametrize("model", [None, "12,3"])
def test_without_covariates_it_agrees_with_the_table(model):
    made = invent_people(three(deaths=4000), 0, covariates=False, model=model)
    counted = count_people(made.records, made.linkage, made.study)
    ours, tables = estimate_study(counted, made.study, 0).result, estimate(counted.table, model=model)
    assert ours["headline"]["method"] == tables["headline"]["method"]
    assert ours["headline"]["interval"] == pytest.approx(tables["headline"]["interval"], rel=0.003)


def test_heavily_miswritten_and_missing_values_do_not_bias_it():
    worlds = (two(uneven=1.2, deaths=30_000, miswritten=share, missing=share) for share in (0, 0.15))
    clean, spoilt = (headline_of(world, 2)[0] for world in worlds)
    correction = clean["total"] - clean["covariates"]["without"]["total"]
    assert spoilt["total"] == pytest.approx(clean["total"], abs=0.2 * correction)


def test_a_registers_own_name_for_a_place_makes_no_unregistered_deaths():
    made = invent_people(two(deaths=6000), 0)
    places, second = made.records["place"].to_pylist(), to_numpy(made.records["register"]) == 1
    renamed = [
        "other name" if own and place == "p3" else place for place, own in zip(places, second, strict=True)
    ]
    plain, odd = estimated(made).result, estimated(with_column(made, "place", texts_to_arrow(renamed))).result
    assert odd["headline"]["total"] == pytest.approx(plain["headline"]["total"], rel=0.003)
    assert not odd["coverage"]["registers"]["b"]["gaps"]


def test_a_field_that_one_register_alone_has_is_left_out():
    made = invent_people(two(deaths=2000), 0)
    made = with_column(made, "age", null_where(made.records["age"], to_numpy(made.records["register"]) == 1))
    assert estimated(made).result["headline"]["covariates"]["left_out"]["age"] == "one_register"


def test_people_who_never_link_do_not_run_away():
    made = invent_people(two(deaths=8000, miswritten=0, missing=0), 0)
    infant = to_numpy(made.records["age"]) == 0
    person = np.where(infant, np.arange(len(infant)), made.linkage.person).astype(np.int32)
    found = estimated(replace(made, linkage=replace(made.linkage, person=person)))
    assert np.nanmax(found.weights) < 12
    assert "tiny_chances" in {detail["code"] for detail in found.result["headline"]["warning_details"]}


def test_every_breakdown_adds_up_to_the_headline_and_holds_the_truth():
    made = invent_people(SITUATIONS["uneven-with-gaps"], 0, strata=["sex", "age_group"])
    found = estimated(made)
    result, total = found.result, found.result["headline"]["total"]
    for groups in (*result["breakdown"].values(), result["headline"]["strata"]):
        assert sum(group["total"] for group in groups) == pytest.approx(total)
    assert [np.nansum(found.weights), found.deaths.total.sum()] == pytest.approx([total] * 2)
    assert np.nanmin(found.weights) >= 1
    assert list(result["headline"]["strata"][0]["stratum"]) == ["sex", "age_group"]
    infants = result["breakdown"]["age_group"][0]
    assert infants["seen"] < infants["interval"][0] < (made.age == 0).sum() < infants["interval"][1]


def test_the_order_of_the_rows_changes_nothing():
    made = invent_people(replace(SITUATIONS["uneven-with-gaps"], deaths=3000), 0)
    order = np.random.default_rng(0).permutation(len(made.records))
    person = np.argsort(order)[made.linkage.person[order]].astype(np.int32)
    shuffled = replace(made, records=made.records.take(order), linkage=replace(made.linkage, person=person))
    assert estimated(shuffled).result == estimated(made).result


def test_twelve_registers_get_an_estimate():
    made = invent_people(World(tuple(Register(rate) for rate in np.linspace(0.4, 0.05, 12)), deaths=1500), 0)
    result = estimated(made).result
    assert result["headline"]["interval"][0] < 1500 < result["headline"]["interval"][1]
    assert [len(result[key]) for key in ("lists", "modelled_lists", "completeness")] == [12, 10, 12]
    assert result["linkage"]["overlap"] == result["overlap"]


def test_the_scores_are_the_slopes_of_the_likelihood():
    made = invent_people(replace(SITUATIONS["late-reports"], deaths=5000), 0, covariates=False)
    profiles = gather_cells(count_people(made.records, made.linkage, made.study).profiles, 0).profiles
    assert (profiles.reported < 1).any()
    channels, nudge = np.random.default_rng(0).normal(size=(2, 1, 7)).repeat(len(profiles.regime), axis=1)
    parts = (chances(profiles, (3,), channels + size * nudge) for size in (0, 1e-6))
    for here, there in zip(*parts, strict=True):
        slopes = here.scores @ nudge[0]
        assert np.log(there.odds / here.odds) / 1e-6 == pytest.approx(slopes[:, 0], abs=1e-4)
        assert (there.seen - here.seen) / 1e-6 == pytest.approx(here.seen * slopes, abs=1e-4)


@pytest.mark.filterwarnings("error")
def test_any_small_study_gets_a_sound_answer():
    rng = np.random.default_rng(0)
    for seed in range(15):
        rates = rng.uniform(0.05, 0.95, rng.integers(1, 5))
        registers = tuple(Register(rate, start=int(rng.choice([0, 0, 200]))) for rate in rates)
        world = World(registers, int(rng.choice([3, 12, 60, 400])), uneven=1, missing=rng.choice([0, 0.5, 1]))
        found = estimated(invent_people(world, seed, strata=["sex", "place"][: seed % 3]))
        headline = found.result["headline"]
        if headline["total"] is not None:
            assert found.result["n_observed"] <= headline["interval"][0] <= headline["total"]
            assert headline["total"] <= headline["interval"][1]
            assert np.nansum(found.weights) == pytest.approx(headline["total"])


def test_lapses_in_a_list_that_copies_another_make_no_host_of_unseen_deaths():
    made = invent_people(
        World((Register(0.9), Register(0.9), Register(0.9, end=120)), 6000, dependence=0.999), 0
    )
    register, day = to_numpy(made.records["register"]), to_numpy(made.records["death_date_from"])
    lapse = (register == 1) & (day > day.max() - 120) & (np.arange(len(day)) % 5 == 0)
    rows = np.flatnonzero(~lapse)
    lapsed = replace(made, records=made.records.take(rows), linkage=faultless(made.linkage.person[rows]))
    assert estimated(lapsed).result["headline"]["total"] == pytest.approx(6000, rel=0.04)
