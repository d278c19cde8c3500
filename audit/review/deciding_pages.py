"""The queue, and the forms that write to the decision log."""

from collections.abc import Sequence
from urllib.parse import quote

from flask import Blueprint, abort, g, redirect, request
from werkzeug.wrappers import Response as Reply

from undercount.audit.decisions.log import Entry, Verdict
from undercount.audit.explanation import explain_pair
from undercount.audit.recording import ANSWERS, Proposal, record_decisions, undo
from undercount.audit.review.gate import RefusedError, needs
from undercount.audit.review.rendering import local_address, may_withdraw, render
from undercount.audit.side_by_side import side_by_side
from undercount.audit.team.roles import Role
from undercount.schemas.errors import InputError
from undercount.schemas.wording import Message

UPCOMING = 5

pages = Blueprint("deciding", __name__)


@pages.get("/queue")
@needs(Role.auditor)
def queue() -> str:
    casebook, worklist = g.desk.casebook, g.desk.worklist(g.log)
    theirs = worklist.waiting_for(g.visitor.name)
    doubts, position = g.desk.queue_holds.take(g.visitor.name, theirs, request.args.get("skip", 0, type=int))
    if not doubts:
        for_others = len(worklist.waiting) - len(theirs)
        return render("queue", doubts=[], progress=worklist.progress, held=len(theirs), for_others=for_others)
    shown = doubts[position : position + 1 + UPCOMING]
    records = casebook.find({name for doubt in shown for name in (doubt.left, doubt.right)})
    pair = [records[shown[0].left], records[shown[0].right]]
    return render(
        "queue",
        doubts=shown,
        position=position,
        waiting=len(doubts),
        answers=worklist.answers(shown[0]),
        progress=worklist.progress,
        records=records,
        account=explain_pair(casebook, g.log, *pair),
        table=side_by_side(casebook, pair),
    )


@pages.post("/decide")
@needs(Role.auditor)
def decide() -> Reply:
    form = request.form
    if form["run"] != g.desk.casebook.run.id:
        raise InputError(
            Message("a new run was published while this page was open"),
            Message("Nothing was recorded. Go back and look at the records as they are now."),
        )
    pair = {form["left"], form["right"]}
    variance = next((round(doubt.variance, 4) for doubt in g.desk.doubts if doubt.pair == pair), None)
    proposal = Proposal(
        posted_verdict(), form["left"], form["right"], posted_name(), form["why"], variance=variance
    )
    return go_back(record_decisions(g.out_dir, g.desk.casebook, [proposal]))


@pages.post("/undo")
@needs(Role.auditor)
def withdraw() -> Reply:
    number = request.form.get("number", type=int) or abort(400)
    if not all(may_withdraw(entry) for entry in g.log.standing if entry.number == number):
        raise RefusedError(g.visitor, Message("Only a manager can withdraw someone else’s decision."))
    why = request.form.get("why") or "Withdrawn in the review pages"
    return go_back(undo(g.out_dir, number, posted_name(), why))


def posted_verdict() -> Verdict:
    return next((verdict for verdict in ANSWERS if verdict == request.form["verdict"]), None) or abort(400)


def posted_name() -> str:
    return g.visitor.name if g.visitor.vouched_for else request.form.get("by") or g.visitor.name


def go_back(added: Sequence[Entry]) -> Reply:
    g.desk.release(g.visitor.name)
    back = local_address(request.form.get("back"))
    logged = f"{'&' if '?' in back else '?'}logged={added[-1].number}" if added else ""
    reply = redirect(back + logged, 303)
    if added and not g.visitor.vouched_for:
        reply.set_cookie("reviewer", quote(added[-1].by), httponly=True, samesite="Strict")
    return reply
