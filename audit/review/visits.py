"""Puts what a page shows into the access log, before the page leaves."""

from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass

from flask import current_app, g, request

from undercount.audit.casebook import Record
from undercount.audit.review.gate import Visitor
from undercount.audit.team import access_log


def note_page(page: str, values: Mapping[str, object]) -> None:
    """Every record that the template is given counts as shown, so a new page cannot forget to say so."""
    # Those that are shown in full come first.
    records = {record.name: record.entity_id for record in _records_in([values.get("table"), values])}
    if records or page in ("search", "decisions", "access"):
        note(
            g.visitor, "opened", page=page, run=g.get("run_shown") or g.desk.casebook.run.id, records=records
        )


def note_refusal(visitor: Visitor) -> None:
    note(visitor, "refused", page=request.url_rule.rule if request.url_rule else None)


def note(
    visitor: Visitor,
    event: str,
    page: str | None = None,
    run: str | None = None,
    records: Mapping[str, str] | None = None,
) -> None:
    """With accounts, what cannot be logged is not shown. Without them, a read-only copy can still be read."""
    try:
        access_log.note(
            g.gate.out_dir,
            event,
            visitor.name,
            role=visitor.account_role,
            page=page,
            run=run,
            records=records,
        )
    except access_log.UnloggedError as error:
        current_app.logger.warning("%s", error)
        if visitor.account_role:
            raise


def _records_in(value: object) -> Iterator[Record]:
    if isinstance(value, Record):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _records_in(part)
    elif is_dataclass(value):
        yield from _records_in(vars(value))
