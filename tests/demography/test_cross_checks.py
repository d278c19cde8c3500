import json
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.cross_check_coverage import check, invent
from undercount.demography.cross_checks import cross_check
from undercount.demography.pages.section import render_section
from undercount.demography.population_file import read_population
from undercount.flows.pipeline import run_study
from undercount.schemas.errors import InputError
from undercount.schemas.study import AgeRange, Population
from undercount.simulation.saving import save_world
from undercount.simulation.scenario import Scenario
from undercount.simulation.world import invent_world


@pytest.fixture
def world(tmp_path):
    return invent(tmp_path, 20_000, seed=1)


def with_column(people, name, values):
    return people.set_column(people.column_names.index(name), name, pa.array(values, people[name].type))


def with_population(study, **changes):
    return study.model_copy(update={"population": study.population.model_copy(update=changes)})


def rewritten(study, header, change, **changes):
    """The study with each row of its population changed, or dropped where `change` gives None."""
    path = study.population.path
    rows = [change(*line.split(",")) for line in path.read_text().split("\n")[1:]]
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows if row)]))
    return with_population(study, **changes)


def test_the_two_routes_agree_on_a_known_truth_in_a_whole_run(tmp_path):
    study = save_world(invent_world(Scenario(deaths=6000, seed=3)), tmp_path / "world")
    run_study(study, tmp_path / "out")
    truth = json.loads((tmp_path / "world" / "truth.json").read_text(encoding="utf-8"))
    latest = tmp_path / "out" / "latest"
    result = json.loads((latest / "demography.json").read_text(encoding="utf-8"))
    overall, true_share = result["completeness"][0], 1 - truth["unregistered"] / truth["deaths"]
    assert overall["capture_recapture"]["estimate"] == pytest.approx(true_share, abs=0.03)
    for answer in overall["methods"].values():
        assert answer["completeness"] == pytest.approx(true_share, abs=0.04)
    assert all(row["agree"] for row in result["completeness"])
    for sex, expectancy in truth["life_expectancy"].items():
        table = result["life_tables"][sex]
        assert table["e"][0] == pytest.approx(expectancy, abs=1)
        assert table["e_registered"][0] > table["e"][0] + 0.5
    headline = json.loads((latest / "estimate.json").read_text(encoding="utf-8"))["headline"]
    assert result["rates"]["both"][-1]["corrected"] == pytest.approx(headline["total"])
    for stratum in headline["strata"]:
        assert result["rates"][stratum["stratum"]["sex"]][-1]["corrected"] == pytest.approx(
            stratum["total"], 0.002
        )
    assert 'id="demography"' in (latest / "report.html").read_text(encoding="utf-8")


def test_infants_and_places_get_their_own_corrections(world):
    result = check(world.study, world.people)
    infants, old = (result["rates"]["both"][at] for at in (0, -2))
    assert infants["corrected"] / infants["registered"] > 1.1 * old["corrected"] / old["registered"]
    found, truth = zip(
        *((p["completeness"], world.by_place[p["place"]]) for p in result["places"]), strict=True
    )
    assert np.corrcoef(found, truth)[0, 1] > 0.8
    assert list(found) == sorted(found)


def test_the_life_tables_interval_carries_the_estimates(world):
    def width(reach):
        seen = len(world.people)
        headline = {"total": seen + 2500, "interval": [seen + 2500 / reach, seen + 2500 * reach]}
        result = cross_check(
            None, None, world.study, {"n_observed": seen, "headline": headline}, 0, people=world.people
        )
        return np.ptp(result["life_tables"]["both"]["e_interval"][0])

    assert width(2.0) > 3 * width(1.01)


def test_a_population_that_the_registers_do_not_serve_disagrees(world):
    study = rewritten(
        world.study,
        "age,sex,population1,population2",
        lambda a, s, *counts: (a, s, *(1.4 * float(n) for n in counts)),
    )
    result = check(study, world.people)
    assert result["completeness"][0]["agree"] is False
    assert "The two routes disagree" in render_section(result)


def test_the_order_of_people_does_not_matter(world):
    shuffled = world.people.take(np.random.default_rng(0).permutation(len(world.people)))
    assert check(world.study, shuffled) == check(world.study, world.people)


def test_one_census_taken_years_before(world):
    study = rewritten(world.study, "age,sex,population", lambda *row: row[:3], dates=("2016.5",))
    result = check(study, world.people)
    assert list(result["completeness"][0]["methods"]) == ["brass", "preston-coale"]
    assert result["completeness"][0]["median_of_methods"] == pytest.approx(world.completeness, abs=0.03)
    assert "5.0 years from the middle" in result["warnings"][0]
    moved = check(with_population(study, growth_rate=0.015), world.people)
    assert moved["life_tables"]["male"]["e"][0] == pytest.approx(world.life_expectancy["male"], abs=0.6)


def test_half_a_year_of_deaths(world):
    period = world.study.period.model_copy(update={"start": "2021-04-02", "end": "2021-09-30"})
    half = world.people.take(np.arange(0, len(world.people), 2))
    result = check(world.study.model_copy(update={"period": period}), half)
    assert result["completeness"][0]["median_of_methods"] == pytest.approx(world.completeness, abs=0.03)


