"""A study's estimate: the overlap table's, with what only the study can add."""

from typing import TYPE_CHECKING, Any

from undercount.estimation.capture.notices import Notice
from undercount.estimation.capture.summary import Question, add_warnings, one_thread, plain, table_answer
from undercount.estimation.people.figures import OnWeights, PeopleEstimate, estimate_people
from undercount.schemas.calendars import period_days
from undercount.schemas.study import Study
from undercount.schemas.threads import Each, in_turn
from undercount.schemas.wording import Message

if TYPE_CHECKING:
    from undercount.linkage.people.counting import Counted

DAYS_IN_A_YEAR = 365.25


def estimate_study(
    counted: "Counted", study: Study, seed: int, each: Each = in_turn, on_weights: OnWeights | None = None
) -> PeopleEstimate:
    """Its `result` is the contents of `estimate.json`."""
    found = estimate_people(
        counted.table,
        counted.profiles,
        counted.strata,
        counted.deaths,
        model=study.model,
        seed=seed,
        each=each,
        on_weights=on_weights,
    )
    result, ages = found.result, study.exclude_ages
    result["excluded_ages"] = ages and {"from": ages.start, "to": ages.end}
    result["rates"] = plain(_death_rates(result, study))
    result["coverage"] = counted.coverage.described()
    if "linkage" in result:
        result["linkage"]["missed_links_measured"] = plain(counted.allowance.described())
    result["thin_records"] = plain(_with_thin_records(result, counted, study, seed))
    # What the registers cover comes first, since it decides how the rest is read.
    add_warnings(result, [Notice(*finding) for finding in counted.coverage.findings()], first=True)
    add_warnings(result, _about_thin_records(result))
    return found


def _with_thin_records(
    result: dict[str, Any], counted: "Counted", study: Study, seed: int
) -> dict[str, Any] | None:
    """They say too little for the model of people, so they move the headline as they move the table's."""
    if counted.table_with_thin is None:
        return None
    question = Question.about(counted.table_with_thin, study.model, seed)
    people, headline = int(question.modelled.counts.sum()) - result["n_observed"], result["headline"]
    if any(warning["code"] == "copied_lists" for warning in headline["warning_details"]):
        # The table's model would take a record that each copy holds for several people missed by the rest.
        other, factor = headline, 1 + people / max(result["list_sizes"])
    else:
        with one_thread():
            other = table_answer(question).figures
        factor = headline["total"] / headline["from_table"]["total"] if headline["total"] else 1.0
    return {
        "people": people,
        "total": other["total"] and other["total"] * factor,
        "interval": other["interval"] and [limit * factor for limit in other["interval"]],
    }


def _about_thin_records(result: dict[str, Any]) -> list[Notice]:
    thin, interval = result["thin_records"], result["headline"]["interval"]
    if not interval or not thin or not thin["total"] or interval[0] <= thin["total"] <= interval[1]:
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
