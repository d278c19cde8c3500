"""How often a run's demographic intervals hold the truth, in invented studies whose linkage is faultless.

python -m benchmarks.cross_check_coverage [--studies 200]
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks.linked_people import faultless, records_of
from undercount.demography.cross_checks import cross_check
from undercount.estimation.capture.patterns import membership
from undercount.estimation.capture.summary import estimate
from undercount.flows.pipeline.headline import estimate_study
from undercount.linkage.people.counting import count_people
from undercount.schemas.overlap import OverlapTable
from undercount.schemas.study import Study

AGES = np.array([0, 1, *range(5, 90, 5)])
STEP = 0.02
GROWTH = 0.015
LISTS = ("civil", "health", "cemetery")
PLACES = 20


@dataclass(frozen=True)
class Invented:
    study: Study
    people: pa.Table  # those on a list, as counting gives them
    life_expectancy: dict[str, float]
    completeness: float  # of all the lists together, at ages 15 and over
    by_place: dict[str, float]


def invent(folder: Path, deaths: int, seed: int, place_spread: float = 0.3) -> Invented:
    """A stable population, and a year of its deaths. Infants, women and some places are registered less."""
    generator = np.random.default_rng(seed)
    years = np.arange(0, 120, STEP) + STEP / 2
    rows, ages, sexes, expectancy = ["age,sex,population1,population2"], [], [], {}
    for sex, level in (("male", 6e-5), ("female", 3.5e-5)):
        hazard = 0.1 * np.exp(-5 * years) + 0.0006 + level * np.exp(0.092 * years)
        alive = np.exp(-(np.cumsum(hazard) - hazard / 2) * STEP)
        living = alive * np.exp(-GROWTH * years)
        living *= deaths / 2 / (living @ hazard)
        expectancy[sex] = float(alive.sum() * STEP)
        for age, count in zip(AGES, np.add.reduceat(living, np.searchsorted(years, AGES)), strict=True):
            rows.append(f"{age},{sex},{count * np.exp(-5 * GROWTH):.4f},{count * np.exp(5 * GROWTH):.4f}")
        ages.append(np.repeat(years, generator.poisson(living * hazard)))
        sexes += [sex] * len(ages[-1])
    (folder / "population.csv").write_text("\n".join(rows), encoding="utf-8")
    age, sex_of = np.concatenate(ages), np.array(sexes)
    sizes = 1 / np.arange(1, PLACES + 1)
    place = generator.choice(PLACES, len(age), p=sizes / sizes.sum())
    logits = 0.3 - 0.3 * (sex_of == "female") - 0.7 * (age < 5)
    logits = (
        logits[:, None] + generator.normal(0, place_spread, (PLACES, len(LISTS)))[place] - [0.3, 0.5, 0.2]
    )
    on = membership(len(LISTS))
    chances = np.exp(logits @ on.T + on[:, 0] * on[:, 1])
    chances /= chances.sum(axis=1, keepdims=True)
    pattern = (generator.random(len(age))[:, None] > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    seen = pattern > 0
    names = np.array([f"place {number:02}" for number in range(PLACES)])
    columns = {"pattern": pattern, "age": age, "sex": sex_of, "place": names[place]}
    people = pa.table(
        {name: column[seen] for name, column in columns.items()} | {"status": ["counted"] * seen.sum()}
    )
    study = Study.model_validate(
        {
            "name": "invented",
            "period": {"from": "2021-01-01", "to": "2021-12-31"},
            "registers": {name: {"path": f"{name}.csv", "columns": {}} for name in LISTS},
            "population": {"path": folder / "population.csv", "dates": ["2016.5", "2026.5"]},
        }
    )
    by_place = {str(names[at]): float(seen[place == at].mean()) for at in np.unique(place)}
    return Invented(study, people, expectancy, float(seen[age >= 15].mean()), by_place)


def check(study: Study, people: pa.Table, seed: int = 0) -> dict[str, Any]:
    counts = np.bincount(people["pattern"].to_numpy(), minlength=1 << len(study.registers))
    headline = estimate(OverlapTable(tuple(study.registers), counts[None]), methods=(), seed=seed)
    # With the people at hand, the records and their linkage are not read.
    return cross_check(None, None, study, headline, seed, people=people)  # type: ignore[arg-type,return-value]


def check_as_a_run(study: Study, people: pa.Table, seed: int = 0) -> dict[str, Any]:
    """With the headline and the weights that a run would give the same people."""
    person, register = np.nonzero(membership(len(LISTS))[people["pattern"].to_numpy()])
    columns = {name: people[name].take(person) for name in ("age", "sex", "place")}
    records = records_of(columns | {"register": register, "excluded": np.zeros(len(person), bool)})
    counted = count_people(records, linkage := faultless(person), study)
    found = estimate_study(counted, study, seed)
    result = cross_check(
        records, linkage, study, found.result, seed, people=counted.people, weights=found.weights
    )
    assert result
    return result


def measure(deaths: int, studies: int, place_spread: float) -> dict[str, float]:
    found: dict[str, list[float]] = {}

    def note(name: str, value: float) -> None:
        found.setdefault(name, []).append(value)

    with tempfile.TemporaryDirectory() as folder:
        for seed in range(studies):
            world = invent(Path(folder), deaths, seed, place_spread)
            result = check_as_a_run(world.study, world.people, seed)
            overall = result["completeness"][0]
            note("routes agree", overall["agree"])
            note("error of the age-structure route", abs(overall["median_of_methods"] - world.completeness))
            for sex, truth in world.life_expectancy.items():
                table = result["life_tables"][sex]
                note(
                    "life expectancy covered", table["e_interval"][0][0] <= truth <= table["e_interval"][0][1]
                )
                note("bias of life expectancy, corrected", table["e"][0] - truth)
                note("bias of life expectancy, registered", table["e_registered"][0] - truth)
            for place in result["places"]:
                if place["interval"]:
                    truth = world.by_place[place["place"]]
                    note("places covered", place["interval"][0] <= truth <= place["interval"][1])
                    note("error in places, smoothed", abs(place["completeness"] - truth))
                    note("error in places, direct", abs(place["direct"] - truth))
    return {name: float(np.mean(values)) for name, values in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200)
    studies = parser.parse_args().studies
    for deaths, spread in ((1_400, 0.3), (20_000, 0.3), (20_000, 0.0)):
        print(f"\n{studies} studies of {deaths:,} deaths; places differ by {spread} on the logit scale")
        for name, value in measure(deaths, studies, spread).items():
            print(f"  {name:38}{value:7.3f}")


if __name__ == "__main__":
    main()
