"""Who is asking, and whether their role lets them have the page.

                      no accounts                          accounts
no --user-header      the token, and a name on trust       a password
--user-header         the token, and the proxy's name      the same, and the name must have an account

Without accounts, whoever is let in may do everything.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

from flask import abort, current_app, request
from werkzeug.exceptions import Forbidden, Unauthorized

from undercount.audit.review.access import Access
from undercount.audit.review.sign_ins import SignIns
from undercount.audit.reviewers import name_key
from undercount.audit.team.accounts import Accounts, read_accounts
from undercount.audit.team.roles import Role
from undercount.schemas.wording import Message

View = TypeVar("View", bound=Callable[..., Any])


@dataclass(frozen=True)
class Visitor:
    name: str  # empty until someone who came with the token has typed one
    account_role: Role | None = None
    vouched_for: bool = False  # by a password or by the proxy
    has_password: bool = False

    def may(self, role: Role | str) -> bool:
        return self.account_role is None or self.account_role.includes(Role(role))


class RefusedError(Forbidden):
    """To someone whom we know by name."""

    def __init__(self, visitor: Visitor, cause: Message) -> None:
        super().__init__()
        self.visitor, self.cause = visitor, cause


def needs(role: Role | None) -> Callable[[View], View]:
    """The least role for a route; None for one that the sign-in page needs. Unmarked, it is a manager's."""

    def mark(view: View) -> View:
        view.least_role = role  # type: ignore[attr-defined]
        return view

    return mark


def least_role() -> Role | None:
    if request.endpoint is None:  # it ends in "no such page"
        return Role.viewer
    if request.endpoint == "static":
        return None
    return getattr(current_app.view_functions[request.endpoint], "least_role", Role.manager)


class Gate:
    def __init__(self, out_dir: Path, access: Access) -> None:
        self.out_dir, self.access, self.sign_ins = out_dir, access, SignIns()
        self._had_accounts = False
        self.accounts()

    def accounts(self) -> Accounts | None:
        """Read for each request, so that a change holds at once. Losing the file opens nothing."""
        accounts = read_accounts(self.out_dir)
        self._had_accounts |= accounts is not None
        return (accounts or {}) if self._had_accounts else None

    @property
    def takes_passwords(self) -> bool:
        return self._had_accounts and not self.access.user_header

    @property
    def cookie(self) -> str:
        return f"undercount_sign_in_{self.access.port}"  # browsers share cookies between the ports of a host

    def admit(self) -> Visitor | None:
        """None for an anonymous visitor at a route that needs no role."""
        self.access.require_own_origin()
        visitor, role = self._identify(), least_role()
        if role is None:
            return visitor
        if visitor is None:
            raise Unauthorized
        if not visitor.may(role):
            raise RefusedError(
                visitor, Message("Your role does not allow this. A manager can give you another.")
            )
        return visitor

    def _identify(self) -> Visitor | None:
        accounts = self.accounts()
        if accounts is not None and self.takes_passwords:
            account = self.sign_ins.account_of(request.cookies.get(self.cookie, ""), accounts)
            if account is None:
                return None
            return Visitor(account.name, account.role, vouched_for=True, has_password=True)
        self.access.require_token()
        if not self.access.user_header:
            return Visitor(unquote(request.cookies.get("reviewer", "")))
        named = Visitor(self.access.signed_in() or abort(403), vouched_for=True)
        if accounts is None:
            return named
        account = accounts.get(name_key(named.name))
        if account is None or account.revoked:
            raise RefusedError(
                named, Message("{name} has no account here. Ask a manager for one.", name=named.name)
            )
        return Visitor(account.name, account.role, vouched_for=True)
