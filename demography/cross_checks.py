"""A run's demographic cross-checks: a second route to completeness, rates, a life table and small places."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.demography.methods.completeness import Settings
from undercount.demography.methods.results import Floats, Integers, plain
from undercount.demography.methods.study.corrected import Deaths, correction_factors, death_rates, life_tables
from undercount.demography.methods.study.inputs import Censuses, Unseen
from undercount.demography.methods.study.places import place_completeness
from undercount.demography.methods.study.two_routes import compare_routes
from undercount.demography.methods.study.unseen_shares import spread_unknown
from undercount.demography.population_file import read_population
from undercount.demography.tables.age_table import decimal_year
from undercount.linkage.people.counting import count_people
from undercount.schemas.arrays import distinct, to_numpy
from undercount.schemas.calendars import period_days
from undercount.schemas.links import Linkage
from undercount.schemas.study import Study
from undercount.schemas.wording import Message

FORMAT_VERSION = 1
FITTED_AGES = (15, 65)
MOST_UNKNOWN = 0.5  # the share of people without an age, a sex or a place, above which it is not used
NOTABLE_UNKNOWN = 0.05
FARTHEST_CENSUS_YEARS = 1.0


@dataclass(frozen=True)
class _Counted:
    """The people who count. A code is a position among the names, where the empty name means unknown."""

    pattern: Integers
    n_patterns: int
    age: Floats
    sex: Integers  # 0 male, 1 female, 2 unknown
    places: list[str]
    place: Integers
    weight: Floats | None

    def tally(self, group: Integers, groups: int) -> Floats:
        cells = np.bincount(group * self.n_patterns + self.pattern, minlength=groups * self.n_patterns)
        return cells.reshape(groups, -1).astype(float)

    def odds_unseen(self, group: Integers, groups: int) -> Floats | None:
        """By the weights. One imagined person with everyone's odds speaks for an empty group."""
        if self.weight is None:
            return None
        known, odds = (group >= 0) & (group < groups), self.weight - 1
        unseen, seen = (np.bincount(group[known], each, groups) for each in (odds[known], None))
        return (unseen + odds.mean()) / (seen + 1)


def cross_check(
    records: pa.Table,
    linkage: Linkage,
    study: Study,
    estimate: dict[str, Any],
    seed: int,
    *,
    people: pa.Table | None = None,
    weights: NDArray[np.floating] | None = None,
) -> dict[str, Any] | None:
    """None without a table of population. `people` is `count_people`'s table, if it is at hand.

    `weights` are the deaths that each of them stands for. Without them the unregistered are shared out by
    each group's own overlaps.

    Only an unusable population file raises. Whatever else has no answer is null, with a reason or a warning.
    """
    censuses = read_population(study)
    if censuses is None:
        return None
    if people is None:
        people = count_people(records, linkage, study, ()).people
    counted = _counted(people, weights, len(study.registers))
    result: dict[str, Any] = {"format_version": FORMAT_VERSION, "censuses": len(censuses.counts)}
    result["reason"] = _obstacle(study, censuses, counted)
    if result["reason"] is None:
        result |= _check(study, censuses, counted, _unseen(estimate), np.random.default_rng(seed))
    return plain(result)


def _counted(people: pa.Table, weights: NDArray[np.floating] | None, n_lists: int) -> _Counted:
    statuses, status = distinct(people["status"])
    rows = np.array([name == "counted" for name in statuses], dtype=bool)[status]
    sexes, sex = distinct(people["sex"])
    places, place = distinct(people["place"])
    return _Counted(
        pattern=to_numpy(people["pattern"])[rows].astype(np.int64),
        n_patterns=1 << n_lists,
        age=to_numpy(people["age"], np.nan)[rows].astype(float),
        sex=np.array([{"male": 0, "female": 1}.get(name, 2) for name in sexes], dtype=np.int64)[sex[rows]],
        places=places,
        place=place[rows].astype(np.int64),
        weight=None if weights is None else weights[rows].astype(float),
    )


def _youngest(study: Study, censuses: Censuses) -> int:
    return max(int(censuses.age[0]), study.exclude_ages.end + 1 if study.exclude_ages else 0)


def _obstacle(study: Study, censuses: Censuses, counted: _Counted) -> Message | None:
    if study.period is None:
        return Message("The study has no period, so its deaths cannot be turned into rates.")
    if censuses.sexes in (("male",), ("female",)):
        return Message("The population is of one sex only. Give both, or leave out the column of sex.")
    if (study.exclude_ages and study.exclude_ages.start) or (
        censuses.age >= _youngest(study, censuses)
    ).sum() < 3:
        return Message("The study excludes ages that these methods need.")
    if not len(counted.age) or np.isnan(counted.age).mean() > MOST_UNKNOWN:
        return Message("Too few of the registered deaths have an age.")
    return None


def _unseen(estimate: dict[str, Any]) -> Unseen | None:
    headline, seen = estimate["headline"], estimate["n_observed"]
    if headline["total"] is None or None in (headline["interval"] or [None]):
        return None
    by_sex: dict[str, float] = {}
    for stratum in headline.get("strata") or ():
        if (sex := stratum["stratum"].get("sex")) and stratum["unregistered"] is not None:
            by_sex[sex] = by_sex.get(sex, 0.0) + stratum["unregistered"]
    low, high = headline["interval"]
    return Unseen(max(headline["total"] - seen, 1e-6), (low - seen, high - seen), by_sex)


