"""`explain`, `decide`, `decisions`, `verify` and `review`."""

import contextlib
import json
import os
import secrets
import sys
from collections.abc import Sequence
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from undercount.cli.options import AsJson, Folder, Language
from undercount.schemas.errors import InputError

if TYPE_CHECKING:
    from undercount.audit.casebook import Casebook, Record
    from undercount.audit.decisions.log import Entry

commands = typer.Typer()

PANEL = "Audit"


class Answer(StrEnum):
    same = "same"
    different = "different"
    unsure = "unsure"
    undo = "undo"


@commands.command(rich_help_panel=PANEL)
def explain(
    out_dir: Folder,
    record: Annotated[
        str, typer.Argument(metavar="RECORD", help="REGISTER:RECORD_ID, or a person's entity id.")
    ],
    other: Annotated[str | None, typer.Argument(metavar="OTHER", help="Any second record.")] = None,
    as_json: AsJson = False,
) -> None:
    """Say why a record is where it is, or why two records are or are not one person.

    Example: undercount explain results civil:1042 cemetery:77
    """
    from undercount.audit.casebook import Casebook
    from undercount.audit.decisions.log import read_log
    from undercount.audit.explanation import explain_pair, explain_person
    from undercount.cli import audit_view
    from undercount.store.layout import open_run

    casebook, log = Casebook(open_run(out_dir)), read_log(out_dir)
    first = _named(casebook, record)
    if other is None or _named(casebook, other).name == first.name:
        person = explain_person(casebook, log, casebook.people([first.entity_id])[first.entity_id], [first])
        if as_json:
            _print_json(person.as_json(first))
        else:
            audit_view.print_person(casebook, first, person)
        return
    pair = explain_pair(casebook, log, first, _named(casebook, other))
    if as_json:
        _print_json(pair.as_json())
    else:
        audit_view.print_pair(casebook, pair)


@commands.command(rich_help_panel=PANEL)
def decide(
    out_dir: Folder,
    answer: Annotated[
        Answer | None, typer.Argument(metavar="ANSWER", help="Leave it out with --from.")
    ] = None,
    records: Annotated[
        list[str] | None,
        typer.Argument(metavar="RECORD", help="Two, as REGISTER:RECORD_ID; or an entry's number to undo."),
    ] = None,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who decides.", show_default=False)] = "",
    why: Annotated[str, typer.Option(metavar="TEXT", help="On what grounds.", show_default=False)] = "",
    file: Annotated[
        Path | None,
        typer.Option("--from", metavar="FILE", help="A table headed verdict, left, right, by, why."),
    ] = None,
) -> None:
    """Record an auditor's decision, which binds every later run.

    Example: undercount decide results same civil:1042 cemetery:77 --by "A. Rahimi" --why "Seen on the permit"
    """
    from undercount.audit.casebook import Casebook
    from undercount.audit.recording import ContradictionError, Proposal, record_decisions, undo
    from undercount.cli import audit_view
    from undercount.store.layout import open_run

    run, names = open_run(out_dir), records or []
    numbered = answer == Answer.undo and len(names) == 1 and names[0].isdecimal()
    if (file is None) == (answer is None) or (answer and len(names) != 2 and not numbered):
        raise InputError(
            "`decide` takes an answer and two records, or a file",
            "Write `decide DIR same RECORD RECORD`, `decide DIR undo NUMBER` or `decide DIR --from FILE`.",
        )
    if answer and not (by.strip() and why.strip()):
        raise InputError("every decision says who made it and why", "Add --by NAME and --why TEXT.")
    if answer == Answer.undo:
        _acknowledge(undo(out_dir, int(names[0]) if numbered else (names[0], names[1]), by, why), 1)
        return
    if file:
        from undercount.audit.decisions.decision_file import read_decision_file

        proposals = read_decision_file(file, by, why)
    else:
        proposals = [Proposal(str(answer), names[0], names[1], by, why)]  # type: ignore[arg-type]
    try:
        _acknowledge(record_decisions(out_dir, Casebook(run), proposals), len(proposals))
    except ContradictionError as error:
        audit_view.print_contradiction(error)
        raise typer.Exit(2) from None


