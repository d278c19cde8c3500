"""Fills a review page's template, in the reader's language."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any
from urllib.parse import urlencode

from flask import current_app, g, request, url_for

from undercount.audit.axes import powers_of_ten
from undercount.audit.casebook import Casebook
from undercount.audit.decisions.log import Entry
from undercount.audit.language import Language
from undercount.audit.phrases import FLAGS, NEUTRAL, chance, evidence_sentence, odds_sentence, telling
from undercount.audit.review.gate import Visitor
from undercount.audit.review.visits import note_page
from undercount.audit.review.worklist import Panel
from undercount.audit.reviewers import name_key
from undercount.audit.shell import templates
from undercount.audit.team.roles import Role
from undercount.schemas.wording import Message

ROLES = {
    Role.viewer: (Message("Viewer"), Message("You can see the report.")),
    Role.reader: (Message("Reader"), Message("You can see the report and the records.")),
    Role.auditor: (Message("Auditor"), Message("You can see the records, and decide about them.")),
    Role.manager: (
        Message("Manager"),
        Message("You can decide, withdraw anyone’s decision, draw blind audits and read the access log."),
    ),
}


def render(page: str, **values: Any) -> str:
    note_page(page, values)
    casebook: Casebook = g.desk.casebook
    visitor: Visitor = g.visitor
    panel: Panel = g.desk.panel(g.log)
    standing = panel.binding.log.standing if visitor.may(Role.reader) else ()
    just_made = request.args.get("logged", 0, type=int)
    logged = (
        panel.binding.log.entries[just_made - 1 : just_made]
        if just_made > 0 and visitor.may(Role.auditor)
        else ()
    )
    own = (
        entry
        for entry in reversed(standing)
        if entry.by == visitor.name and bool(entry.audit) == (page == "blind")
    )
    language = Language(g.language)
    return render_outside(
        page,
        run=casebook.run,
        applied=casebook.decisions_applied,
        log=g.log,
        visitor=visitor,
        roles=ROLES,
        panel=panel,
        sealed=partial(panel.seals, reader=visitor.name),
        may_withdraw=may_withdraw,
        logged=next((entry for entry in logged if not panel.seals(entry, visitor.name)), None),
        last_own=next(own, None),
        search_text=request.args.get("q", ""),
        calendars=partial(_in_calendars, language=language, jalali=casebook.uses_jalali),
        chance=partial(chance, language=language),
        telling=telling,
        evidence_sentence=partial(evidence_sentence, language=language),
        odds_sentence=partial(odds_sentence, language=language),
        flag_sentences=FLAGS,
        neutral=NEUTRAL,
        powers=powers_of_ten,
        **values,
    )


def render_outside(page: str, /, **values: Any) -> str:
    """With nothing of the run, since an anonymous visitor may see it."""
    others = [code for code in current_app.config["LANGUAGES"] if code != g.language]
    template = templates(g.language).get_template(f"review/templates/{page}.html")
    return template.render(
        url_for=url_for,
        page=page,
        here=g.here,
        other_languages={Language(code): address_of_page(language=code) for code in others},
        **values,
    )


def render_refusal(
    cause: str, remedy: str = "", chain: Sequence[Entry] = (), back: str | None = None, admitted: bool = False
) -> str:
    admitted = admitted or "out_dir" in g
    return render_outside(
        "refusal", cause=cause, remedy=remedy, chain=chain, back=local_address(back), admitted=admitted
    )


def may_withdraw(entry: Entry) -> bool:
    own = name_key(entry.by) == name_key(g.visitor.name)
    return bool(g.visitor.may(Role.auditor if own else Role.manager))


def local_address(address: str | None) -> str:
    """An address on this site, whatever a form says."""
    if address and address.startswith("/") and address.isprintable() and address[1:2] not in ("/", "\\"):
        return address
    return url_for("reading.overview")


def address_of_page(**changes: str) -> str:
    kept = {key: value for key, value in request.args.items() if key not in ("token", "logged", "language")}
    query = urlencode(kept | changes)
    return request.script_root + request.path + (f"?{query}" if query else "")


def _in_calendars(day: date, language: Language, jalali: bool) -> list[str]:
    """A day in words, the reader's own calendar first, so that 1402/11/17 can be held against 2024-02-06."""
    order = (True, False) if language.prefers_jalali else (False, True) if jalali else (False,)
    return [language.day(day.isoformat(), jalali) for jalali in order]
