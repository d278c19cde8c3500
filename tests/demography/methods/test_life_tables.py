import numpy as np
import pytest

from undercount.demography.methods.continuous_life_table import continuous_life_table
from undercount.demography.methods.life_table import Correction, life_table, life_table_columns
from undercount.schemas.errors import InputError


def test_both_tables_find_the_true_life_expectancy(stable):
    people = stable(growth=0)
    given = people.age, people.population, people.deaths
    assert life_table(*given).columns.e[0] == pytest.approx(people.life_expectancy, abs=0.05)
    curve = continuous_life_table(*given, births=100_000).curve
    assert curve.e[0] == pytest.approx(people.life_expectancy, abs=0.05)
    ages = np.arange(0, 130, 0.01) + 0.005
    assert curve.survivors_at(ages).sum() * 0.01 / 100_000 == pytest.approx(curve.e[0], abs=1e-4)
    assert curve.density_at(ages).sum() * 0.01 == pytest.approx(1, abs=1e-4)
    assert curve.hazard_at([42.5, 90]) == pytest.approx(
        0.0007 + 5e-5 * np.exp(0.09 * np.array([42.5, 90])), 0.04
    )


@pytest.mark.parametrize(
    ("sex", "infant_rate", "lived"),
    [
        ("male", 0.05, (0.1792, 1.5102)),
        ("female", 0.05, (0.193, 1.4461)),
        ("male", 0.2, (0.330, 1.352)),
        ("female", 0.2, (0.350, 1.361)),
    ],
)
def test_the_coale_demeny_rules(sex, infant_rate, lived):
    columns = life_table_columns(np.array([0, 1, 5]), np.array([infant_rate, 0.01, 0.02]), sex)
    assert columns.a[:2] == pytest.approx(lived)


def test_any_rates_give_a_coherent_table():
    age = np.array([0, 1, *range(5, 105, 5)])
    rates = np.exp(np.random.default_rng(0).uniform(-9, 0.3, (300, len(age))))
    columns = life_table_columns(age, rates, "both")
    assert ((columns.q >= 0) & (columns.q <= 1)).all()
    assert columns.l * columns.q / columns.L == pytest.approx(rates)


def test_correcting_undoes_the_loss_and_its_doubt_widens_the_interval(stable):
    people = stable()
    registered = people.deaths * np.where(people.age < 5, 0.5, 0.8)
    whole = life_table(people.age, people.population, people.deaths)
    sure, unsure = (
        life_table(people.age, people.population, registered, correction=Correction(0.8, interval, 0.5))
        for interval in (None, (0.72, 0.88))
    )
    assert sure.columns.e == pytest.approx(whole.columns.e)
    assert np.ptp(unsure.e_interval[0]) > 3 * np.ptp(sure.e_interval[0])


def test_the_interval_covers(stable):
    people, generator = stable(growth=0, births=1500), np.random.default_rng(1)
    intervals = np.array(
        [
            life_table(people.age, people.population, generator.poisson(people.deaths)).e_interval[0]
            for _ in range(150)
        ]
    )
    covered = (intervals[:, 0] < people.life_expectancy) & (people.life_expectancy < intervals[:, 1])
    assert 0.9 < covered.mean() < 0.99


def test_no_deaths_in_the_open_group(stable):
    people = stable()
    with pytest.raises(InputError, match="infinite"):
        life_table(people.age, people.population, np.append(people.deaths[:-1], 0))


def test_mortality_that_falls_with_age_has_no_gompertz_tail(stable):
    people = stable()
    with pytest.raises(InputError, match="does not rise"):
        continuous_life_table(people.age, people.population, people.population / (50 + people.age))