@commands.command(rich_help_panel=PANEL)
def decisions(out_dir: Folder, as_json: AsJson = False) -> None:
    """List the decisions that stand, and flag those whose record has since changed or gone.

    Example: undercount decisions results
    """
    from undercount.audit.casebook import Casebook
    from undercount.audit.decisions.log import read_log
    from undercount.cli import audit_view
    from undercount.store.layout import open_run

    casebook, log = Casebook(open_run(out_dir)), read_log(out_dir)
    today = casebook.binding(log)
    entries, flags = [entry for entry in today.log.standing if not entry.audit], today.flags
    if as_json:
        _print_json(
            [
                asdict(entry)
                | {side: getattr(log.entries[entry.number - 1], side) for side in ("left", "right")}
                | {
                    "today": [name if name in today.rows else None for name in (entry.left, entry.right)],
                    "applied": entry.number <= casebook.decisions_applied,
                    "flags": [asdict(flag) for flag in flags if flag.number == entry.number],
                }
                for entry in entries
            ]
        )
    else:
        audit_view.print_decisions(entries, flags, casebook.decisions_applied)


@commands.command(rich_help_panel=PANEL)
def verify(out_dir: Folder, as_json: AsJson = False) -> None:
    """Check the decision log and the published files against their hashes.

    The exit status is 1 if any was altered.

    Example: undercount verify results
    """
    from undercount.audit import verification
    from undercount.cli import audit_view

    findings = verification.verify(out_dir)
    if as_json:
        _print_json({"ok": findings.ok, **asdict(findings)})
    else:
        audit_view.print_findings(findings)
    raise typer.Exit(0 if findings.ok else 1)


@commands.command(rich_help_panel=PANEL)
def review(
    out_dir: Folder,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 0,
    language: Annotated[
        Language | None, typer.Option(help="The pages' language. By default, the report's.")
    ] = None,
    public_url: Annotated[
        str | None, typer.Option(metavar="URL", help="The address of your sign-in proxy, if you use one.")
    ] = None,
    user_header: Annotated[
        str | None, typer.Option(metavar="HEADER", help="The header in which that proxy names the reviewer.")
    ] = None,
) -> None:
    """Serve the auditors' pages, on this machine only, and print their address.

    It holds a token or, once `undercount accounts` has made an account, leads to the sign-in page.

    Example: undercount review results --port 8765
    """
    from undercount.audit.review.access import Access
    from undercount.audit.review.app import create_app, listen, serve
    from undercount.audit.team.accounts import read_accounts

    with listen(port) as listener:
        token = os.environ.get("UNDERCOUNT_REVIEW_TOKEN") or secrets.token_urlsafe(24)
        access = Access(token, listener.getsockname()[1], public_url, user_header)
        app = create_app(out_dir.resolve(), access, language and language.value)
        if read_accounts(out_dir) is None:
            address, note = access.url, "Whoever has it can read the records."
        elif user_header and not os.environ.get("UNDERCOUNT_REVIEW_TOKEN"):
            raise InputError(
                "--user-header is believed only from a proxy that knows the token",
                "Set UNDERCOUNT_REVIEW_TOKEN to a secret, and have the proxy send it as X-Undercount-Token.",
            )
        elif user_header:
            address, note = access.sign_in_url, "The proxy must send the token, and the name of an account."
        else:
            address, note = access.sign_in_url, "Everyone signs in with their account."
        typer.echo(address)
        typer.echo(f"Open this address in a browser. {note} Ctrl+C stops.", err=True)
        if (public_url or "").startswith("http://"):
            typer.echo(
                "warning: without https, passwords and records cross the network unprotected.", err=True
            )
        serve(app, listener, access)


def _acknowledge(added: Sequence["Entry"], proposed: int) -> None:
    """The entries stand, even if the disk that takes the output is too full to say so."""
    from undercount.cli import audit_view

    try:
        audit_view.print_recorded(added, proposed)
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        with contextlib.suppress(OSError):
            os.write(2, f"Entries recorded: {len(added)}. The output could not be written.\n".encode())


def _named(casebook: "Casebook", name: str) -> "Record":
    """An entity id stands for its person's first record."""
    person = None if ":" in name else casebook.people([name]).get(name)
    return person[0] if person else casebook.record(name)


def _print_json(document: object) -> None:
    typer.echo(json.dumps(document, allow_nan=False))