def test_excluded_children_start_the_life_table_later(world):
    adults = world.people.filter(world.people["age"].to_numpy() >= 1)
    result = check(world.study.model_copy(update={"exclude_ages": AgeRange(start=0, end=0)}), adults)
    assert result["life_tables"]["both"]["ages"][0] == "1-4"
    assert result["completeness"][0]["agree"]


def test_a_register_without_ages_sexes_or_places(world):
    people, alone = world.people, world.people["pattern"].to_numpy() == 4
    for name in ("age", "sex", "place"):
        people = with_column(people, name, np.where(alone, None, people[name].to_numpy()).tolist())
    result = check(world.study, people)
    assert result["rates"]["both"][-1]["registered"] == pytest.approx(len(people))
    assert result["completeness"][0]["median_of_methods"] == pytest.approx(world.completeness, abs=0.03)
    assert len(result["warnings"]) == 2


def test_a_place_with_one_register_gets_no_figure(world):
    patterns = np.where(world.people["place"].to_numpy() == "place 19", 1, world.people["pattern"].to_numpy())
    last = check(world.study, with_column(world.people, "pattern", patterns))["places"][-1]
    assert (last["place"], last["completeness"], last["interval"]) == ("place 19", None, None)


@pytest.mark.parametrize("count", [0, 1, 4, 12, 60, 300])
@pytest.mark.parametrize("missing", [None, "age", "sex", "place"])
def test_too_little_to_go_on_never_fails(world, count, missing):
    people = world.people.take(np.random.default_rng(count).choice(len(world.people), count))
    if missing:
        people = with_column(people, missing, [None] * count)
    result = check(world.study, people)
    json.dumps(result, allow_nan=False)
    assert (result["reason"] is None) == (count > 0 and missing != "age")
    assert render_section(result, "fa", 5).strip().endswith("</section>")


@pytest.mark.parametrize("change", [lambda pattern: pattern | 1, lambda pattern: pattern & 3])
def test_a_list_that_holds_everyone_or_nobody(world, change):
    patterns = change(world.people["pattern"].to_numpy())
    people = with_column(world.people, "pattern", patterns).filter(patterns > 0)
    seen = len(people)
    estimate = {"n_observed": seen, "headline": {"total": seen + 50, "interval": [seen, seen + 200]}}
    result = cross_check(None, None, world.study, estimate, 0, people=people)
    assert result["rates"]["both"][-1]["corrected"] == pytest.approx(seen + 50)
    assert max(row["corrected"] / row["registered"] for row in result["rates"]["both"]) < 1.02


def test_one_register_has_the_demographic_route_alone(world):
    study = world.study.model_copy(update={"registers": {"civil": world.study.registers["civil"]}})
    result = check(study, with_column(world.people, "pattern", [1] * len(world.people)))
    assert result["completeness"][1]["median_of_methods"] == pytest.approx(world.completeness, abs=0.03)
    assert result["rates"]["both"][0]["corrected"] is None
    assert "Life table of registered deaths" in render_section(result)


def test_without_a_table_or_a_period(world):
    total = world.study.model_copy(update={"population": Population.model_validate("250000")})
    assert total.population.total == 250_000
    assert check(total, world.people) is None
    assert "no period" in check(world.study.model_copy(update={"period": None}), world.people)["reason"]


@pytest.mark.parametrize(
    ("change", "dates", "cause"),
    [
        (lambda *row: None if row[0] == "35" else row, ("2016", "2026"), "gap in the ages"),
        (lambda *row: None if row[:2] == ("35", "male") else row, ("2016", "2026"), "no male row for age 35"),
        (
            lambda *row: (*row[:3], 0) if row[0] == "85" else row,
            ("2016", "2026"),
            "male rows.*age 85 is zero",
        ),
        (lambda *row: row, ("2016",), "two censuses"),
        (lambda *row: row, ("2026", "2016"), "not later"),
    ],
)
def test_an_unusable_population_gets_its_cause(world, change, dates, cause):
    with pytest.raises(InputError, match=f"population.csv.*{cause}"):
        read_population(rewritten(world.study, "age,sex,population1,population2", change, dates=dates))


def test_places_in_a_wide_table_by_single_years(world):
    rows = [f"{age},{place},10,20" for place in ("Place 00", "PLACE 01") for age in range(91)]
    world.study.population.path.write_text("\n".join(["age,place,males,females", *rows]))
    censuses = read_population(with_population(world.study, dates=()))
    assert censuses.counts[0, :, :3].tolist() == [[20, 80, 100], [40, 160, 200]]
    assert {place: total.tolist() for place, total in censuses.places.items()} == {
        "place 00": [2730],
        "place 01": [2730],
    }


def test_a_run_pays_for_no_slow_import():
    modules = "undercount.demography.cross_checks, undercount.demography.pages.section"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"matplotlib", "statsmodels", "pandas", "scipy.stats", "scipy.optimize"} & set(loaded.split())
