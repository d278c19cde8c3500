"""The sheet of a death-distribution method."""

import math

import numpy as np

from undercount.demography.methods.completeness import Completeness, Method
from undercount.demography.methods.death_distribution import ExtinctGenerations, GrowthBalance
from undercount.demography.pages.sheet import Plot, Series, Sheet, Table, number, numbers, span, texts

METHOD_NAMES = {
    "brass": "Brass growth balance",
    "preston-coale": "Preston-Coale",
    "ggb": "Generalized growth balance",
    "seg": "Synthetic extinct generations",
    "seg-delta": "SEG-delta",
    "ggb-seg": "GGB-SEG",
}


def completeness_sheet(result: Completeness, others: dict[Method, float]) -> Sheet:
    recipe, moves = result.recipe, result.sensitivity
    choices = list(moves.by_ages[recipe.ages])
    tables = [
        Table(
            "How the answer moves with the ages and the " + ("fit" if result.balance else "summary"),
            {
                "Ages": [f"{first}-{last}" for first, last in moves.by_ages],
                **{name: numbers([row[name] for row in moves.by_ages.values()], ".1%") for name in choices},
            },
            chosen=list(moves.by_ages).index(recipe.ages),
        )
    ]
    for title, header, form, answers in (
        ("With other life expectancies at the open age", "Years", ".0f", moves.by_open_age_expectancy),
        ("With other growth rates", "Growth a year", ".2%", moves.by_growth_rate),
    ):
        if answers:
            columns = {
                header: numbers(list(answers), form),
                "Completeness": numbers([*answers.values()], ".1%"),
            }
            tables.append(Table(title, columns))
    names = [METHOD_NAMES[method] for method in others]
    tables.append(
        Table("By each method", {"Method": names, "Completeness": numbers([*others.values()], ".1%")})
    )
    plots = _balance_plots(result.balance) if result.balance else []
    if result.generations:
        plots.insert(0, _ratio_plot(result.generations, result.generations.summarise(recipe.summary)))
    return Sheet(METHOD_NAMES[recipe.method], _findings(result), tables, plots, result.warnings)


def _findings(result: Completeness) -> list[str]:
    recipe, figures = result.recipe, result.figures
    settings = [f"ages {recipe.ages[0]}-{recipe.ages[1]}"]
    if result.balance:
        settings.append(f"fit {recipe.fit}")
    if recipe.method == "brass":
        settings.append(f"{recipe.entries} entries")
    if result.generations:
        settings.append(f"{recipe.summary} of the ratios by age")
        settings.append(f"life expectancy {recipe.open_age_expectancy:.1f} years at the open age")
    used = f"Settings: {', '.join(settings)}."
    if math.isnan(result.completeness):
        return ["This method gives no completeness for this table.", used]
    findings = [
        f"Completeness at ages 5 and over: {result.completeness:.2%} "
        f"({span(result.sensitivity.range, '.0%')} with other ages and fits).",
        f"Corrected by {figures['K']:.4f}, the {number(figures['deaths_5_plus'])} deaths a year "
        "at those ages "
        f"become {number(figures['corrected_deaths_5_plus'])}. This is relative to the census, and says "
        "nothing of children.",
    ]
    if "growth_rate" in figures:
        findings.append(f"Growth rate: {figures['growth_rate']:.2%} a year.")
    if "census1_over_census2_coverage" in figures:
        coverage = figures["census1_over_census2_coverage"]
        findings.append(f"Coverage of the first census over that of the second: {coverage:.3f}.")
    return [*findings, used]


def _balance_plots(balance: GrowthBalance) -> list[Plot]:
    points, fitted = balance.points, balance.fitted
    line = balance.intercept + balance.slope * points.x
    # The young ages crowd together, so a point is labelled only if it stands clear of the last one that was.
    place = np.column_stack([values / (np.ptp(values) or 1) for values in (points.x, points.y)])
    labels, last = texts(points.age), 0
    for point in range(1, len(labels)):
        if np.abs(place[point] - place[last]).max() < 0.04:
            labels[point] = ""
        else:
            last = point
    return [
        Plot(
            "Growth balance. The points, labelled by age, should lie on the line.",
            "Death rate at this age and over",
            "Rate of entry",
            [
                Series("", points.x, line, "line", colour=1),
                Series("not fitted", points.x, points.y, "rings", colour=0, labels=labels),
                Series("fitted", points.x[fitted], points.y[fitted], "dots", colour=0),
            ],
        ),
        Plot(
            "Residuals by age. A curve means a broken assumption.",
            "Age",
            "Distance from the line",
            [
                Series("not fitted", points.age, points.y - line, "rings", colour=0),
                Series("fitted", points.age[fitted], (points.y - line)[fitted], "dots", colour=0),
            ],
            level=0,
        ),
    ]


def _ratio_plot(generations: ExtinctGenerations, summary: float) -> Plot:
    age, ratios, fitted = generations.age, generations.ratio_by_age, generations.fitted
    return Plot(
        "Completeness by age group. It should be flat.",
        "Age",
        "Rebuilt from deaths, over counted",
        [
            Series("not used", age, ratios, "rings", colour=0),
            Series("used", age[fitted], ratios[fitted], "dots", colour=0),
            Series("summary", age[fitted], np.full(fitted.sum(), summary), "line", colour=1),
        ],
    )
