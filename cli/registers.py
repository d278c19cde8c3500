"""`init`, which writes a study file, and `check`, which says how its registers are read."""

import json
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from undercount.cli.options import AsJson, StudyFile, switch
from undercount.schemas.errors import InputError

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

    try:
        checked = check_study(study, problems)
    except InputError as error:
        _stop([error, *error.others])
    if as_json:
        print(json.dumps(checked.as_json()))
    else:
        print_check(checked, study, problems)
    if checked.errors:
        _stop(checked.errors)


def _stop(errors: list[InputError]) -> NoReturn:
    from undercount.cli.terminal import say

    for error in errors[:-1]:
        say(f"error: {error}", stderr=True)
        if error.example:
            say(f"For example: {error.example}", indent=2, stderr=True)
    raise errors[-1]
