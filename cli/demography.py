"""The demographer's commands on tables by age."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from undercount.cli.options import AsJson, Report, Seed
from undercount.cli.sheet_view import (
    PANEL,
    age_span,
    check_between,
    give,
    names_in,
    numbers_in,
)

commands = typer.Typer()

Years = Annotated[float, typer.Option(metavar="N", help="How many years the table's deaths are of.")]


@commands.command(rich_help_panel=PANEL)
def completeness(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Columns: age, deaths, and population (or population1 and population2); "
            "optionally sex and yearly net_migration.",
        ),
    ],
    method: Annotated[
        Literal["brass", "preston-coale", "ggb", "seg", "seg-delta", "ggb-seg"],
        typer.Option(help="brass and preston-coale take one census; the others need two."),
    ] = "brass",
    ages: Annotated[
        str | None,
        typer.Option(
            metavar="15-55",
            help="First and last age group to fit. By default 5-65 for brass, "
            "15-60 for preston-coale, else 15-55.",
        ),
    ] = None,
    dates: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="D1 D2",
            help="Of the two censuses, as dates or decimal years. With one census: its date, then the middle "
            "of the deaths' period.",
        ),
    ] = None,
    open_age_expectancy: Annotated[
        float | None,
        typer.Option(
            metavar="E", help="Life expectancy at the open age. By default from the corrected rates."
        ),
    ] = None,
    fit: Annotated[
        Literal["group_means", "sd_ratio", "ols", "orthogonal"] | None,
        typer.Option(help="How the line is drawn. By default group_means for brass, else sd_ratio."),
    ] = None,
    entries: Annotated[
        Literal["arithmetic", "geometric"] | None,
        typer.Option(help="The mean that gives entries at an exact age in brass. By default arithmetic."),
    ] = None,
    summary: Annotated[
        Literal["mean", "median", "trimean"] | None,
        typer.Option(help="Of the ratios by age. By default trimean for preston-coale, else mean."),
    ] = None,
    growth_rate: Annotated[
        float | None, typer.Option(metavar="R", help="For preston-coale, such as 0.025. By default Brass's.")
    ] = None,
    years: Years = 1,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Measure how complete death registration is, from the age structure.

    Example: undercount completeness examples/markazi.csv --method brass
    """
    from undercount.demography.methods.completeness import Settings
    from undercount.demography.tables import mortality

    check_between("--open-age-expectancy", open_age_expectancy, 0, 60)
    check_between("--growth-rate", growth_rate, -0.2, 0.2)
    check_between("--years", years, 0.001, 100)
    settings = Settings(
        method, age_span(ages, "--ages"), fit, entries, summary, growth_rate, open_age_expectancy
    )
    give(mortality.completeness(table, settings, dates, years), [table], as_json, report)


