"""The people who died, as they really were."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from undercount.schemas.calendars import day_span
from undercount.simulation import names
from undercount.simulation.mortality import DAYS_A_YEAR, draw_sex_and_age
from undercount.simulation.scenario import Scenario

YEAR = 1399  # Jalali; a leap year
FIRST_DAY, LAST_DAY = (int(day) for day in day_span(YEAR, 0, 0, "jalali")[:2])
FRINGE_DAYS = 7  # registers also hold the deaths of a few days either side of the year
STILLBIRTHS = 0.012  # for each death
WITH_ORIGIN = 0.14
IN_LOCAL_CLANS = 0.12
CLANS_PER_DISTRICT = 25

Numbers = NDArray[np.int64]


@dataclass(frozen=True)
class Deaths:
    """An entry for each person. Names are positions in their pools, and dates are days since 1970."""

    in_scope: NDArray[np.bool_]
    stillborn: NDArray[np.bool_]
    male: NDArray[np.bool_]
    age_days: Numbers
    died: Numbers
    buried: Numbers
    district: Numbers
    given: Numbers
    family: Numbers
    origin: Numbers  # -1 for none
    father: Numbers
    national_id: Numbers  # without the check digit
    fathers_id: Numbers
    household: Numbers  # shared by relatives who died together
    injured: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.died)

    def __getitem__(self, rows: NDArray) -> "Deaths":
        return Deaths(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def born(self) -> Numbers:
        return self.died - self.age_days

    @property
    def age(self) -> Numbers:
        return (self.age_days / DAYS_A_YEAR).astype(np.int64)


def invent_deaths(rng: np.random.Generator, scenario: Scenario, district_shares: NDArray) -> Deaths:
    # With no dates, nothing could tell a death outside the year from one in it.
    fringe = 0 if scenario.shape == "no-dates" else round(scenario.deaths * 2 * FRINGE_DAYS / 365)
    counts = [scenario.deaths, fringe, round(scenario.deaths * STILLBIRTHS)]
    kind, size = np.repeat(np.arange(3), counts), sum(counts)
    male, age_days = draw_sex_and_age(rng, size)
    age_days[kind == 2] = 0
    district = rng.choice(len(district_shares), size, p=district_shares)
    family = names.family_names().draw(rng, size)
    clans = rng.integers(len(names.family_names().share), size=(len(district_shares), CLANS_PER_DISTRICT))
    clan = clans[district, rng.choice(CLANS_PER_DISTRICT, size, p=names.zipf(CLANS_PER_DISTRICT, 2))]
    ids = rng.choice(10**9 - 10**6, 2 * size, replace=False) + 10**6
    deaths = Deaths(
        in_scope=kind == 0,
        stillborn=kind == 2,
        male=male,
        age_days=age_days,
        died=_days_of_death(rng, outside=kind == 1),
        buried=np.zeros(size, np.int64),
        district=district,
        given=draw_given(rng, male),
        family=np.where(rng.random(size) < IN_LOCAL_CLANS, clan, family),
        origin=np.where(rng.random(size) < WITH_ORIGIN, names.origins().draw(rng, size), -1),
        father=names.given_names(True).draw(rng, size),
        national_id=ids[:size],
        fathers_id=ids[size:],
        household=np.arange(size),
        injured=rng.random(size) < np.where((age_days > 365) & (age_days < 45 * 365), 0.35, 0.03),
    )
    _give_shape(rng, deaths, scenario)
    _form_households(rng, deaths)
    wait = rng.choice(4, size, p=[0.3, 0.5, 0.14, 0.06])
    wait = np.where(rng.random(size) < np.where(deaths.injured, 0.1, 0.01), rng.integers(4, 21, size), wait)
    deaths.buried[:] = deaths.died + wait[deaths.household]
    return deaths


def draw_given(rng: np.random.Generator, male: NDArray[np.bool_]) -> Numbers:
    return np.where(male, *(names.given_names(sex).draw(rng, len(male)) for sex in (True, False)))


def _days_of_death(rng: np.random.Generator, outside: NDArray[np.bool_]) -> Numbers:
    days = np.arange(FIRST_DAY, LAST_DAY + 1)
    winter = 1 + 0.12 * np.cos(2 * np.pi * (days - FIRST_DAY - 300) / len(days))
    beyond = rng.integers(1, FRINGE_DAYS + 1, len(outside))
    fringe = np.where(rng.random(len(outside)) < 0.5, FIRST_DAY - beyond, LAST_DAY + beyond)
    return np.where(outside, fringe, rng.choice(days, len(outside), p=winter / winter.sum()))


def _give_shape(rng: np.random.Generator, deaths: Deaths, scenario: Scenario) -> None:
    if scenario.shape == "same-name":
        men = rng.permutation(np.flatnonzero(deaths.male))[: len(deaths) // 10]
        deaths.given[men], deaths.family[men], deaths.origin[men] = 0, 0, -1
    if scenario.shape == "one-day":
        # An earthquake in one district, which kills a tenth of the year's dead.
        victims = rng.permutation(scenario.deaths)[: scenario.deaths // 10]
        deaths.died[victims], deaths.district[victims], deaths.injured[victims] = FIRST_DAY + 200, 0, True


def _form_households(rng: np.random.Generator, deaths: Deaths) -> None:
    """Make relatives of people whose ages already suit, so that the deaths still fit the population."""
    free, age = deaths.in_scope.copy(), deaths.age

    def recruit(suits: NDArray[np.bool_], share: float, size: int) -> Numbers:
        """Rows of `size` people: about `share` of those who suit, or as many as are left."""
        found = rng.permutation(np.flatnonzero(suits & free))
        chosen = found[: int(len(found) * share) // size * size]
        free[chosen] = False
        return chosen.reshape(-1, size)

    newborn = recruit(deaths.age_days < 28, 0.14, 2).ravel()
    older = recruit((age >= 1) & (age < 30), 0.01, 2).ravel()
    for chosen in (newborn, older):
        twins = chosen[np.argsort(deaths.age_days[chosen], kind="stable")].reshape(-1, 2)
        deaths.age_days[twins[:, 1]] = deaths.age_days[twins[:, 0]]
        deaths.national_id[twins[:, 1]] = deaths.national_id[twins[:, 0]] + 1
        _make_siblings(rng, deaths, twins)

    for size, share in ((2, 0.1), (3, 0.08), (5, 0.03)):
        children = recruit((age >= 1) & (age < 20), share, size)
        _make_siblings(rng, deaths, children)
        deaths.injured[children] = True
        for is_father in (True, False):
            parents = np.flatnonzero(free & (deaths.male == is_father) & (age >= 36) & (age < 58))
            parents = rng.permutation(parents)[: len(children) // 2]
            free[parents] = False
            theirs = children[: len(parents)]
            _die_together(deaths, parents, theirs[:, 0])
            if is_father:
                deaths.father[theirs] = deaths.given[parents, None]
                deaths.fathers_id[theirs] = deaths.national_id[parents, None]
                deaths.family[theirs] = deaths.family[parents, None]
                deaths.origin[theirs] = deaths.origin[parents, None]

    brothers = recruit((age >= 20) & (age < 40), 0.04, 2)
    _make_siblings(rng, deaths, brothers)
    deaths.injured[brothers] = True


def _make_siblings(rng: np.random.Generator, deaths: Deaths, siblings: Numbers) -> None:
    for position in range(1, siblings.shape[1]):
        younger, elders = siblings[:, position], siblings[:, :position]
        _die_together(deaths, younger, elders[:, 0])
        for trait in (deaths.family, deaths.origin, deaths.father, deaths.fathers_id):
            trait[younger] = trait[elders[:, 0]]
        while (taken := (deaths.given[elders] == deaths.given[younger, None]).any(axis=1)).any():
            deaths.given[younger[taken]] = draw_given(rng, deaths.male[younger[taken]])


def _die_together(deaths: Deaths, people: Numbers, relatives: Numbers) -> None:
    for trait in (deaths.died, deaths.district, deaths.household, deaths.injured):
        trait[people] = trait[relatives]
