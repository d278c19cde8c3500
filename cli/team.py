"""`accounts` and `access`: who may use the review pages, and what they opened."""

import json
from dataclasses import asdict
from datetime import datetime
from itertools import islice
from typing import Annotated

import typer

from undercount.audit.team.roles import Role
from undercount.cli.auditing import PANEL
from undercount.cli.options import AsJson, Folder, switch

commands = typer.Typer()
accounts = typer.Typer(help="Make and revoke the accounts of the review pages.", no_args_is_help=True)
commands.add_typer(accounts, name="accounts", rich_help_panel=PANEL)

ROLES = "A viewer sees the report, a reader records too; an auditor decides; a manager oversees."
Name = Annotated[
    str, typer.Argument(metavar="NAME", help="What they sign in with, and their decisions carry.")
]
NoPassword = Annotated[bool, switch("--no-password", "They sign in at the office's proxy, under this name.")]


@accounts.command()
def add(
    out_dir: Folder,
    name: Name,
    role: Annotated[Role, typer.Option(help=ROLES)],
    no_password: NoPassword = False,
) -> None:
    """Make an account, and print its password. From the first account on, everyone must sign in.

    Example: undercount accounts add results "A. Rahimi" --role auditor
    """
    from undercount.audit.team.accounts import add_account, invent_password

    password = None if no_password else invent_password()
    _hand_over(
        f"Made the {role}'s account {add_account(_ours(out_dir), name, role, password).name}.", password
    )


@accounts.command()
def role(
    out_dir: Folder, name: Name, role: Annotated[Role, typer.Argument(metavar="ROLE", help=ROLES)]
) -> None:
    """Give an account another role, from its next page on.

    Example: undercount accounts role results "A. Rahimi" manager
    """
    from undercount.audit.team.accounts import set_role

    account = set_role(_ours(out_dir), name, role)
    _hand_over(f"The role of {account.name} is now {role}{', but it is revoked' if account.revoked else ''}.")


@accounts.command()
def reset(out_dir: Folder, name: Name, no_password: NoPassword = False) -> None:
    """Print a new password for an account, and sign it out. This also brings back a revoked one.

    Example: undercount accounts reset results "A. Rahimi"
    """
    from undercount.audit.team import accounts

    password = None if no_password else accounts.invent_password()
    _hand_over(f"Reset the account {accounts.reset(_ours(out_dir), name, password).name}.", password)


@accounts.command()
def revoke(out_dir: Folder, name: Name) -> None:
    """Shut an account out at once. Its decisions stand.

    Example: undercount accounts revoke results "A. Rahimi"
    """
    from undercount.audit.team import accounts

    _hand_over(f"Revoked the account {accounts.revoke(_ours(out_dir), name).name}. Its decisions stand.")


@accounts.command("list")
def list_accounts(out_dir: Folder, as_json: AsJson = False) -> None:
    """List the accounts, with their roles.

    Example: undercount accounts list results
    """
    from undercount.audit.team.accounts import read_accounts
    from undercount.cli.terminal import print_table, say

    found = (read_accounts(_ours(out_dir)) or {}).values()
    if as_json:
        keys = ("name", "role", "made", "revoked")
        rows = [
            {key: getattr(one, key) for key in keys} | {"password": bool(one.password_hash)} for one in found
        ]
        print(json.dumps(rows))
    elif found:
        cells = [
            [
                one.role,
                one.made[:10],
                f"revoked {one.revoked[:10]}"
                if one.revoked
                else "password"
                if one.password_hash
                else "proxy",
                one.name,  # last, since one written right to left would turn round what follows it
            ]
            for one in found
        ]
        print_table("", ["Role", "Made", "Signs in by", "Name"], cells, words=4)
    else:
        say("There are no accounts: whoever has the address that `review` prints can read and decide.")


@commands.command(rich_help_panel=PANEL)
def access(
    out_dir: Folder,
    by: Annotated[str, typer.Option(metavar="NAME", help="Only this person's.", show_default=False)] = "",
    about: Annotated[
        str,
        typer.Option(
            metavar="RECORD",
            help="Only pages that showed this record, or this entity id.",
            show_default=False,
        ),
    ] = "",
    since: Annotated[
        datetime | None, typer.Option(metavar="DAY", formats=["%Y-%m-%d"], help="From this day on, in UTC.")
    ] = None,
    last: Annotated[int, typer.Option(metavar="N", min=0, help="How many, newest first; 0 for all.")] = 100,
    as_json: AsJson = False,
) -> None:
    """Say who opened whose records in the review pages, and who signed in.

    With --json it prints one line for each entry.

    Example: undercount access results --about civil:1042 --last 0
    """
    from undercount.audit.team.access_log import read_visits
    from undercount.cli.terminal import say

    visits = read_visits(_ours(out_dir), by, about, since.date() if since else None)
    shown = 0
    for visit in islice(visits, last or None):
        shown += 1
        if as_json:
            print(json.dumps(asdict(visit)))
        else:
            what = " ".join(filter(None, (visit.event.replace("_", " "), visit.page, *visit.records)))
            say(f"{visit.at}  {visit.by or '(no name)'}{f' ({visit.role})' if visit.role else ''}: {what}")
    if next(visits, None):
        say("There are older entries: --last 0 shows them all.", stderr=True)
    elif not shown:
        say("The access log has no such entry.", stderr=True)


def _ours(out_dir: Folder) -> Folder:
    from undercount.store.layout import check_format

    check_format(out_dir)
    return out_dir


def _hand_over(done: str, password: str | None = None) -> None:
    """Standard output holds the password alone, for a script that passes it on."""
    from undercount.cli.terminal import say

    say(f"{done} Its password, which is not shown again:" if password else done, stderr=True)
    if password:
        print(password)
