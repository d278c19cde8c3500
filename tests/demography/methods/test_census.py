"""The census methods against invented truths, which also checks the formulas that no reference table does."""

import numpy as np
import pytest
from scipy.special import expit

from undercount.demography.methods.census.analysis import demographic_analysis
from undercount.demography.methods.census.correlation_bias import correct_correlation_bias
from undercount.demography.methods.census.dual_system import dual_system
from undercount.demography.methods.census.raking import Margin, fit_margins, rake
from undercount.demography.methods.census.replicates import sampling_error
from undercount.demography.methods.census.smoothing import fay_herriot
from undercount.demography.methods.census.survey import survey_totals
from undercount.demography.methods.census.triple_system import triple_system
from undercount.demography.methods.factors import Factor
from undercount.estimation.capture.patterns import membership
from undercount.schemas.errors import InputError
from undercount.schemas.overlap import OverlapTable

ON = membership(3)


def one_cluster(**counts):
    size = len(counts["e_total"])
    same = Factor.of([1] * size)
    return survey_totals(same, same, Factor.of(range(size)), np.ones(size), counts)


def test_demographic_analysis_and_its_scenarios():
    parts = {"base": [1000], "births": [200], "deaths": [100], "immigrants": [40], "emigrants": [140]}
    total = demographic_analysis([950], parts, migration_error=0.5).total
    assert (total.expected_population, total.net_undercount_percent) == pytest.approx((1000, 5))
    assert total.expected_population_range.tolist() == [910, 1090]


def test_each_procedure_treats_movers_its_own_way():
    counts = {"e_total": [100], "e_correct": [90], "nonmovers": [80], "nonmovers_matched": [72]}
    movers = {"outmovers": [10], "outmovers_matched": [5], "inmovers": [20], "inmovers_matched": [14]}
    totals = dual_system(one_cluster(**counts, **movers), [1100], [100]).total_by_procedure
    assert totals == pytest.approx({"A": 900 * 90 / 77, "B": 900 * 100 / 86, "C": 900 * 100 / 82})
    with pytest.raises(InputError, match="no out-movers"):
        dual_system(one_cluster(**counts, inmovers=[20]))
    with pytest.raises(InputError, match="no matches"):
        dual_system(one_cluster(**counts | {"nonmovers_matched": [0]}))
    with pytest.raises(InputError, match="e_correct is larger"):
        one_cluster(**counts | {"e_correct": [101]})


def test_the_logistic_variant_finds_the_truth_with_less_noise():
    generator = np.random.default_rng(0)
    first, second = np.divmod(np.arange(12), 4)
    covariates = {"first": Factor.of(first), "second": Factor.of(second)}
    counted, correct = expit(2.5 - 0.5 * first - 0.2 * second), expit(3.5 - 0.4 * second)
    matchable = expit(4 - 0.5 * first)
    census = 10_000 * counted / correct / matchable
    plain, modelled = [], []
    for _ in range(40):
        sampled = np.full(12, 300)
        survey = one_cluster(
            e_total=sampled,
            e_correct=generator.binomial(sampled, correct),
            nonmovers=sampled,
            nonmovers_matched=generator.binomial(sampled, counted),
        )
        plain.append(dual_system(survey, census, census * (1 - matchable)).estimate)
        modelled.append(dual_system(survey, census, census * (1 - matchable), covariates=covariates).estimate)
    assert np.mean(modelled, axis=0) == pytest.approx(np.full(12, 10_000), rel=0.015)
    assert np.std(modelled, axis=0).mean() < 0.85 * np.std(plain, axis=0).mean()


def test_sex_ratios_recover_men_missed_by_both():
    generator = np.random.default_rng(0)
    # Cells: neither, census only, survey only, both. Men have an odds ratio of 3, and women of 1.
    sizes, odds = np.array([2e6, 1e6, 3e6]), [(12, 8, 3), (3, 2, 3), (10, 9, 1)]
    chances = np.array(
        [[ratio, census, survey, census * survey] for census, survey, ratio in odds], dtype=float
    )
    cells = generator.multinomial(sizes.astype(int), chances / chances.sum(axis=1, keepdims=True))
    census, listed = cells[:, 1] + cells[:, 3], cells[:, 2] + cells[:, 3]
    survey = one_cluster(e_total=census, e_correct=census, nonmovers=listed, nonmovers_matched=cells[:, 3])
    system = dual_system(survey, census)
    men = correct_correlation_bias(system, [True, True, False], {"all": 1.0}).groups["all"]
    assert system.estimate[1] < 0.9 * sizes[1]
    assert men.common_odds_ratio == pytest.approx(3, abs=0.05)
    assert men.fixed_odds_ratio == pytest.approx(sizes[:2], rel=0.003)
    assert men.proportional.sum() == pytest.approx(sizes[:2].sum(), rel=0.003)


@pytest.mark.parametrize("method", ["jackknife", "bootstrap", "random-groups", "delta"])
def test_replicate_variances_match_the_spread_over_many_surveys(method):
    generator, stratum = np.random.default_rng(2), Factor.of([1] * 12 + [2] * 8)

    def surveys(count):
        people = generator.poisson(100, (count, 20))
        matched = generator.binomial(people, generator.beta([18] * 12 + [8] * 8, 2, people.shape))
        return np.stack([people, matched], axis=-1) * np.where(stratum.codes, 50.0, 120.0)[:, None]

    totals = surveys(20_000).sum(axis=1)
    variances = [
        sampling_error(lambda sums: sums[:1] / sums[1:], clusters, stratum, method, seed).se ** 2
        for seed, clusters in enumerate(surveys(200 if method == "bootstrap" else 1000))
    ]
    assert np.mean(variances) == pytest.approx(np.var(totals[:, 0] / totals[:, 1]), rel=0.12)


