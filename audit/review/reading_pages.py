"""The pages that only show things."""

from collections.abc import Sequence

from flask import Blueprint, Response, abort, g, redirect, request, url_for
from werkzeug.wrappers import Response as Reply

from undercount.audit.blind.measure import latest_measurement
from undercount.audit.casebook import Record
from undercount.audit.explanation import explain_pair, explain_person, status_sentence
from undercount.audit.review.gate import needs
from undercount.audit.review.rendering import render
from undercount.audit.side_by_side import side_by_side
from undercount.audit.team.roles import Role
from undercount.schemas.errors import InputError
from undercount.schemas.text import squeeze
from undercount.schemas.wording import Message

LONGEST_SEARCH = 200
MOST_COLUMNS = 30
ENTRIES_A_PAGE = 100

pages = Blueprint("reading", __name__)


@pages.get("/")
@needs(Role.viewer)
def overview() -> str:
    if not g.visitor.may(Role.reader):
        return render("welcome")
    return render(
        "overview",
        waiting=len(g.desk.worklist(g.log).waiting),
        decided=g.desk.casebook.binding(g.log).summary(),
        audit=latest_measurement(g.out_dir, g.log),
    )


@pages.get("/search")
@needs(Role.reader)
def search() -> str:
    text = request.args.get("q", "").strip()[:LONGEST_SEARCH]
    return render(
        "search",
        spellings=_spellings,
        results=g.desk.search(text) if text else None,
        against=request.args.get("against"),
    )


@pages.get("/record")
@needs(Role.reader)
def record() -> Reply:
    return redirect(url_for(".person", entity_id=g.desk.casebook.record(request.args["name"]).entity_id))


@pages.get("/person/<entity_id>")
@needs(Role.reader)
def person(entity_id: str) -> str:
    casebook = g.desk.casebook
    records = casebook.people([entity_id]).get(entity_id) or abort(404)
    counted = next((record for record in records if record.status == "counted"), records[0])
    return render(
        "person",
        account=explain_person(casebook, g.log, records, focus=records),
        status=status_sentence(counted, len(records) - 1),
        table=side_by_side(casebook, records[:MOST_COLUMNS]),
    )


@pages.get("/pair")
@needs(Role.reader)
def pair() -> str:
    casebook = g.desk.casebook
    records = [casebook.record(request.args[side].strip()) for side in ("left", "right")]
    if records[0].number == records[1].number:
        raise InputError(Message("the same record is named twice"), Message("Name two different records."))
    return render(
        "pair",
        account=explain_pair(casebook, g.log, *records),
        table=side_by_side(casebook, records),
        holder=g.desk.queue_holds.holder(frozenset(record.name for record in records), g.visitor.name),
    )


@pages.get("/decisions")
@needs(Role.reader)
def decisions() -> str:
    binding = g.desk.casebook.binding(g.log)
    flags = binding.flags
    only_flagged = "flagged" in request.args
    flagged = {flag.number for flag in flags}
    before = request.args.get("before", len(g.log.entries) + 1, type=int)
    entries = [
        entry
        for entry in reversed(binding.log.entries)
        if not entry.audit and entry.number < before and (entry.number in flagged or not only_flagged)
    ]
    return render(
        "decisions",
        entries=entries[:ENTRIES_A_PAGE],
        older=len(entries) > ENTRIES_A_PAGE,
        flags=flags,
        only_flagged=only_flagged,
        undone={entry.undoes for entry in g.log.entries},
    )


@pages.get("/model")
@needs(Role.reader)
def model() -> str:
    return render("model", model=g.desk.casebook.run.details["model"])


@pages.get("/report")
@needs(Role.viewer)
def report() -> Response:
    return Response((g.desk.casebook.run.folder / "report.html").read_bytes(), mimetype="text/html")


def _spellings(records: Sequence[Record]) -> list[str]:
    names = {
        squeeze(record.person_name): record.person_name for record in reversed(records) if record.person_name
    }
    return list(names.values())[::-1]
