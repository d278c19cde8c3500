import numpy as np
import pytest
from scipy.optimize import linprog
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

from undercount.estimation.capture.fits import fit_models
from undercount.estimation.capture.loglinear import fit_named
from undercount.estimation.capture.models import closure, designs_of, terms_of_order
from undercount.estimation.capture.poisson import fit_poisson


def random_model(rng, n_lists):
    terms = [term for order in (2, 3) for term in terms_of_order(n_lists, order)]
    return closure(rng.choice(terms, rng.integers(1, 2 * n_lists)).tolist())


def support_by_linear_programme(design, occupied):
    empty, width = int((~occupied).sum()), design.shape[1]
    solution = linprog(
        np.append(np.zeros(width), -np.ones(empty)),
        A_ub=np.hstack([design[~occupied], np.eye(empty)]),
        b_ub=np.zeros(empty),
        A_eq=np.hstack([design[occupied], np.zeros((occupied.sum(), empty))]),
        b_eq=np.zeros(occupied.sum()),
        bounds=[(None, None)] * width + [(0, 1)] * empty,
    )
    support = np.ones(len(design), bool)
    support[~occupied] = solution.x[width:] < 0.5
    return support


@pytest.mark.parametrize("n_lists", [3, 4, 5, 7])
def test_existence_agrees_with_the_linear_programme(n_lists):
    rng, verdicts = np.random.default_rng(n_lists), set()
    orders = np.bitwise_count(np.arange(1 << n_lists))
    for _ in range(80):
        counts = rng.poisson(rng.uniform(1, 30) * rng.uniform(0.05, 0.6) ** orders) * (orders > 0) * 1.0
        counts[1] += 1
        model = random_model(rng, n_lists)
        design = designs_of([model], n_lists)[0].T
        support = support_by_linear_programme(design, counts[1:] > 0)
        with_unseen = np.vstack([design[support], np.eye(design.shape[1])[0]])
        estimable = np.linalg.matrix_rank(with_unseen) == np.linalg.matrix_rank(design[support])
        fits = fit_models([model], counts)
        assert (fits.support[0] == support).all()
        assert fits.estimable[0] == estimable
        assert design.T @ fits.fitted[0] == pytest.approx(design.T @ counts[1:], abs=1e-5)
        verdicts.add(bool(estimable))
    assert verdicts == {True, False}


@pytest.mark.parametrize("scale", [3, 300, 3e6])
def test_the_batch_agrees_with_statsmodels(scale):
    rng = np.random.default_rng(1)
    counts = np.append(0, rng.poisson(scale * rng.lognormal(0, 1, 31))).astype(float)
    models = [random_model(rng, 5) for _ in range(12)]
    fits = fit_models(models, counts)
    assert fits.estimable.sum() > 6
    for row, model in enumerate(models):
        oracle = fit_named(model, counts)
        assert fits.unseen[row] == pytest.approx(oracle.unseen[0], rel=1e-6, nan_ok=True)
        assert fits.variance[row] == pytest.approx(oracle.variance[0], rel=1e-3, nan_ok=True)
        assert fits.deviance[row] == pytest.approx(oracle.deviance[0], rel=1e-6)


def test_a_general_fit_with_an_offset_agrees_with_statsmodels():
    rng = np.random.default_rng(2)
    design = np.column_stack([np.ones(40), rng.uniform(0, 90, 40), rng.integers(2, size=40)])
    offset = np.log(rng.uniform(100, 5000, 40))
    counts = rng.poisson(np.exp(design @ [-8, 0.06, 0.4] + offset))
    ours, oracle = fit_poisson(design, counts, offset), GLM(counts, design, Poisson(), offset=offset).fit()
    assert ours.converged
    assert ours.coefficients == pytest.approx(oracle.params)
    assert ours.covariance == pytest.approx(oracle.cov_params(), rel=1e-4)
    assert (ours.deviance, ours.aic, ours.df) == pytest.approx((oracle.deviance, oracle.aic, oracle.df_resid))


def test_a_prediction_that_the_data_do_not_fix_is_refused():
    design = [[1, 1, 0], [1, 0, 1], [1, 1, 1]]
    assert fit_poisson(design, [40, 30, 10]).predict([1, 0, 0])[0] == pytest.approx(120)
    assert fit_poisson(design, [40, 30, 0]).predict([1, 0, 0]) is None