def _check(
    study: Study, censuses: Censuses, counted: _Counted, unseen: Unseen | None, generator: np.random.Generator
) -> dict[str, Any]:
    assert study.period and study.population
    first_day, last_day = period_days(study.period)
    start, end = decimal_year(first_day), decimal_year(last_day + timedelta(days=1))
    years, middle = ((last_day - first_day).days + 1) / 365.25, (start + end) / 2
    growth, chosen, lists = study.population.growth_rate, study.population.ages, tuple(study.registers)
    if (counted.sex == 2).mean() > MOST_UNKNOWN:
        censuses = censuses.sexes_together()

    # Deaths at ages below the population's first group are kept until the unregistered have been shared out.
    all_ages = np.union1d([0], censuses.age)
    kept = all_ages >= _youngest(study, censuses)
    age = all_ages[kept]
    first, last = (chosen.start, chosen.end) if chosen else FITTED_AGES
    from_age = int(age[min(int(np.searchsorted(age, max(first, 5))), len(age) - 1)])
    by_pattern = _by_sex_and_age(counted, all_ages, len(censuses.sexes))
    odds = _odds_by_sex_and_age(counted, all_ages, len(censuses.sexes))
    factor, draws = correction_factors(
        all_ages, censuses.sexes, by_pattern, unseen, from_age, generator, odds
    )
    exposure = years * censuses.moved(censuses.counts, middle, growth)[:, -len(age) :]
    deaths = Deaths(
        age, censuses.sexes, years, exposure, by_pattern[:, kept], factor[:, kept], draws[..., kept]
    )
    settings = Settings("brass", (from_age, min(last, int(age[-2]))), growth_rate=growth)
    settings = replace(settings, open_age_expectancy=study.population.open_age_expectancy)
    result = {
        "years": years,
        "fitted_ages": settings.ages,
        "corrected": unseen is not None,
        "completeness": compare_routes(deaths, censuses, lists, settings, from_age, middle),
        "rates": death_rates(deaths, generator),
        "life_tables": life_tables(deaths, generator),
        "places": [],
    }
    if unseen:
        living = {
            place: years * float(censuses.moved(n, middle, growth)) for place, n in censuses.places.items()
        }
        result["places"] = _places(counted, lists, unseen, living, generator)
    return result | {"warnings": _warnings(result, counted, censuses, middle, growth)}


def _by_sex_and_age(counted: _Counted, age: Integers, n_sexes: int) -> Floats:
    """(sex, age, pattern), with the people of unknown age or sex shared out."""
    groups = len(age)
    group = np.where(np.isnan(counted.age), groups, np.searchsorted(age, counted.age, side="right") - 1)
    counts = counted.tally(counted.sex * (groups + 1) + group, 3 * (groups + 1)).reshape(3, groups + 1, -1)
    if n_sexes == 1:
        counts = counts.sum(axis=0, keepdims=True)
    else:
        everyone = counts[:2].sum(axis=1)
        by_age = [spread_unknown(counts[:2, at], counts[2, at], everyone) for at in range(groups + 1)]
        counts = np.stack(by_age, axis=1)
    everyone = counts[:, :-1].sum(axis=0)
    return np.array([spread_unknown(sex[:-1], sex[-1], everyone) for sex in counts])


def _odds_by_sex_and_age(counted: _Counted, age: Integers, n_sexes: int) -> Floats | None:
    group = np.searchsorted(age, counted.age, side="right") - 1 + len(age) * counted.sex * (n_sexes - 1)
    odds = counted.odds_unseen(np.where(np.isnan(counted.age), -1, group), n_sexes * len(age))
    return None if odds is None else odds.reshape(n_sexes, -1)


def _places(
    counted: _Counted,
    lists: tuple[str, ...],
    unseen: Unseen,
    person_years: dict[str, float],
    generator: np.random.Generator,
) -> list[dict[str, Any]]:
    counts = counted.tally(counted.place, len(counted.places))
    order = sorted((at for at, name in enumerate(counted.places) if name), key=counted.places.__getitem__)
    known = counts[order]
    unplaced = counts.sum(axis=0) - known.sum(axis=0)
    if unplaced.sum() > MOST_UNKNOWN * counts.sum():
        return []
    names = [counted.places[at] for at in order]
    odds = counted.odds_unseen(counted.place, len(counted.places))
    odds = None if odds is None else odds[order]
    return place_completeness(names, known, unplaced, lists, unseen, person_years, generator, odds)


def _warnings(
    result: dict[str, Any], counted: _Counted, censuses: Censuses, middle: float, growth: float | None
) -> list[Message]:
    warnings = []
    if not result["corrected"]:
        warnings.append(Message("There is no capture-recapture estimate, so nothing here is corrected."))
    if result["completeness"][0]["agree"] is False:
        warnings.append(
            Message(
                "The two routes disagree. Either the lists depend on each other in a way that their overlaps "
                "cannot show, or the population is miscounted, has migrated, or is not the one that the "
                "registers serve."
            )
        )
    if (share := float(np.isnan(counted.age).mean())) > NOTABLE_UNKNOWN:
        warnings.append(
            Message("{share:.0%} of the dead have no age, and are spread like the rest.", share=share)
        )
    if (share := float((counted.sex == 2).mean())) > NOTABLE_UNKNOWN and len(censuses.sexes) == 2:
        warnings.append(
            Message("{share:.0%} of the dead have no sex, and are spread like the rest.", share=share)
        )
    away = max(censuses.dates[0] - middle, middle - censuses.dates[-1]) if censuses.dates else 0.0
    if away > FARTHEST_CENSUS_YEARS and len(censuses.dates) == 1 and growth is None:
        warning = Message(
            "The census is {years:.1f} years from the middle of the period, and rates use it as it is. "
            "Give a growth rate or a second census.",
            years=away,
        )
        warnings.append(warning)
    elif away > FARTHEST_CENSUS_YEARS:
        warnings.append(Message("The population is projected {years:.1f} years from its census.", years=away))
    return warnings
