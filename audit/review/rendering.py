"""Fills a review page's template, in the reader's language."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any
from urllib.parse import unquote, urlencode

from flask import current_app, g, request, url_for

from undercount.audit.axes import powers_of_ten
from undercount.audit.casebook import Casebook
from undercount.audit.decisions.log import Entry
from undercount.audit.language import Language
from undercount.audit.phrases import FLAGS, NEUTRAL, chance, evidence_sentence, odds_sentence, telling
from undercount.audit.shell import templates


def render(page: str, **values: Any) -> str:
    casebook: Casebook = g.desk.casebook
    just_made = request.args.get("logged", type=int)
    own = [
        entry for entry in g.log.standing if entry.by == reviewer() and bool(entry.audit) == (page == "blind")
    ]
    language = Language(g.language)
    return _template(page).render(
        url_for=url_for,
        page=page,
        here=_address(),
        other_languages={
            Language(code): _address(language=code)
            for code in current_app.config["LANGUAGES"]
            if code != g.language
        },
        run=casebook.run,
        applied=casebook.decisions_applied,
        log=g.log,
        reviewer=reviewer(),
        signed_in=bool(g.signed_in),
        logged=next((entry for entry in g.log.entries if entry.number == just_made), None),
        last_own=own[-1] if own else None,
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


def render_refusal(cause: str, remedy: str = "", chain: Sequence[Entry] = (), back: str | None = None) -> str:
    """A page that needs no run and no other file, since it is also what a stranger sees."""
    return _template("refusal").render(
        url_for=url_for,
        cause=cause,
        remedy=remedy,
        chain=chain,
        back=local_address(back),
        admitted="out_dir" in g,
    )


def reviewer() -> str:
    return g.signed_in or unquote(request.cookies.get("reviewer", ""))


def local_address(address: str | None) -> str:
    """An address on this site, whatever a form says."""
    if address and address.startswith("/") and address.isprintable() and address[1:2] not in ("/", "\\"):
        return address
    return url_for("reading.overview")


def _template(page: str) -> Any:
    return templates(g.language).get_template(f"review/templates/{page}.html")


def _address(**changes: str) -> str:
    kept = {key: value for key, value in request.args.items() if key not in ("token", "logged", "language")}
    query = urlencode(kept | changes)
    return request.script_root + request.path + (f"?{query}" if query else "")


def _in_calendars(day: date, language: Language, jalali: bool) -> list[str]:
    """A day in words, the reader's own calendar first, so that 1402/11/17 can be held against 2024-02-06."""
    order = (True, False) if language.prefers_jalali else (False, True) if jalali else (False,)
    return [language.day(day.isoformat(), jalali) for jalali in order]
