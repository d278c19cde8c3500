"""Puts the commands together. They import their work only when called, so that `--help` is quick."""

import contextlib
import io
import sys
import traceback
from typing import Annotated, NoReturn

import typer

from undercount.cli import (
    auditing,
    census,
    demography,
    estimating,
    history,
    inventing,
    registers,
    running,
    team,
)
from undercount.cli.options import switch
from undercount.cli.process import tune_process
from undercount.schemas.errors import InputError

BAD_INPUT, CRASHED = 2, 3  # exit statuses; 1 is for a check that failed

app = typer.Typer(
    help="How many people really died, and how many of them did no register record?",
    epilog="Start with `undercount demo`. `undercount COMMAND --help` shows its flags and an example.",
    no_args_is_help=True,
    invoke_without_command=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (registers, running, estimating, history, auditing, team, demography, census, inventing):
    app.add_typer(module.commands)


@app.callback()
def show_version(version: Annotated[bool, switch("--version", "Print the version.")] = False) -> None:
    if version:
        from undercount.store.versions import versions

        print("undercount {undercount} (source {code})".format(**versions()))
        raise typer.Exit


def main() -> None:
    tune_process()
    # Redirected on Windows, or under cron, the output's own encoding may have no Persian letters.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(prog_name="undercount")
    except InputError as error:
        example = f"\n  For example: {error.example}" if error.example else ""
        _stop(BAD_INPUT, f"error: {error}{example}")
    except SystemExit as stopped:
        if isinstance(stopped.__context__, BrokenPipeError):  # Typer would exit 1
            sys.exit(CRASHED)
        raise
    except Exception:
        _stop(CRASHED, f"{traceback.format_exc()}error: undercount crashed. The lines above say where.")


def _stop(status: int, message: str) -> NoReturn:
    with contextlib.suppress(OSError):  # the disk that takes the messages may be the full one
        print(message, file=sys.stderr)
    sys.exit(status)
