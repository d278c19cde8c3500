"""Invented people who are already linked, for trying the headline on many worlds quickly.

They have no names. It shares no code with `undercount.simulation`, and makes lists depend on each other in
another way than the headline's model does.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy.special import expit, logit, ndtri

from undercount.schemas.links import PAIR_SCHEMA, Linkage
from undercount.schemas.records import RECORD_SCHEMA
from undercount.schemas.study import Study

FIRST_DAY = 19_358  # 2023-01-01
CAUSES = np.array(["circulatory", "neoplasms", "respiratory", "external", "perinatal"])


@dataclass(frozen=True)
class Register:
    rate: float
    start: int = 0  # days into the year
    end: int = 365
    gap: tuple[int, int] = (0, 0)
    misses_places: tuple[int, ...] = ()
    ages: tuple[int, int] = (0, 200)
    injuries_only: bool = False
    delay: float = 0.0  # the mean days until a record comes in; the files are taken at the end of the year
    season: float = 0.0  # the swing in its log odds over the year
    gives_cause: bool = False


@dataclass(frozen=True)
class World:
    registers: tuple[Register, ...]
    deaths: int = 10_000
    places: int = 12
    dependence: float = 0.0  # the correlation of the first two registers' luck
    uneven: float = 0.0  # 1 makes places differ by about one unit of log odds, and infants by two
    season: float = 0.15  # the swing in the deaths over the year
    miswritten: float = 0.05  # of places; sexes, ages and dates less often
    missing: float = 0.04


@dataclass(frozen=True)
class Invented:
    records: pa.Table
    linkage: Linkage
    study: Study
    age: np.ndarray  # of every death
    place: np.ndarray
    day: np.ndarray


def invent_people(world: World, seed: int, **settings: object) -> Invented:
    rng, size = np.random.default_rng(seed), world.deaths
    kind = rng.choice(3, size, p=[0.04, 0.14, 0.82])
    age = np.choose(
        kind, [0, rng.integers(1, 50, size), np.clip(rng.normal(74, 13, size), 30, 104).astype(int)]
    )
    shares = rng.lognormal(0, 0.6, world.places)
    place = rng.choice(world.places, size, p=shares / shares.sum())
    phase = rng.uniform(0, 2 * np.pi)
    seasons = 1 + world.season * np.cos(2 * np.pi * np.arange(365) / 365 + phase)
    day = rng.choice(365, size, p=seasons / seasons.sum())
    male = rng.random(size) < 0.55
    injured = rng.random(size) < np.where(kind == 1, 0.4, 0.04)
    cause = np.where(injured, 3, np.where(kind == 0, 4, rng.integers(3, size=size)))

    by_age = -2.0 * (age == 0) - 0.8 * ((age > 0) & (age < 15)) - 0.04 * np.maximum(age - 72, 0)
    remoteness = rng.normal(0, 0.9, world.places)
    luck = rng.standard_normal((len(world.registers), size))
    luck[1:2] = world.dependence * luck[0] + np.sqrt(1 - world.dependence**2) * luck[1:2]
    listed = []
    for register, own_luck in zip(world.registers, luck, strict=True):
        by_place = remoteness * rng.uniform(0.7, 1.1) + rng.normal(0, 0.2, world.places)
        log_odds = logit(register.rate) + 0.3 * (male - 0.5) + world.uneven * (by_age + by_place[place] + 0.4)
        log_odds += register.season * np.cos(2 * np.pi * day / 365 + rng.uniform(0, 2 * np.pi))
        on = (own_luck < ndtri(expit(log_odds))) & (day >= register.start) & (day < register.end)
        on &= ((day < register.gap[0]) | (day >= register.gap[1])) & ~np.isin(place, register.misses_places)
        on &= (age >= register.ages[0]) & (age <= register.ages[1]) & (injured | (not register.injuries_only))
        listed.append(np.flatnonzero(on & (day + register.delay * rng.exponential(size=size) < 365)))

    person = np.concatenate(listed)
    register = np.repeat(np.arange(len(listed)), list(map(len, listed)))

    def written(truth: np.ndarray, share: float) -> np.ndarray:
        wrong = rng.random(len(person)) < share * world.miswritten
        return np.where(wrong, rng.choice(np.unique(truth), len(person)), truth[person])

    def column(values: np.ndarray, lacking: np.ndarray | bool = False) -> pa.Array:
        return pa.array(values, mask=(rng.random(len(person)) < world.missing) | lacking)

    no_cause = ~np.array([one.gives_cause for one in world.registers])[register]
    died = column((FIRST_DAY + written(day, 0.3)).astype(np.int32)).cast(pa.date32())
    columns = {
        "register": register,
        "record_id": pa.array(person).cast(pa.string()),
        "row": np.arange(len(person)),
        "excluded": np.zeros(len(person), bool),
        "sex": column(np.where(written(male, 0.3), "male", "female")),
        "age": column(written(age, 0.2)),
        "place": column(np.char.add("p", written(place, 1.0).astype(str))),
        "cause_group": column(CAUSES[written(cause, 1.0)], no_cause),
        "death_date_from": died,
        "death_date_to": died,
    }
    registers = {
        name: {"path": f"{name}.csv", "columns": {}} for name in "abcdefghijklmnopqrst"[: len(listed)]
    }
    study = {"name": "invented", "period": {"from": "2023", "to": "2023"}, "registers": registers} | settings
    return Invented(records_of(columns), faultless(person), Study.model_validate(study), age, place, day)


def records_of(columns: dict) -> pa.Table:
    """The columns that are not given are empty."""
    size = len(columns["register"])
    filled = {field.name: columns.get(field.name, pa.nulls(size, field.type)) for field in RECORD_SCHEMA}
    return pa.table(filled).cast(RECORD_SCHEMA)


def faultless(person: np.ndarray) -> Linkage:
    _, first, number = np.unique(person, return_index=True, return_inverse=True)
    return Linkage(
        person=first[number].astype(np.int32),
        probability=np.ones(len(person), np.float32),
        thin=np.zeros(len(person), bool),
        unsettled=np.zeros(0, np.int32),
        draws=np.zeros((1, 0), np.int32),
        pairs=PAIR_SCHEMA.empty_table(),
        model={},
    )
