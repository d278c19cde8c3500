import math

import numpy as np
import pytest

from undercount.demography.methods.cohorts import age_period_cohort
from undercount.demography.methods.factors import Factor
from undercount.demography.methods.rate_regression import compare_levels, poisson_regression
from undercount.demography.methods.rates import compare_rates
from undercount.schemas.errors import InputError

AGE, AREA = Factor.of([40, 50, 60, 70] * 2), Factor.of("aaaabbbb")
EXPOSURE = np.array([9e4, 6e4, 3e4, 1e4, 1e4, 3e4, 6e4, 9e4])
EVENTS = EXPOSURE * np.tile([0.001, 0.003, 0.009, 0.027], 2) * np.where(AREA.codes, 1.5, 1)


@pytest.mark.parametrize(
    ("interval", "truth"),
    [
        ("ratio_test_based", 1.8),
        ("ratio_log_wald", 1.8),
        ("ratio_exact", 1.8),
        ("difference_wald", 0.04),
        ("rate1_exact", 0.09),
    ],
)
def test_each_interval_covers(interval, truth):
    counts = np.random.default_rng(0).poisson([90, 100], (1500, 2)).tolist()
    limits = [getattr(compare_rates(one, 1000, other, 2000), interval) for one, other in counts]
    assert 0.935 < np.mean([low <= truth <= high for low, high in limits]) < 0.975


def test_the_test_based_difference_is_right_only_near_no_difference():
    def coverage(events1):
        counts = np.random.default_rng(0).poisson([events1, 100], (1500, 2)).tolist()
        limits = np.array(
            [compare_rates(one, 1000, other, 2000).difference_test_based for one, other in counts]
        )
        truth = events1 / 1000 - 0.05
        return np.mean(~((truth < limits[:, 0]) | (truth > limits[:, 1])))

    assert coverage(50) > 0.935
    assert coverage(200) < 0.92


def test_no_events_leave_only_the_exact_intervals():
    result = compare_rates(0, 100, 5, 100)
    assert result.rate1_exact == pytest.approx((0, -math.log(0.025) / 100))
    assert result.ratio_exact == pytest.approx((0, 0.025**-0.2 - 1))
    assert math.isnan(result.ratio_log_wald[0])
    assert compare_rates(5, 100, 0, 100).ratio_exact[1] == math.inf
    assert math.isnan(compare_rates(5, 100, 5, 100).ratio_test_based[0])


def test_regression_and_the_smr_see_through_confounding():
    factors = {"age": AGE, "area": AREA}
    model = poisson_regression(EVENTS, EXPOSURE, factors)
    compared = compare_levels(EVENTS, EXPOSURE, factors, "area")["b"]
    assert (model.rate_ratios[-1], compared.standardised.smr) == pytest.approx((1.5, 1.5))
    assert compared.crude.ratio > 5
    assert math.exp(model.without["age"].coefficients["area: b"]) == pytest.approx(compared.crude.ratio)


def test_overdispersion_widens_the_errors():
    events = EVENTS * [1.4, 0.7, 1, 1.2, 0.6, 1.3, 1, 0.9]
    model = poisson_regression(events, EXPOSURE, {"age": AGE, "area": AREA})
    assert model.scale == model.dispersion > 5
    assert model.se[-1] > 2 * poisson_regression(EVENTS, EXPOSURE, {"age": AGE, "area": AREA}).se[-1]


def test_a_level_without_events_is_left_out():
    model = poisson_regression(EVENTS * (AGE.codes > 0), EXPOSURE, {"age": AGE, "area": AREA})
    assert model.reference["age"] == "50"
    assert model.rate_ratios[1:] == pytest.approx([3, 9, 1.5])
    assert model.warnings[0].name == "no_events"


def test_models_without_a_finite_or_a_single_answer():
    with pytest.raises(InputError, match="cannot be told apart"):
        poisson_regression(EVENTS, EXPOSURE, {"area": AREA, "again": AREA})
    with pytest.raises(InputError, match="finite"):
        poisson_regression([5, 0, 7], [100] * 3, {"row": Factor.of("aab"), "column": Factor.of("xyy")})


@pytest.mark.parametrize("omit", ["first", "last"])
@pytest.mark.parametrize("family", ["poisson", "logit", "linear"])
def test_second_differences_are_free_of_the_coding(family, omit):
    generator = np.random.default_rng(1)
    age, period = np.divmod(generator.permutation(20), 4)
    effects = [generator.normal(0, 0.2, levels) for levels in (5, 4, 8)]
    predictor = effects[0][age] + effects[1][period] + effects[2][period - age + 4] - 3
    rate = {"poisson": np.exp(predictor), "logit": 1 / (1 + np.exp(-predictor)), "linear": predictor + 6}[
        family
    ]
    model = age_period_cohort(
        30 + 5 * age, 1990 + 5 * period, 1e4 * rate, np.full(20, 1e4), family=family, omit=omit
    )
    found = model.age_second_differences, model.period_second_differences, model.cohort_second_differences
    for differences, effect in zip(found, effects, strict=True):
        assert differences == pytest.approx(np.diff(effect, 2), abs=1e-7)
    assert model.cohort.level.tolist() == list(range(1940, 1980, 5))
