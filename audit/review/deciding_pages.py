"""The queue, and the forms that write to the decision log."""

from collections.abc import Sequence
from urllib.parse import quote

from flask import Blueprint, abort, g, redirect, request
from werkzeug.wrappers import Response as Reply

from undercount.audit.decisions.log import Entry, Verdict
from undercount.audit.decisions.recording import ANSWERS, Proposal, record_decisions, undo
from undercount.audit.explanation import explain_pair
from undercount.audit.review.queue import still_open
from undercount.audit.review.rendering import local_address, render, reviewer
from undercount.audit.side_by_side import side_by_side
from undercount.schemas.errors import InputError
from undercount.schemas.wording import Message

UPCOMING = 5

pages = Blueprint("deciding", __name__)


@pages.get("/queue")
def queue() -> str:
    casebook = g.desk.casebook
    doubts = still_open(g.desk.doubts, casebook.binding(g.log).log)
    if not doubts:
        return render("queue", doubts=[])
    position = min(max(request.args.get("skip", 0, type=int), 0), len(doubts) - 1)
    shown = doubts[position : position + 1 + UPCOMING]
    records = casebook.find({name for doubt in shown for name in (doubt.left, doubt.right)})
    pair = [records[shown[0].left], records[shown[0].right]]
    return render(
        "queue",
        doubts=shown,
        position=position,
        waiting=len(doubts),
        records=records,
        account=explain_pair(casebook, g.log, *pair),
        table=side_by_side(casebook, pair),
    )


@pages.post("/decide")
def decide() -> Reply:
    form = request.form
    if form["run"] != g.desk.casebook.run.id:
        raise InputError(
            Message("a new run was published while this page was open"),
            Message("Nothing was recorded. Go back and look at the records as they are now."),
        )
    proposal = Proposal(posted_verdict(), form["left"], form["right"], posted_name(), form["why"])
    return go_back(record_decisions(g.out_dir, g.desk.casebook, [proposal]))


@pages.post("/undo")
def withdraw() -> Reply:
    number = request.form.get("number", type=int) or abort(400)
    why = request.form.get("why") or "Withdrawn in the review pages"
    return go_back(undo(g.out_dir, number, posted_name(), why))


def posted_verdict() -> Verdict:
    return next((verdict for verdict in ANSWERS if verdict == request.form["verdict"]), None) or abort(400)


def posted_name() -> str:
    return g.signed_in or request.form.get("by") or reviewer()


def go_back(added: Sequence[Entry]) -> Reply:
    back = local_address(request.form.get("back"))
    logged = f"{'&' if '?' in back else '?'}logged={added[-1].number}" if added else ""
    reply = redirect(back + logged, 303)
    if added:
        reply.set_cookie("reviewer", quote(added[-1].by), httponly=True, samesite="Strict")
    return reply