@commands.command("life-table", rich_help_panel=PANEL)
def life_table(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Columns: age, population, deaths; optionally sex.")
    ],
    method: Annotated[
        Literal["abridged", "hsieh"],
        typer.Option(help="hsieh is continuous, and needs ages 0 and 1-4 apart."),
    ] = "abridged",
    sex: Annotated[
        Literal["male", "female", "both"] | None,
        typer.Option(help="Whose table it is, for the years lived by children who die. By default both."),
    ] = None,
    completeness: Annotated[
        float, typer.Option(metavar="C", help="The share of deaths at 5 and over that was registered.")
    ] = 1,
    completeness_interval: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Its 95% interval, which widens that of life expectancy."),
    ] = None,
    child_completeness: Annotated[float, typer.Option(metavar="C", help="The same share under age 5.")] = 1,
    births: Annotated[
        float | None, typer.Option(metavar="N", help="For hsieh: the births in the years of the deaths.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="AGE,...", help="For hsieh: also give the curve at these ages.")
    ] = None,
    years: Years = 1,
    seed: Seed = 0,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Turn deaths and population into a life table, with an interval for life expectancy.

    Example: undercount life-table examples/markazi.csv --completeness 0.877
    """
    from undercount.demography.methods.life_table import Correction
    from undercount.demography.tables import mortality

    check_between("--years", years, 0.001, 100)
    check_between("--births", births, 0)
    answer = mortality.life_tables(
        table,
        continuous=method == "hsieh",
        sex=sex,
        years=years,
        correction=Correction(completeness, completeness_interval, child_completeness),
        births=births,
        at=numbers_in(at, "--at"),
        seed=seed,
    )
    give(answer, [table], as_json, report)


@commands.command(rich_help_panel=PANEL)
def ages(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Columns: age, and population (with sex, if known), or males and females, "
            "or population1 and population2.",
        ),
    ],
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="Check this column of counts, such as deaths.")
    ] = None,
    myers_ages: Annotated[
        str | None, typer.Option(metavar="10-89", help="The whole decades for Myers' index.")
    ] = None,
    dates: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="D1 D2", help="Of two censuses, a multiple of five years apart."),
    ] = None,
    child_years: Annotated[
        str | None,
        typer.Option(metavar="L0,L5", help="Years lived per birth at 0-4 and 5-9. By default 4.75,4.73."),
    ] = None,
    standard: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A standard life table (age, l). By default Coale-Demeny West."),
    ] = None,
    fitted: Annotated[
        str | None, typer.Option("--ages", metavar="10-70", help="First and last age group of the logit fit.")
    ] = None,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Check reported ages: Whipple, Myers, the UN age-sex index and census survival ratios.

    Example: undercount ages examples/invented_ages.csv
    """
    from undercount.demography.tables import ages as work

    answer = work.ages(
        table,
        column=column,
        myers_ages=age_span(myers_ages, "--myers-ages"),
        dates=dates,
        child_years=tuple(numbers_in(child_years, "--child-years")),
        standard=standard,
        fitted_ages=age_span(fitted, "--ages"),
    )
    give(answer, [table, standard], as_json, report)


@commands.command(rich_help_panel=PANEL)
def apc(
    table: Annotated[
        Path,
        typer.Argument(metavar="TABLE", help="Columns: age, period, events, exposure; a row for each cell."),
    ],
    family: Annotated[
        Literal["poisson", "logit", "linear"], typer.Option(help="Model the log rate, the logit or the rate.")
    ] = "poisson",
    omit: Annotated[
        Literal["last", "first"], typer.Option(help="The level that the coding omits. Effects depend on it.")
    ] = "last",
    scale: Annotated[
        Literal["pearson", "deviance", "none"],
        typer.Option(help="Of the errors shown. JSON holds all three."),
    ] = "pearson",
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Separate age, period and cohort effects, by the intrinsic estimator.

    Example: undercount apc examples/smoking_apc.csv --report smoking.html
    """
    from undercount.demography.tables.rates import cohorts

    give(cohorts(table, family, omit, scale), [table], as_json, report)


@commands.command(rich_help_panel=PANEL)
def rates(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Columns: events, exposure and any factors; or events1, exposure1, events0, exposure0.",
        ),
    ],
    by: Annotated[
        str | None,
        typer.Option(metavar="FACTOR,...", help="The model's factors. By default every other column."),
    ] = None,
    compare: Annotated[
        str | None,
        typer.Option(metavar="FACTOR", help="Whose levels get ratios and SMRs. By default the last but age."),
    ] = None,
    reference: Annotated[
        list[str] | None,
        typer.Option(metavar="FACTOR=LEVEL", help="A factor's reference level. By default its first."),
    ] = None,
    per: Annotated[
        int, typer.Option(metavar="N", min=1, help="Show rates per this much exposure. JSON is per 1.")
    ] = 100_000,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Give rates with intervals, their ratios, SMRs and a Poisson regression.

    Example: undercount rates examples/invented_rates.csv --compare area
    """
    from undercount.demography.tables import rates as work

    factors = None if by is None else names_in(by)
    give(work.rates(table, factors, compare, reference or [], per), [table], as_json, report)
