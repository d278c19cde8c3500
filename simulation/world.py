"""A whole invented world: its registers, its censuses, a study of it, and the truth."""

from dataclasses import asdict, dataclass
from typing import Any, get_args

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.schemas.arrays import texts_to_arrow, to_arrow
from undercount.schemas.calendars import day_date, format_day
from undercount.schemas.overlap import pattern_name
from undercount.schemas.study import FieldName
from undercount.simulation.capture import draw_patterns
from undercount.simulation.clerk import Clerk
from undercount.simulation.deaths import FIRST_DAY, LAST_DAY, YEAR, Deaths, invent_deaths
from undercount.simulation.mortality import CENSUS_AGES, DAYS_A_YEAR, census, stable_population
from undercount.simulation.names import Texts
from undercount.simulation.offices import Office, offices_of
from undercount.simulation.scenario import ERROR_SCALE, LOG_ODDS_RATIO, Scenario
from undercount.simulation.situations import unevenness, within_reach

YEARS_TO_CENSUS = 5
SEXES = {"male": True, "female": False}


@dataclass(frozen=True)
class World:
    tables: dict[str, pa.Table]  # by file name
    study: dict[str, Any]
    truth: dict[str, Any]


def invent_world(scenario: Scenario) -> World:
    rng = np.random.default_rng(scenario.seed)
    districts = np.array([f"D{number:03}" for number in range(1, scenario.n_districts + 1)], object)
    shares = rng.lognormal(0, 0.6, len(districts))
    shares /= shares.sum()
    deaths = invent_deaths(rng, scenario, shares)
    offices = offices_of(scenario)
    rates = [office.completeness for office in offices]
    dependence = 0.0 if "two-registers" in scenario.situations else LOG_ODDS_RATIO[scenario.dependence]
    patterns = draw_patterns(rng, deaths, rates, dependence, unevenness(rng, deaths, scenario))
    for position, office in enumerate(offices):
        patterns[~within_reach(rng, office.name, deaths, scenario)] &= ~(1 << position)

    tables, registers, truths = {}, {}, []
    for position, office in enumerate(offices):
        listed = np.flatnonzero(
            (patterns >> position & 1 == 1) & (~deaths.stillborn | bool(office.stillbirths))
        )
        twice = listed[rng.random(len(listed)) < office.duplicates * ERROR_SCALE[scenario.errors]]
        people = rng.permutation(np.concatenate([listed, twice]))
        table, registers[office.name] = _register(rng, office, deaths[people], districts, scenario)
        tables[f"{office.name}.csv"] = table
        truth = {
            "register": texts_to_arrow([office.name] * len(people)),
            "record_id": table.column(0),
            "entity_id": to_arrow(people),
            "in_scope": to_arrow(deaths.in_scope[people].astype(np.int8)),
        }
        truths.append(pa.table(truth))
    tables["truth.csv"] = pa.concat_tables(truths)
    tables["population.csv"] = _censuses(scenario.deaths, districts, shares)
    return World(tables, _study(registers), _truth(scenario, deaths, patterns, list(registers)))


def _register(
    rng: np.random.Generator, office: Office, dead: Deaths, districts: Texts, scenario: Scenario
) -> tuple[pa.Table, dict[str, Any]]:
    """The register, and its section of the study file."""
    clerk = Clerk(rng, dead, ERROR_SCALE[scenario.errors], office.unidentified, office.latin)
    prefix = office.name[:3].upper()
    ids = np.array([f"{prefix}-{number:07}" for number in range(1, len(dead) + 1)], object)
    page = {"record_id": (office.id_header, ids), **office.write(clerk, districts)}
    if scenario.shape == "no-dates":
        page = {field: column for field, column in page.items() if field not in ("death_date", "burial_date")}
    section = {
        "path": f"{office.name}.csv",
        "calendar": office.calendar,
        "columns": {field: header for field, (header, _) in page.items() if field in get_args(FieldName)},
    }
    if office.stillbirths:
        section["exclude"] = office.stillbirths
    return pa.table({header: texts_to_arrow(cells.tolist()) for header, cells in page.values()}), section


def _censuses(deaths: int, districts: Texts, shares: NDArray[np.float64]) -> pa.Table:
    yearly = deaths * DAYS_A_YEAR / (LAST_DAY - FIRST_DAY + 1)
    cells = [(age, sex, place) for place in districts for sex in SEXES for age in CENSUS_AGES]
    columns = {
        name: texts_to_arrow([str(cell[position]) for cell in cells])
        for position, name in enumerate(("age", "sex", "place"))
    }
    for name, years in (("population1", -YEARS_TO_CENSUS), ("population2", YEARS_TO_CENSUS)):
        nation = np.concatenate([census(male, yearly, years) for male in SEXES.values()])
        columns[name] = to_arrow(np.ceil(np.outer(shares, nation).ravel()).astype(np.int64))
    return pa.table(columns)


def _study(registers: dict[str, Any]) -> dict[str, Any]:
    def written(day: float) -> str:
        return format_day(day_date(round(day)), "jalali")

    middle, gap = (FIRST_DAY + LAST_DAY) / 2, YEARS_TO_CENSUS * DAYS_A_YEAR
    return {
        "name": f"invented-{YEAR}",
        "period": {"from": written(FIRST_DAY), "to": written(LAST_DAY), "calendar": "jalali"},
        "national_id": "iran",
        "strata": ["sex"],
        "population": {
            "path": "population.csv",
            "dates": [written(middle - gap), written(middle + gap)],
            "calendar": "jalali",
        },
        "registers": registers,
    }


def _truth(
    scenario: Scenario, deaths: Deaths, patterns: NDArray[np.int64], lists: list[str]
) -> dict[str, Any]:
    counts = np.bincount(patterns[deaths.in_scope], minlength=1 << len(lists)).tolist()
    overlap = {pattern_name(pattern, len(lists)): count for pattern, count in enumerate(counts) if pattern}
    return {
        "deaths": scenario.deaths,
        **{sex: int((deaths.in_scope & (deaths.male == male)).sum()) for sex, male in SEXES.items()},
        "unregistered": counts[0],
        "registers": lists,
        "overlap": dict(sorted(overlap.items())),
        "life_expectancy": {
            sex: round(stable_population(male).life_expectancy, 2) for sex, male in SEXES.items()
        },
        "scenario": asdict(scenario) | {"situations": list(scenario.situations)},
    }