def test_a_stratum_with_one_cluster_has_no_variance():
    with pytest.raises(InputError, match="stratum south has one cluster"):
        sampling_error(np.sum, np.ones((3, 1)), Factor.of(["north", "north", "south"]))


def three_lists(cells):
    return triple_system(OverlapTable(("C", "S", "A"), np.array([[0, *np.round(cells[1:])]], dtype=np.int64)))


def test_the_triple_systems_variance():
    generator, chances = np.random.default_rng(3), np.exp(ON @ [-0.2, -0.6, -0.4] + 0.7 * ON[:, 0] * ON[:, 1])
    fits = [
        three_lists(generator.multinomial(4000, chances / chances.sum())).models["CS"] for _ in range(200)
    ]
    totals = [fit.total for fit in fits]
    assert np.mean(totals) == pytest.approx(4000, rel=0.005)
    assert np.mean([fit.se for fit in fits]) == pytest.approx(np.std(totals), rel=0.12)


def catchable(loadings):
    """A million people of unequal catchability, normal among those on no list, and its effect on each."""
    catchability = np.linspace(-8, 8, 801)
    weights = np.exp(-(catchability**2) / 2)
    cells = weights @ np.exp((catchability[:, None] * loadings + [-0.5, -1.0, -0.7]) @ ON.T)
    return three_lists(1e6 * cells / cells.sum()).models


def test_quasi_symmetry_undoes_unequal_catchability():
    models = catchable(np.array([0.9, 0.9, 0.9]))
    assert models["independence"].total < 0.93e6
    assert models["quasi_symmetry"].total == pytest.approx(1e6, rel=1e-4)
    assert models["quasi_symmetry"].catchability_term == pytest.approx(0.81, abs=1e-3)


def test_partial_quasi_symmetry_lets_one_list_differ():
    models = catchable(np.array([1.0, 1.0, 0.2]))
    assert models["quasi_symmetry"].deviance > 1000
    assert models["partial_quasi_symmetry_A"].deviance < 0.01
    assert models["partial_quasi_symmetry_A"].total == pytest.approx(1e6, rel=1e-4)


def test_an_empty_cell_and_negative_dependence_are_flagged():
    result = three_lists(np.array([0, 60, 50, 0, 70, 4, 3, 1]))
    assert np.isnan(result.models["all_two_way"].total)
    assert "not_estimable" in {doubt.name for doubt in result.warnings}
    repelling = three_lists(1000 * np.exp(-0.5 * ON.sum(axis=1) * (ON.sum(axis=1) - 1) / 2))
    assert "not_rasch" in {doubt.name for doubt in repelling.warnings}


@pytest.mark.parametrize("method", ["reml", "ml", "moments"])
@pytest.mark.parametrize("by_size", [False, True])
def test_smoothing_finds_the_variance_and_knows_its_own_error(method, by_size):
    generator = np.random.default_rng(4)
    sizes = generator.uniform(1, 30, 30_000) if by_size else np.ones(30_000)
    slope, variances = generator.normal(size=30_000), generator.uniform(0.2, 2, 30_000) / sizes
    truth = 1 + 0.5 * slope + generator.normal(0, np.sqrt(0.8 / sizes))
    direct = generator.normal(truth, np.sqrt(variances))
    result = fay_herriot(direct, variances, {"slope": slope}, method=method, sizes=sizes if by_size else None)
    assert result.between_area_variance == pytest.approx(0.8, rel=0.12)
    assert np.mean((result.eblup - truth) ** 2 / result.mse) == pytest.approx(1, abs=0.1)


def test_no_variance_between_areas_is_flagged():
    result = fay_herriot([1.0, 1.01, 0.99, 1.0], [1.0] * 4)
    assert result.eblup == pytest.approx([1.0] * 4)
    assert result.warnings[0].name == "no_variance"


def test_raking_meets_margins_and_keeps_odds_ratios():
    generator = np.random.default_rng(5)
    rows, columns = (Factor.of(codes) for codes in np.divmod(np.arange(12), 4))
    for _ in range(20):
        start, other = generator.uniform(1, 50, (2, 12))
        fitted = rake(start, {f.levels[-1]: Margin(f, f.totals(other)) for f in (rows, columns)}).fitted
        assert rows.totals(fitted) == pytest.approx(rows.totals(other))
        assert np.linalg.matrix_rank((fitted / start).reshape(3, 4), tol=1e-9) == 1


def test_raking_fits_a_model_around_an_unobservable_cell():
    cells = np.exp(ON @ [0.3, -0.2, 0.5] + 4)[1:]
    assert fit_margins(cells, {str(i): Factor.of(ON[1:, i]) for i in range(3)}).fitted == pytest.approx(cells)


def test_raking_that_cannot_succeed():
    rows, columns = Factor.of("aabb"), Factor.of("xyxy")
    margins = {"row": Margin(rows, np.array([1.0, 3])), "column": Margin(columns, np.array([3.0, 1]))}
    assert not rake([1, 0, 0, 1], margins).converged
    with pytest.raises(InputError, match="row a has a target above zero"):
        rake([0, 0, 1, 1], margins)
