"""Signing in and out, and one's own account."""

from math import ceil

from flask import Blueprint, abort, g, make_response, redirect, request, url_for
from werkzeug.wrappers import Response as Reply

from undercount.audit.review.gate import Visitor, needs
from undercount.audit.review.rendering import local_address, render, render_outside
from undercount.audit.review.sign_ins import TooManyGuessesError
from undercount.audit.review.visits import note
from undercount.audit.reviewers import name_key
from undercount.audit.team.accounts import Account, change_password
from undercount.audit.team.roles import Role
from undercount.schemas.errors import InputError
from undercount.schemas.wording import Message

pages = Blueprint("account", __name__)


def ask_to_sign_in() -> Reply:
    if request.method in ("GET", "HEAD"):
        return redirect(url_for("account.sign_in_form", back=g.here), 303)
    return _form(403, Message("You were signed out, so nothing was recorded. Sign in, and do it again."))


@pages.get("/sign-in")
@needs(None)
def sign_in_form() -> Reply:
    return redirect(local_address(request.args.get("back")), 303) if g.visitor else _form(200)


@pages.post("/sign-in")
@needs(None)
def sign_in() -> Reply:
    if not g.gate.takes_passwords:
        abort(404)
    try:
        account = _checked(request.form["name"], request.form["password"])
    except TooManyGuessesError as error:
        reply = _form(429, _wait(error))
        reply.headers["Retry-After"] = str(error.seconds)
        return reply
    if account is None:
        return _form(403, Message("The name or the password is wrong."))
    note(Visitor(account.name, account.role), "signed_in")
    return _signed_in(account, local_address(request.form.get("back")))


@pages.post("/sign-out")
@needs(Role.viewer)
def sign_out() -> Reply:
    if not g.visitor.has_password:
        abort(404)
    g.gate.sign_ins.end(request.cookies[g.gate.cookie])
    g.desk.release(g.visitor.name)
    note(g.visitor, "signed_out")
    reply = redirect(url_for(".sign_in_form"), 303)
    reply.delete_cookie(g.gate.cookie, path=_cookie_path())
    return reply


@pages.get("/account")
@needs(Role.viewer)
def own_account() -> str:
    if g.visitor.account_role is None:
        abort(404)
    return render("account", changed="changed" in request.args, fault=None)


@pages.post("/account")
@needs(Role.viewer)
def new_password() -> Reply | tuple[str, int]:
    if not g.visitor.has_password:
        abort(404)
    form = request.form
    try:
        account = _checked(g.visitor.name, form["password"])
        if account is None:
            return _not_changed(403, Message("The present password is wrong."))
        if form["new"] != form["again"]:
            return _not_changed(400, Message("The two new passwords differ."))
        return _signed_in(
            change_password(g.out_dir, account, form["new"]), url_for(".own_account", changed=1)
        )
    except TooManyGuessesError as error:
        return _not_changed(429, _wait(error))
    except InputError as error:
        return _not_changed(400, error.cause, error.remedy)


def _checked(name: str, password: str) -> Account | None:
    accounts = g.gate.accounts()
    account = g.gate.sign_ins.check(accounts, name, password)
    if account is None:
        # What is typed as a name is often a password, so only an account's own name is kept.
        known = accounts.get(name_key(name))
        note(Visitor(known.name if known else ""), "wrong_password")
    return account


def _signed_in(account: Account, address: str) -> Reply:
    g.gate.sign_ins.end(request.cookies.get(g.gate.cookie, ""))
    reply = redirect(address, 303)
    reply.set_cookie(
        g.gate.cookie,
        g.gate.sign_ins.begin(account),
        path=_cookie_path(),
        secure=(request.origin or "").startswith("https:"),
        httponly=True,
        samesite="Strict",
    )
    return reply


def _cookie_path() -> str:
    return request.script_root or "/"


def _wait(error: TooManyGuessesError) -> Message:
    return Message(
        "Too many wrong passwords. Wait {n} min, or ask a manager for a new one.", n=ceil(error.seconds / 60)
    )


def _form(status: int, fault: Message | None = None) -> Reply:
    back = local_address(request.values.get("back"))
    return make_response(
        render_outside("sign_in", back=back, fault=fault, name=request.form.get("name", "")), status
    )


def _not_changed(status: int, *fault: str) -> tuple[str, int]:
    return render("account", changed=False, fault=fault), status
