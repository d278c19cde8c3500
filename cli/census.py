"""The commands on census coverage."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from undercount.cli.options import AsJson, Report, Seed, switch
from undercount.cli.sheet_view import PANEL, check_between, give, names_in

commands = typer.Typer()
census = typer.Typer(
    help="Measure how many people a census missed.\n\n"
    "Example: undercount census dual-system examples/invented_survey.csv --census "
    "examples/invented_census.csv",
    no_args_is_help=True,
)
commands.add_typer(census, name="census", rich_help_panel=PANEL)


@census.command()
def analysis(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Columns: base, deaths, census; optionally births, immigrants, emigrants. "
            "Others name the cohort.",
        ),
    ],
    migration_error: Annotated[
        float, typer.Option(metavar="SHARE", help="How far the scenarios move each flow of migrants.")
    ] = 0.25,
    vital_error: Annotated[
        float, typer.Option(metavar="SHARE", help="How far they move births and deaths.")
    ] = 0,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Compare the census with what births, deaths and migration imply (demographic analysis).

    Example: undercount census analysis examples/invented_cohorts.csv
    """
    from undercount.demography.tables import census as work

    check_between("--migration-error", migration_error or None, 0, 2)
    check_between("--vital-error", vital_error or None, 0, 1)
    give(work.analysis(table, migration_error, vital_error), [table], as_json, report)


@census.command("dual-system")
def dual_system(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="The survey. Columns: stratum, cluster, poststratum, weight, e_total, e_correct, "
            "and nonmovers, "
            "outmovers and inmovers, each with its NAME_matched.",
        ),
    ],
    counts: Annotated[
        Path | None,
        typer.Option(
            "--census",
            metavar="FILE",
            help="Columns: poststratum, census; optionally not_matchable, sex, age, "
            "sex_ratio and covariates.",
        ),
    ] = None,
    procedure: Annotated[
        Literal["A", "B", "C"], typer.Option(case_sensitive=False, help="How movers are counted and matched.")
    ] = "C",
    variance: Annotated[
        Literal["jackknife", "bootstrap", "random-groups", "delta"],
        typer.Option(help="How errors are found."),
    ] = "jackknife",
    sex_ratio: Annotated[
        float | None, typer.Option(metavar="R", help="True men per woman, to correct for correlation bias.")
    ] = None,
    logistic: Annotated[
        str | None,
        typer.Option(metavar="COLUMN,...", help="Model the rates on these columns of the census file."),
    ] = None,
    areas: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For synthetic estimates. Columns: area, poststratum, census."),
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Estimate the population from a post-enumeration survey's P and E samples.

    Example: undercount census dual-system examples/invented_survey.csv --census examples/invented_census.csv
    """
    from undercount.demography.tables.coverage import coverage

    answer = coverage(
        table,
        census_path=counts,
        areas_path=areas,
        procedure=procedure,
        variance=variance,
        logistic=names_in(logistic),
        sex_ratio=sex_ratio,
        seed=seed,
    )
    give(answer, [table, counts, areas], as_json, report)


@census.command("triple-system")
def triple_system(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A 0/1 column for each of three lists, then `count`.")
    ],
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Fit three lists with dependence and with unequal catchability (quasi-symmetry).

    Example: undercount census triple-system examples/gorgan.csv
    """
    from undercount.demography.tables.census import three_lists

    give(three_lists(table), [table], as_json, report)


@census.command()
def smooth(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Columns: area, estimate, variance (or se); optionally census and covariates.",
        ),
    ],
    method: Annotated[
        Literal["reml", "ml", "moments"], typer.Option(help="How the variance between areas is estimated.")
    ] = "reml",
    factors: Annotated[
        str | None, typer.Option(metavar="COLUMN,...", help="Covariates whose values are labels.")
    ] = None,
    covariates: Annotated[
        str | None, typer.Option(metavar="COLUMN,...", help="Covariates whose values are amounts.")
    ] = None,
    by_size: Annotated[
        bool, switch("--by-size", "Let an area's own variance fall as 1 / its census count.")
    ] = False,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Smooth small areas' estimates by the Fay-Herriot model.

    Example: undercount census smooth examples/invented_areas.csv --factors region
    """
    from undercount.demography.tables.census import smoothing

    give(smoothing(table, method, names_in(factors), names_in(covariates), by_size), [table], as_json, report)


@census.command()
def rake(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A row for each cell: its labels, and `count`.")
    ],
    target: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=N,...", help="A margin's totals, in the order its labels first appear."),
    ] = None,
    margin: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A margin in a table: some of the labels, and `count`."),
    ] = None,
    fit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TERM", help="Instead, fit the log-linear model with this term, such as age*sex."
        ),
    ] = None,
    cycles: Annotated[
        int, typer.Option(metavar="N", min=1, help="Give up after this many cycles, and exit 1.")
    ] = 1000,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Adjust a table to known margins by Deming-Stephan raking.

    Example: undercount census rake examples/invented_cells.csv --target sex=520,480 --target age=300,550,150
    """
    from undercount.demography.tables.census import raking

    answer = raking(table, target or [], margin or [], fit or [], cycles)
    give(answer, [table, *(margin or ())], as_json, report)
    if not answer.figures["converged"]:
        raise typer.Exit(1)
