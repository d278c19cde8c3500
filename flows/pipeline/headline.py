"""A study's estimate: the overlap table's, with what only the study can add."""

from typing import TYPE_CHECKING, Any

from undercount.estimation.capture.notices import Notice
from undercount.estimation.capture.summary import add_warnings, estimate, plain
from undercount.schemas.calendars import period_days
from undercount.schemas.study import Study
from undercount.schemas.wording import Message

if TYPE_CHECKING:
    from undercount.linkage.people.counting import Counted

DAYS_IN_A_YEAR = 365.25


def estimate_study(counted: "Counted", study: Study, seed: int) -> dict[str, Any]:
    """The contents of `estimate.json`."""
    result = estimate(counted.table, model=study.model, seed=seed)
    ages = study.exclude_ages
    result["excluded_ages"] = ages and {"from": ages.start, "to": ages.end}
    result["rates"] = plain(_death_rates(result, study))
    result["thin_records"] = None
    if counted.table_with_thin is not None:
        other = estimate(counted.table_with_thin, methods=(), model=study.model, seed=seed)
        result["thin_records"] = {
            "people": other["n_observed"] - result["n_observed"],
            "total": other["headline"]["total"],
            "interval": other["headline"]["interval"],
        }
        add_warnings(result, _about_thin_records(result))
    return result


def _about_thin_records(result: dict[str, Any]) -> list[Notice]:
    thin, interval = result["thin_records"], result["headline"]["interval"]
    if not interval or not thin["total"] or interval[0] <= thin["total"] <= interval[1]:
        return []
    message = Message(
        "Records with too little to link on ({count:,}) are left out. Counted as people whom no other list "
        "holds, they would move the total to {total:,.0f}.",
        count=thin["people"],
        total=thin["total"],
    )
    return [Notice("thin_records", message)]


def _death_rates(result: dict[str, Any], study: Study) -> dict[str, Any] | None:
    """Crude rates per 1,000 people a year. With no period, the deaths are taken to be one year's."""
    if study.population is None or study.population.total is None:
        return None
    years = 1.0
    if study.period:
        first, last = period_days(study.period)
        days = (last - first).days + 1
        years = days / DAYS_IN_A_YEAR
        if abs(days - round(years) * DAYS_IN_A_YEAR) < 1 and round(years):
            years = float(round(years))  # a calendar year is one year, leap or not
    per_death = 1000 / (study.population.total * years)
    total, interval = result["headline"]["total"], result["headline"]["interval"]
    return {
        "population": study.population.total,
        "years": years,
        "registered_per_1000": result["n_observed"] * per_death,
        "corrected_per_1000": total and total * per_death,
        "interval": interval and [limit * per_death for limit in interval],
        "by_register": {
            name: size * per_death for name, size in zip(result["lists"], result["list_sizes"], strict=True)
        },
    }
