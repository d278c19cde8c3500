import math

import numpy as np
import pytest

from undercount.demography.methods.age_quality import age_sex_accuracy, heaping
from undercount.demography.methods.census_survival import census_survival
from undercount.demography.methods.completeness import METHODS, Settings, assess_completeness
from undercount.demography.methods.death_distribution import deaths_and_population
from undercount.demography.methods.lines import FITS, fit_line


def two_censuses(people, *, coverage=1.0, growth=0.02, **more):
    first, second = (people.population * math.exp(years * growth) for years in (-5, 5))
    return deaths_and_population(
        people.age, 0.7 * people.deaths, coverage * first, second, interval_years=10, **more
    )


def doubts(result):
    return {doubt.name for doubt in result.warnings}


@pytest.mark.parametrize("method", METHODS)
def test_a_known_completeness_is_found_without_complaint(stable, method):
    result = assess_completeness(two_censuses(stable()), Settings(method))
    assert result.completeness == pytest.approx(0.7, abs=0.012)
    assert result.sensitivity.lowest <= result.completeness <= result.sensitivity.highest
    assert not result.warnings


def test_the_hybrids_repair_unequal_censuses(stable):
    table = two_censuses(stable(), coverage=0.92)
    results = {method: assess_completeness(table, Settings(method)) for method in METHODS}
    assert results["seg"].completeness > 0.9
    assert "tilted" in doubts(results["seg"])
    assert results["ggb"].figures["census1_over_census2_coverage"] == pytest.approx(0.92, abs=0.003)
    assert "unequal_censuses" in doubts(results["ggb"])
    for method in ("ggb", "ggb-seg"):
        assert results[method].completeness == pytest.approx(0.7, abs=0.012)
    # SEG-delta measures against the censuses' mean coverage.
    assert results["seg-delta"].completeness == pytest.approx(0.7 / 0.92**0.5, abs=0.012)


@pytest.mark.parametrize("method", METHODS)
def test_recorded_migration_is_allowed_for(stable, method):
    people = stable()
    # Those aged 20-39 emigrate at 1% a year, which thins every older group too.
    middle = people.age + 2.5
    staying = np.exp(-0.01 * np.clip(middle - 20, 0, 20))
    people = type(people)(people.age, people.population * staying, people.deaths * staying, math.nan)
    leaving = -0.01 * people.population * ((middle > 20) & (middle < 40))
    settings = Settings(method, growth_rate=0.02)
    told = assess_completeness(two_censuses(people, net_migration=leaving), settings)
    untold = assess_completeness(two_censuses(people), settings)
    assert told.completeness == pytest.approx(0.7, abs=0.015)
    assert abs(untold.completeness - 0.7) > 0.02


def test_a_youth_bulge_is_named(stable):
    people = stable()
    bulge = np.where((people.age >= 15) & (people.age < 30), 1.5, 1)
    table = deaths_and_population(people.age, people.deaths * bulge, people.population * bulge)
    assert {"not_stable", "sensitive"} <= doubts(assess_completeness(table, Settings("brass")))


def test_a_falling_line_has_no_answer(stable):
    people = stable()
    table = deaths_and_population(people.age, np.where(people.age < 40, 500, 0), people.population)
    result = assess_completeness(table, Settings("brass"))
    assert math.isnan(result.completeness)
    assert "no_answer" in doubts(result)


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize("slope", [1.7, -0.4])
def test_every_fit_finds_an_exact_line(fit, slope):
    x = np.array([0.1, 0.2, 0.5, 0.6, 1.3])
    line = fit_line(x, 3 + slope * x, fit)
    assert (line.intercept, line.slope) == pytest.approx((3, slope))


def test_the_ends_of_the_heaping_scales():
    age = np.arange(100)
    even, heaped = heaping(age, np.full(100, 50)), heaping(age, age % 10 == 0)
    assert (even.whipple, even.myers) == pytest.approx((1, 0))
    assert (heaped.whipple, heaped.myers) == pytest.approx((5, 90))
    # Blending is what keeps a steady fall with age from looking like heaping.
    assert heaping(age, 1000 - 9 * age).myers == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("swing", "reading"), [(0, "accurate"), (0.03, "inaccurate"), (0.1, "very inaccurate")]
)
def test_the_age_sex_index(swing, reading):
    age = np.arange(0, 90, 5)
    women = 1e5 - 1000 * age
    result = age_sex_accuracy(age, women * (1 + swing * (-1) ** np.arange(len(age))), women)
    assert result.sex_ratio_score == pytest.approx(200 * swing)
    assert result.un_reading == reading


def test_survival_ratios_show_undercounted_children(stable):
    people = stable(growth=0)
    first = people.population * np.where(people.age < 5, 0.9, 1)
    result = census_survival(people.age, first, people.population, 10, child_years=(4.3, 4.3))
    assert result.groups_with_ratio_above_1.tolist() == [0]
