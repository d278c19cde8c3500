"""`init`, which writes a study file, and `check`, which says how its registers are read."""

import json
from pathlib import Path
from typing import Annotated

import typer

from undercount.cli.options import AsJson, StudyFile, switch

commands = typer.Typer()


@commands.command(rich_help_panel="Run a study")
def init(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="A file, folder, quoted pattern or address for each register.",
            show_default=False,
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="STUDY", help="The study file to write.")] = Path("study.yaml"),
    force: Annotated[bool, switch("--force", "Write over a study file that is there.")] = False,
) -> None:
    """Look at the registers, and write a commented study file that runs.

    A register is named after its file. FILE#NAME picks a sheet of a workbook or a table of a database.
    Files with the same columns and periods that do not overlap become one register.

    Example: undercount init civil.csv health.xlsx cemetery.csv --out study.yaml
    """
    from undercount.cli.draft_view import print_draft
    from undercount.cli.new_study import write_study

    print_draft(*write_study(files, out, force), out)


@commands.command(rich_help_panel="Run a study")
def check(
    study: StudyFile,
    problems: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="List every value that cannot be read in this CSV file."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Read every register, and say what was understood, what was not, and how good the records are.

    It writes nothing, unless --problems is given.

    Example: undercount check study.yaml
    """
    from undercount.cli.checking import check_study
    from undercount.cli.register_view import print_check

    checked = check_study(study, problems)
    if as_json:
        print(json.dumps(checked.as_json()))
    else:
        print_check(checked, study, problems)
    if checked.errors:
        for error in checked.errors[:-1]:
            example = f"\n  For example: {error.example}" if error.example else ""
            typer.echo(f"error: {error}{example}", err=True)
        raise checked.errors[-1]
