from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest

from undercount.linkage.registers.loading import combine_records, load_register
from undercount.schemas.study_file import read_study
from undercount.simulation.deaths import invent_deaths
from undercount.simulation.saving import save_world
from undercount.simulation.scenario import Scenario
from undercount.simulation.world import invent_world


@cache
def world(deaths=10_000, **settings):
    return invent_world(Scenario(deaths, **settings))


def loaded(invented, folder):
    """The records as the product reads them, each with its true person."""
    study = read_study(save_world(invented, folder))
    records = combine_records([load_register(study, name) for name in study.registers]).to_pandas()
    return records.merge(invented.tables["truth.csv"].to_pandas(), on="record_id", validate="1:1")


def test_the_seed_decides_everything():
    assert invent_world(Scenario(300, seed=4)) == invent_world(Scenario(300, seed=4))
    assert invent_world(Scenario(300, seed=4)).tables != invent_world(Scenario(300, seed=5)).tables


@pytest.mark.parametrize("deaths", [1, 2, 20, 3000])
def test_the_two_truths_agree(deaths):
    invented = world(deaths, latin=True, errors="harsh")
    truth, labels = invented.truth, invented.tables["truth.csv"].to_pandas().query("in_scope == 1")
    patterns = labels.groupby("entity_id")["register"].agg(
        lambda held: "".join(str(int(name in set(held))) for name in truth["registers"])
    )
    assert Counter(patterns) == Counter(truth["overlap"])
    assert len(patterns) + truth["unregistered"] == truth["male"] + truth["female"] == deaths


@pytest.mark.parametrize(("dependence", "odds_ratio"), [("strong", 3.7), ("weak", 1.5), ("none", 1.0)])
def test_the_first_two_lists_depend_on_each_other_as_asked(dependence, odds_ratio):
    truth = world(dependence=dependence).truth
    cells = Counter({"00": truth["unregistered"]})
    for pattern, count in truth["overlap"].items():
        cells[pattern[:2]] += count
    assert cells["11"] * cells["00"] / cells["10"] / cells["01"] == pytest.approx(odds_ratio, rel=0.15)
    assert (cells["11"] + cells["10"]) / truth["deaths"] == pytest.approx(0.62, abs=0.02)


def test_without_errors_a_persons_records_agree_and_every_id_is_valid(tmp_path):
    records = loaded(world(2000, errors="none", latin=True), tmp_path)
    fields = ["sex", "national_id", "birth_date_from", "death_date_from", "place"]
    assert records.groupby("entity_id")[fields].nunique().max().tolist() == [1] * len(fields)
    assert records["national_id_valid"].dropna().all()
    assert not records.duplicated(["register_x", "entity_id"]).any()
    assert records.query("excluded")["in_scope"].unique().tolist() == [0]
    assert len(records.query("in_scope == 0 and not excluded")) > 0


def test_harsh_clerks_err_about_twice_as_often(tmp_path):
    def disagreement(errors):
        records = loaded(world(errors=errors), tmp_path / errors).dropna(subset="death_date_from")
        dates = records.groupby("entity_id")["death_date_from"].agg(["size", "nunique"]).query("size == 2")
        return (dates["nunique"] > 1).mean()

    assert 1.7 < disagreement("harsh") / disagreement("typical") < 2.4


def test_siblings_and_twins_die_together_under_different_given_names():
    deaths = invent_deaths(np.random.default_rng(0), Scenario(20_000), np.ones(1))
    people = pd.DataFrame(vars(deaths))
    families = people[people.duplicated("fathers_id", keep=False)].groupby("fathers_id")
    assert families[["family", "father", "died", "buried"]].nunique().max().tolist() == [1, 1, 1, 1]
    assert (families["given"].nunique() == families.size()).all()
    assert (families["age_days"].nunique() == 1).sum() > 20
    assert families.size().max() == 5
    assert people["national_id"].is_unique


def test_the_censuses_balance_with_the_deaths():
    """Above any age, entries less deaths are the growth."""
    censuses = world().tables["population.csv"].to_pandas().astype({"age": int}).groupby("age")
    first, second = censuses["population1"].sum(), censuses["population2"].sum()
    middle, growth = np.sqrt(first * second), np.log(second.sum() / first.sum()) / 10
    ages = invent_deaths(np.random.default_rng(0), Scenario(10_000), np.ones(1)).age[:10_000]
    for age in (20, 40, 60):
        entries = np.sqrt(middle[age - 5] * middle[age]) / 5
        assert entries - growth * middle.loc[age:].sum() == pytest.approx((ages >= age).sum(), rel=0.03)


def test_the_bad_shapes():
    def commonest_share(shape, *headers):
        health = world(3000, shape=shape, errors="none").tables["health.csv"].to_pandas()
        return health.value_counts(list(headers), normalize=True).iloc[0]

    assert commonest_share("one-district", "district") == 1
    assert commonest_share("same-name", "given_name", "surname") == pytest.approx(0.1, abs=0.025)
    assert commonest_share("one-day", "date_of_death", "district") == pytest.approx(0.1, abs=0.025)
    for register in world(300, shape="no-dates").study["registers"].values():
        assert not {"death_date", "burial_date"} & set(register["columns"])
