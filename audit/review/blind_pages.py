"""The blind audit's pages. They show the records and nothing that the model made of them."""

from functools import partial

from flask import Blueprint, abort, g, redirect, request, url_for
from werkzeug.wrappers import Response as Reply

from undercount.audit.blind.drawing import SIZES, draw_sample
from undercount.audit.blind.measure import measure
from undercount.audit.blind.sample import keep_sample, read_samples
from undercount.audit.recording import Proposal, record_decisions
from undercount.audit.review.deciding_pages import go_back, posted_name, posted_verdict
from undercount.audit.review.gate import needs
from undercount.audit.review.rendering import render
from undercount.audit.side_by_side import side_by_side
from undercount.audit.team.roles import Role
from undercount.store.layout import open_run

pages = Blueprint("blind", __name__)


@pages.get("/audit")
@needs(Role.auditor)
def audit() -> str:
    samples = read_samples(g.out_dir)
    fresh_start = partial(render, "blind", sample=None, sizes=SIZES, seed=len(samples) + 1)
    if not samples or "new" in request.args:
        return fresh_start(abandoned=False)
    sample = samples[-1]
    answers = sample.answers(g.log)
    waiting = [question for question in sample.questions if question.pair not in answers]
    if waiting and open_run(g.out_dir, sample.run).pruned:
        return fresh_start(abandoned=True)
    if not waiting:
        overruled = [
            answers[question.pair]
            for question in sample.questions
            if answers[question.pair].verdict
            == ("different" if sample.strata[question.stratum].linked else "same")
        ]
        return render("blind", sample=sample, result=measure(sample, g.log), overruled=overruled)
    free, position = g.desk.blind_holds.take(g.visitor.name, waiting)
    if not free:
        return render("blind", sample=sample, result=None, table=None)
    casebook, g.run_shown = g.desk.casebook_of(g.out_dir, sample.run), sample.run
    records = [casebook.record(name) for name in (free[position].left, free[position].right)]
    return render(
        "blind", sample=sample, result=None, answered=len(answers), table=side_by_side(casebook, records)
    )


@pages.post("/audit/draw")
@needs(Role.manager)
def draw() -> Reply:
    size, seed = (request.form.get(name, -1, type=int) for name in ("size", "seed"))
    keep_sample(g.out_dir, draw_sample(g.desk.casebook, size, seed, g.desk.frame.result()))
    return redirect(url_for(".audit"), 303)


@pages.post("/audit/answer")
@needs(Role.auditor)
def answer() -> Reply:
    form = request.form
    sample = next((s for s in read_samples(g.out_dir) if s.name == form["sample"]), None) or abort(404)
    if {form["left"], form["right"]} not in [question.pair for question in sample.questions]:
        abort(400)
    why = form.get("why", "").strip() or "Blind audit"
    proposal = Proposal(posted_verdict(), form["left"], form["right"], posted_name(), why, audit=sample.name)
    return go_back(record_decisions(g.out_dir, g.desk.casebook_of(g.out_dir, sample.run), [proposal]))
