"""How the team works: agreement between reviewers, and for managers who opened what."""

from collections import Counter
from itertools import islice

from flask import Blueprint, g, request

from undercount.audit.review.gate import needs
from undercount.audit.review.rendering import render
from undercount.audit.reviewers import name_key
from undercount.audit.team.access_log import read_visits
from undercount.audit.team.agreement import agreement, agreement_by_reviewer, first_two_opinions
from undercount.audit.team.roles import Role
from undercount.schemas.wording import Message

VISITS_A_PAGE = 100
MOST_DISPUTES = 50
EVENTS = {
    "opened": Message("Opened"),
    "refused": Message("Was refused"),
    "signed_in": Message("Signed in"),
    "signed_out": Message("Signed out"),
    "wrong_password": Message("Wrong password"),
    "account_made": Message("Account made"),
    "role_changed": Message("Role changed"),
    "reset": Message("Account reset"),
    "revoked": Message("Revoked"),
    "password_changed": Message("Password changed"),
    "unreadable": Message("A line that cannot be read"),
}
PAGES = {
    "search": Message("Search"),
    "person": Message("Person"),
    "pair": Message("Two records"),
    "queue": Message("Queue"),
    "blind": Message("Blind audit"),
    "decisions": Message("Decisions"),
    "access": Message("Access log"),
}

pages = Blueprint("team", __name__)


@pages.get("/team")
@needs(Role.reader)
def team() -> str:
    panel, accounts = g.desk.panel(g.log), g.gate.accounts() or {}
    log = panel.binding.log
    compared = first_two_opinions(log)
    signatures = Counter(entry.by for entry in log.standing)
    answers: Counter[str] = Counter()
    for name, count in signatures.items():
        answers[name_key(name)] += count
    names = {name_key(name): name for name in signatures} | {key: one.name for key, one in accounts.items()}
    agreements = agreement_by_reviewer(compared)
    disputes = [list(given.values()) for given in panel.undecided.values() if len(given) > 1]
    return render(
        "team",
        overall=agreement(compared),
        members=[
            {
                "name": name,
                "account": accounts.get(key),
                "answers": answers[key],
                "agreement": agreements.get(key),
            }
            for key, name in sorted(names.items())
            if g.visitor.may(Role.manager) or key == name_key(g.visitor.name)
        ],
        seconds_wanted=len(panel.undecided) - len(disputes),
        thirds_wanted=len(disputes),
        disputes=disputes[:MOST_DISPUTES],
    )


@pages.get("/access")
@needs(Role.manager)
def access() -> str:
    by, about = (request.args.get(name, "").strip() for name in ("by", "about"))
    skip = min(max(request.args.get("skip", 0, type=int), 0), 10**9)
    visits = list(islice(read_visits(g.out_dir, by, about), skip, skip + VISITS_A_PAGE + 1))
    return render(
        "access",
        visits=visits[:VISITS_A_PAGE],
        # This visit is itself logged, and where it passes the filter the next page repeats a line.
        older=skip + VISITS_A_PAGE if len(visits) > VISITS_A_PAGE else None,
        by=by,
        about=about,
        events=EVENTS,
        page_names=PAGES,
    )
