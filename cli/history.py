"""`runs`, `diff` and `rerun`: the history of an output folder."""

import json
from typing import Annotated

import typer

from undercount.cli.options import AsJson, Folder
from undercount.schemas.errors import InputError

commands = typer.Typer()

Listed = Annotated[
    int,
    typer.Option("--list", metavar="N", min=0, max=1_000_000_000, help="Name up to N changes of each kind."),
]


@commands.command(rich_help_panel="Keep it running")
def runs(folder: Folder, as_json: AsJson = False) -> None:
    """List the runs in an output folder, oldest first.

    Example: undercount runs results
    """
    from undercount.cli import history_view
    from undercount.store.layout import list_runs

    rows = history_view.run_rows(list_runs(folder))
    if as_json:
        print(json.dumps(rows))
    else:
        history_view.print_runs(rows)


@commands.command(rich_help_panel="Keep it running")
def diff(
    folder: Folder,
    old: Annotated[
        str | None, typer.Argument(metavar="OLD", help="A run's number.", show_default=False)
    ] = None,
    new: Annotated[
        str | None, typer.Argument(metavar="NEW", help="A later run's.", show_default=False)
    ] = None,
    listed: Listed = 10,
    as_json: AsJson = False,
) -> None:
    """Say what changed between two runs: records, people and the estimate.

    With no runs named, it compares the last two; with one, that and the last.

    Example: undercount diff results 3 7
    """
    from undercount.cli import history_view
    from undercount.store.changes import compare
    from undercount.store.layout import list_runs, open_run

    history = list_runs(folder)
    if old is None and len(history) < 2:
        raise InputError(
            "There are fewer than two runs to compare", "Run the study again after a change.", folder
        )
    # A held run is set beside the one that its guards compared it with.
    before = [run for run in history[:-1] if run.published] or history[:-1]
    earlier = before[-1] if old is None else open_run(folder, old)
    changes = compare(earlier, history[-1] if new is None else open_run(folder, new), listed)
    if as_json:
        print(json.dumps(changes))
    else:
        history_view.print_changes(changes)


@commands.command(rich_help_panel="Keep it running")
def rerun(
    folder: Folder,
    run: Annotated[str, typer.Argument(metavar="RUN", help="A run's number.")] = "latest",
    listed: Listed = 10,
    as_json: AsJson = False,
) -> None:
    """Make an old run again, from its kept inputs, settings, seed and decisions, and compare the two.

    Nothing is published. The exit status is 1 if the results differ.

    Example: undercount rerun results 3
    """
    from undercount.cli import history_view
    from undercount.cli.run_view import Progress
    from undercount.flows.pipeline.rerun import make_again

    result = make_again(folder, run, listed, Progress())
    if as_json:
        print(json.dumps(result))
    else:
        history_view.print_rerun(result)
    if not result["same"]:
        raise typer.Exit(1)
