"""Checks what an auditor says, and puts it in the log."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from undercount.audit.casebook import Casebook, Record
from undercount.audit.decisions.consistency import Web
from undercount.audit.decisions.log import LOG_FILE, Entry, Log, Verdict, append
from undercount.audit.decisions.opinions import Opinions
from undercount.audit.decisions.proposals import Proposal, signature
from undercount.schemas.errors import InputError
from undercount.schemas.links import MOST_RECORDS
from undercount.schemas.wording import Message
from undercount.store.layout import open_run

ANSWERS: tuple[Verdict, ...] = ("same", "different", "unsure")


class ContradictionError(InputError):
    """`chain` leads from one of the two records to the other. An entry numbered 0 is from the same file."""

    def __init__(self, entry: Entry, chain: Sequence[Entry], file: Path, place: str | None) -> None:
        cause = (
            Message(
                "earlier decisions say that {a} and {b} are different people", a=entry.left, b=entry.right
            )
            if entry.verdict == "same"
            else Message("earlier decisions say that {a} and {b} are one person", a=entry.left, b=entry.right)
        )
        super().__init__(
            cause, Message("Nothing was recorded. Undo the one that is wrong first."), file, place
        )
        self.chain = tuple(chain)


def record_decisions(out_dir: Path, casebook: Casebook, proposals: Sequence[Proposal]) -> tuple[Entry, ...]:
    """All of them or none. One that already stands word for word is not entered twice."""
    found = casebook.find({name for proposal in proposals for name in (proposal.left, proposal.right)})
    fingerprints, drafts = casebook.fingerprints(found.values()), []
    for proposal in proposals:
        try:
            drafts.append(_draft(proposal, found, fingerprints, casebook))
        except InputError as error:
            error.file, error.place = proposal.source or (error.file, None)
            raise

    second_opinion = casebook.run.study.review.second_opinion

    def consistent(log: Log) -> list[Entry]:
        today = casebook.binding(log)
        stale = {flag.number for flag in today.flags}
        if not second_opinion:  # a lone opinion from when the study asked for two binds once it is repeated
            stale |= {entry.number for entry in today.log.standing if entry.agrees_with == ()}
        said = {_wording(entry) for entry in today.log.standing if entry.number not in stale}
        web, opinions = Web(today.log.standing), Opinions(today.log.standing)
        accepted: list[Entry] = []
        for proposal, draft in zip(proposals, drafts, strict=True):
            where = proposal.source or (out_dir / LOG_FILE, None)
            if chain := web.contradicting(draft):
                raise ContradictionError(draft, chain, *where)
            if len(web.person_after(draft)) > MOST_RECORDS:
                raise _too_many(*where)
            if _wording(draft) in said:
                continue
            entry = opinions.as_opinion(draft, *where) if second_opinion and not draft.audit else draft
            said.add(_wording(entry))
            web.add(entry)
            accepted.append(entry)
            opinions.add(replace(entry, number=log.head.entries + len(accepted)))
        return accepted

    return append(out_dir, consistent)


def _too_many(file: Path, place: str | None) -> InputError:
    return InputError(
        Message(
            "with earlier decisions, this would make one person of more than {most} records, "
            "which no run can obey",
            most=MOST_RECORDS,
        ),
        Message(
            "Nothing was recorded. Exact copies of a record need no decision. "
            "Remove other repeats from the register, or undo a decision that is wrong."
        ),
        file,
        place,
    )


def undo(out_dir: Path, which: int | tuple[str, str], by: str, why: str) -> tuple[Entry, ...]:
    """Withdraw the entry with this number, or all that stands about the records that have these names."""
    signed = signature(by, why)

    def withdrawals(log: Log) -> list[Entry]:
        if isinstance(which, int):
            chosen = [entry for entry in log.standing if entry.number == which]
        else:
            chosen = _about(set(which), log, Casebook(open_run(out_dir)))
        if not chosen:
            raise InputError(
                Message("no such decision stands: it was never made, or it has been undone"),
                Message("`undercount decisions` lists those that do."),
                out_dir / LOG_FILE,
            )
        return [replace(entry, verdict="undo", undoes=entry.number, **signed) for entry in chosen]

    return append(out_dir, withdrawals)


def _about(pair: set[str], log: Log, casebook: Casebook) -> list[Entry]:
    """A decision that has lost its record is known by the names that it was made with."""
    today = casebook.binding(log)
    return [
        logged
        for logged, now in zip(log.standing, today.log.standing, strict=True)
        if not logged.audit and pair == (now.pair if now.pair <= today.rows.keys() else logged.pair)
    ]


def _wording(entry: Entry) -> tuple[object, ...]:
    if entry.audit:  # a question is answered once, by whoever is first
        return entry.audit, entry.pair
    return entry.verdict, entry.pair, entry.by, entry.why


def _draft(
    proposal: Proposal, found: dict[str, Record], fingerprints: dict[str, str], casebook: Casebook
) -> Entry:
    records = [found.get(name) or casebook.refuse_unknown(name) for name in (proposal.left, proposal.right)]
    if proposal.left == proposal.right:
        raise InputError(Message("the same record is named twice"), Message("Name two different records."))
    for record in records:
        if record.values["excluded"] and proposal.verdict == "same":
            raise InputError(
                Message("the study sets {record} aside, so it is linked to nobody", record=record.name),
                Message("Correct the register, or `exclude` in the study file, and run again first."),
            )
    return Entry(
        verdict=proposal.verdict,
        left=proposal.left,
        right=proposal.right,
        **signature(proposal.by, proposal.why),
        run=casebook.run.id,
        fingerprints=tuple(fingerprints[record.name] for record in records),
        audit=proposal.audit,
        variance=proposal.variance,
    )
