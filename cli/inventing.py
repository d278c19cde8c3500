"""Commands for trying the program on invented registers, and for testing it against a known truth."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from undercount.cli.options import AsJson, Folder, Out, Seed, switch

commands = typer.Typer()
PANEL = "Try and test"
MOST_DEATHS = 20_000_000


@commands.command(rich_help_panel=PANEL)
def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    deaths: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=1,
            max=MOST_DEATHS,
            help="Deaths in the year; there are about 1.8 records for each.",
        ),
    ],
    seed: Seed = 0,
    errors: Annotated[
        Literal["none", "typical", "harsh"], typer.Option(help="Clerks' errors; harsh is 2.2 times typical.")
    ] = "typical",
    dependence: Annotated[
        Literal["strong", "weak", "none"],
        typer.Option(help="Between the first two registers: odds ratio 3.7, 1.5 or 1."),
    ] = "strong",
    latin: Annotated[bool, switch("--latin", "Add a fourth register, in Latin letters.")] = False,
    districts: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=10_000, help="By default, one for every 2,500 deaths."),
    ] = None,
    shape: Annotated[
        Literal["ordinary", "one-district", "no-dates", "same-name", "one-day"],
        typer.Option(
            metavar="NAME",
            help="A shape that strains a linker: one-district; no-dates (of death or burial); same-name "
            "(a tenth of the dead share one); one-day (a tenth die on one day in one district).",
        ),
    ] = "ordinary",
    situation: Annotated[
        str,
        typer.Option(
            metavar="NAME,...",
            show_default=False,
            help="What strains an estimate: late-start, two-late-starts, gap, missing-districts, "
            "late-reports, uneven, two-registers, infant-register, injury-register.",
        ),
    ] = "",
    as_json: AsJson = False,
) -> None:
    """Write invented registers, a study file, two censuses and the truth.

    Example: undercount simulate invented --deaths 20000 --errors harsh
    """
    from undercount.simulation.saving import save_world
    from undercount.simulation.scenario import Scenario, read_situations
    from undercount.simulation.world import invent_world

    world = invent_world(
        Scenario(deaths, seed, errors, dependence, latin, districts, shape, read_situations(situation))
    )
    study = save_world(world, folder)
    if as_json:
        typer.echo(json.dumps(world.truth))
        return
    sizes = ", ".join(f"{name} {len(world.tables[f'{name}.csv']):,}" for name in world.truth["registers"])
    typer.echo(f"Invented {deaths:,} deaths; no register holds {world.truth['unregistered']:,} of them.")
    typer.echo(f"Records: {sizes}.")
    typer.echo(f'Next: undercount run "{study}" --out "{folder / "results"}"')


@commands.command(rich_help_panel=PANEL)
def demo(
    out: Out = Path("undercount-demo"),
    deaths: Annotated[
        int, typer.Option(metavar="N", min=100, max=MOST_DEATHS, help="How many to invent.")
    ] = 5000,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Invent three registers, run the whole job on them, and show the estimate beside the truth.

    One register starts late, and all miss more infants, old people and remote districts.
    The registers go in DIR/registers and the results in DIR/latest.

    Example: undercount demo
    """
    from undercount.cli import run_view, truth_view
    from undercount.cli.demo import run_demo

    typer.echo(f"Inventing three registers of {deaths:,} deaths, with no real person in them.", err=True)
    outcome, truth = run_demo(out, deaths, seed, run_view.Progress())
    if as_json:
        typer.echo(json.dumps({"truth": truth, "estimate": outcome.run.estimate}))
        return
    run_view.print_outcome(outcome, out)
    truth_view.print_beside_truth(outcome.run.estimate, truth, out)


@commands.command(rich_help_panel=PANEL)
def evaluate(
    folder: Folder,
    labels: Annotated[Path, typer.Argument(metavar="LABELS", help="A truth file, or labelled pairs.")],
    baseline: Annotated[
        bool, switch("--baseline", "Also score the classic Fellegi-Sunter classifier; slow.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Measure the precision, recall and calibration of a run's links against labels.

    LABELS has the columns register, record_id and entity_id (and in_scope, 0 for a record to leave out);
    or left, right and same, with each record written REGISTER:RECORD_ID.

    Example: undercount evaluate results truth.csv
    """
    from undercount.store.layout import open_run

    run = open_run(folder)

    from undercount.cli import truth_view
    from undercount.simulation.evaluation.judging import evaluate_run

    scores = evaluate_run(run, labels, baseline=baseline)
    if unknown := scores["labels_not_in_run"]:
        typer.echo(
            f"warning: rows of {labels} that name a record not in this run, left out: {unknown:,}", err=True
        )
    if as_json:
        typer.echo(json.dumps(scores))
    else:
        truth_view.print_scores(scores)
