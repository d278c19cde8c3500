"""Sources of bias where registration is uneven, each on invented people whose number is known."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.linked_people import invent_people
from benchmarks.registers_as_they_are import SITUATIONS, two
from undercount.estimation.people.cells import gather_cells
from undercount.estimation.people.headline import fit_people
from undercount.linkage.people.counting import count_people


def people_of(world, seed, **settings):
    made = invent_people(world, seed, **settings)
    return count_people(made.records, made.linkage, made.study).profiles


def totals(people):
    return fit_people(people, None, 0).posterior.mixture.totals()


def mean_error(world, seeds, **settings):
    return (
        np.mean([totals(people_of(world, seed, **settings))[1] for seed in range(seeds)]) / world.deaths - 1
    )


def test_miswritten_places_do_not_swell_the_overlap_of_the_least_registered():
    def least_overlap(miswritten, seed):
        world = two(uneven=1.2, places=6, deaths=60_000, miswritten=miswritten, missing=0)
        profiles = gather_cells(people_of(world, seed, covariates="place"), 0).profiles
        return profiles.counts[:, 0b11].min()

    ratios = [least_overlap(0.15, seed) / least_overlap(0, seed) for seed in range(3)]
    assert np.mean(ratios) == pytest.approx(1, abs=0.05)


def test_many_small_places_are_not_drawn_into_a_low_total():
    world = two(uneven=1, places=120, deaths=5000, miswritten=0, missing=0)
    assert abs(mean_error(world, 12, covariates=["age", "place"])) < 0.01


def test_a_register_of_infants_makes_no_dependence_between_the_others():
    assert abs(mean_error(SITUATIONS["infant-register"], 8, covariates=["age", "place"])) < 0.04


@pytest.mark.parametrize("settings", [{"covariates": "place"}, {"covariates": False, "strata": ["place"]}])
@pytest.mark.parametrize(("uneven", "least", "most"), [(0, 1, 1.01), (1.3, 1.1, 2)])
def test_the_interval_allows_for_hidden_errors_as_far_as_the_trait_matters(settings, uneven, least, most):
    people = people_of(two(uneven=uneven, deaths=20_000, miswritten=0.1), 0, **settings)
    assert people.traits[0].miswritten == pytest.approx(0.1, abs=0.01)
    trusting = replace(people, traits=(replace(people.traits[0], miswritten=0.0),))
    assert least <= np.ptp(totals(people)) / np.ptp(totals(trusting)) < most
