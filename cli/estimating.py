"""The command that estimates from overlap tables made elsewhere."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from undercount.cli.options import AsJson, Language, Report, Seed

commands = typer.Typer()


@commands.command(rich_help_panel="Estimate from tables")
def estimate(
    tables: Annotated[
        list[Path],
        typer.Argument(
            metavar="TABLE...", help="A 0/1 column for each list, then `count`, then any stratum columns."
        ),
    ],
    model: Annotated[
        str | None,
        typer.Option(help="Pin the headline to one log-linear model, such as 12,13.", metavar="TERMS"),
    ] = None,
    methods: Annotated[
        str | None,
        typer.Option(
            metavar="NAME,...",
            help="What to show beside the headline. By default two_list, pooled, loglinear, sample_coverage "
            "and by_stratum; also model_average, heterogeneity, stepwise, graph_average, latent_class, "
            "or all.",
        ),
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    report: Report = None,
    language: Annotated[Language, typer.Option(help="The report's language.")] = Language.en,
    hide_below: Annotated[
        int, typer.Option(min=0, metavar="N", help="Hide counts of people under N in the report.")
    ] = 0,
) -> None:
    """Estimate the people on no list, from a table of how the lists overlap.

    With --json it prints one line for each table. A run's own table is DIR/latest/overlap.csv.

    Example: undercount estimate examples/gorgan.csv --methods all --report gorgan.html
    """
    from undercount.estimation.capture import summary
    from undercount.estimation.capture.models import parse_model
    from undercount.schemas.errors import InputError
    from undercount.store.overlap_file import read_overlap

    chosen = summary.choose_methods(methods)
    if report and len(tables) > 1:
        raise InputError("A report is about one table", "Give one table, or leave out --report.")
    # Everything is checked first, so that bad input never leaves half an answer on standard output.
    read = [(path, read_overlap(path)) for path in tables]
    if report and report.exists() and tables[0].exists() and report.samefile(tables[0]):
        raise InputError("The report would overwrite the table", "Give --report another name.", report)
    for path, table in read if model is not None else ():
        try:
            parse_model(model or "", table.lists)
        except InputError as error:
            raise InputError(error.cause, error.remedy, path) from None

    for path, table in read:
        result = summary.estimate(table, methods=chosen, model=model, seed=seed)
        if report:
            from undercount.audit.report.page import write_report

            try:
                write_report(
                    report, result, table, title=path.stem, language=language.value, hide_below=hide_below
                )
            except OSError as error:
                cause = f"The report cannot be written ({error.strerror})"
                raise InputError(
                    cause, "Give --report a file in a folder that you can write to.", report
                ) from None
        if as_json:
            print(json.dumps({"table": str(path), **result}, allow_nan=False))
        else:
            from undercount.cli.method_tables import print_estimate

            print_estimate(str(path), result)
    if report:
        print(f"The report: {report}", file=sys.stderr)
