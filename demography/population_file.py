"""A study's table of population by age and sex."""

import numpy as np

from undercount.demography.methods.age_groups import (
    abridged_bounds,
    check_counts,
    five_year_bounds,
    merge_groups,
)
from undercount.demography.methods.results import Floats
from undercount.demography.methods.study.inputs import Censuses
from undercount.demography.tables.age_table import census_columns, read_by_age, read_date
from undercount.demography.tables.count_table import CountTable
from undercount.linkage.registers.places import read_places
from undercount.schemas.calendars import FIRST_GREGORIAN_YEAR, period_calendar
from undercount.schemas.errors import InputError
from undercount.schemas.study import Population, Study
from undercount.schemas.text import fold


def read_population(study: Study) -> Censuses | None:
    """None where the study names no table. Single years are merged into 0, 1-4, 5-9, ..."""
    settings = study.population
    if settings is None or settings.path is None:
        return None
    table = CountTable(settings.path, ("age", "sex", "population", "population1", "population2"))
    columns = census_columns(table)
    names = [column for column in columns if column != "net_migration"]
    places = table.texts("place") if table.find("place") else None
    found = read_by_age(table, columns, places=places)
    with table.blamed():
        five_year_bounds(found.age)
        age = abridged_bounds(found.age)
        dates = _dates(study, settings, len(names))

    def by_sex(name: str) -> Floats:
        counts = [sex.get(name, np.zeros(len(found.age))) for sex in found.sexes.values()]
        return merge_groups(found.age, np.array(counts), age)

    counts = np.array([by_sex(name) for name in names])
    for name, census in zip(names, counts, strict=True):
        for sex, people in zip(found.sexes, census, strict=True):
            with table.blamed(None if sex == "both" else f"{sex} rows"):
                check_counts(age, people, name, zero_allowed=False)
    totals = _place_totals(study, table, places, names) if places else {}
    return Censuses(age, tuple(found.sexes), counts, by_sex("net_migration"), dates, totals)


def _dates(study: Study, settings: Population, censuses: int) -> tuple[float, ...]:
    if len(settings.dates) != censuses and (settings.dates or censuses == 2):
        raise InputError(
            f"The table holds {'two censuses' if censuses == 2 else 'one census'}, "
            f"and `population.dates` has {len(settings.dates)} of their dates",
            "Give a date for each in the study file, as in `dates: [2011-10-24, 2016-09-24]`.",
        )
    # A year such as 1440 may be Jalali or Hijri; the period's own calendar settles it.
    local = period_calendar(study.period) if study.period else "gregorian"
    dates = []
    for text in settings.dates:
        follows_period = local != "gregorian" and fold(text)[:4] < str(FIRST_GREGORIAN_YEAR)
        dates.append(read_date(text, settings.calendar or (local if follows_period else None)))
    if len(dates) == 2 and dates[0] >= dates[1]:
        raise InputError("The second of `population.dates` is not later than the first", "Swap them.")
    return tuple(dates)


def _place_totals(study: Study, table: CountTable, places: list[str], names: list[str]) -> dict[str, Floats]:
    if table.find(names[0]):
        people = np.column_stack([table.numbers(name) for name in names])
    else:
        people = (table.numbers("males") + table.numbers("females"))[:, None]
    sexes = np.array(table.sexes())
    if (sexes != "both").any():
        people = people * (sexes != "both")[:, None]
    gazetteer = read_places(study)
    labels = {text: gazetteer.name_of(text) for text in set(places)}
    totals: dict[str, Floats] = {}
    for text, row in zip(places, people, strict=True):
        if label := labels[text]:
            totals[label] = totals.get(label, 0) + row
    return {place: total for place, total in totals.items() if total.all()}
