import numpy as np
import pytest

from undercount.estimation.capture.fits import fit_models
from undercount.estimation.capture.graph_average import decomposable_graphs
from undercount.estimation.capture.model_walk import sample_models
from undercount.estimation.capture.models import all_models, designs_of, model_name, parse_model
from undercount.estimation.capture.search import ranking, search_models
from undercount.schemas.errors import InputError

LISTS = ("civil", "health", "cemetery")


@pytest.mark.parametrize(
    ("n_lists", "models", "graphs"), [(2, 1, 2), (3, 8, 8), (4, 113, 61), (5, 6893, 822)]
)
def test_the_number_of_models(n_lists, models, graphs):
    assert len(set(all_models(n_lists))) == models
    assert len(set(decomposable_graphs(n_lists)[0])) == graphs


def test_every_name_reads_back():
    for model in all_models(4):
        assert parse_model(model_name(model, 4), "wxyz") == model


@pytest.mark.parametrize("text", ["12,13", " 31 , 21,2", "[12,13]", "۱۲،۱۳", "civil*health,cemetery:civil"])
def test_ways_to_write_a_model(text):
    assert model_name(parse_model(text, LISTS), 3) == "12,13"


def test_the_tenth_list():
    assert model_name(parse_model("1*10,2a", "bcdefghijk"), 10) == "1A,2A,3,4,5,6,7,8,9"


@pytest.mark.parametrize("text", ["14", "123", "11", "", "12,,3", "civil*nope"])
def test_a_model_that_cannot_be_fitted_is_refused(text):
    with pytest.raises(InputError, match="1 = civil"):
        parse_model(text, LISTS)


def expected_counts(model, n_lists, people):
    design = designs_of([model], n_lists)[0]
    coefficients = [np.log(people)] + [-1.0] * n_lists + [0.7] * len(model)
    return np.append(0, np.exp(coefficients @ design))


def test_the_search_finds_a_planted_model_among_seven_lists():
    planted = parse_model("123,45,67,17", "abcdefg")
    search = search_models(expected_counts(planted, 7, 20_000))
    best = ranking(search.fits, 2.0)[0]
    assert search.models[best] == planted
    assert search.fits.unseen[best] == pytest.approx(20_000)


def test_the_walk_visits_models_by_their_weight():
    counts = expected_counts((), 6, 1000)
    visits = sample_models(search_models(counts), counts, 0.0, lambda _, fits: -fits.criterion(2.0) / 2)
    # No pair changes the fit, so each is held with the odds of its penalty.
    held = sum(len(model) * times for model, times in visits.items()) / visits.total() / 15
    assert held == pytest.approx(1 / (1 + np.e), abs=0.03)
    assert fit_models(list(visits), counts).estimable.all()
