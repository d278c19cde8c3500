"""What the audit commands print. Text from registers and reviewers is never read as markup."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.table import Table
from rich.text import Text

from undercount.audit.decisions.log import Entry
from undercount.audit.language import Language
from undercount.audit.phrases import FLAGS, chance, odds_sentence, says_nothing, telling
from undercount.audit.vocabulary import term
from undercount.cli.terminal import console, heading, plain, print_table, say
from undercount.schemas.links import PairEvidence

if TYPE_CHECKING:
    from undercount.audit.casebook import Casebook, Record
    from undercount.audit.decisions.binding import Flag
    from undercount.audit.explanation import Candidate, PairAccount, PersonAccount
    from undercount.audit.recording import ContradictionError
    from undercount.audit.verification import Findings

ENGLISH = Language("en")
LONGEST_BAR = 12
MOST_COLUMNS = 6


def print_pair(casebook: "Casebook", account: "PairAccount") -> None:
    verdict = "one person" if account.same_person else "two people"
    say(f"{account.left.name} and {account.right.name} are {verdict} in run {casebook.run.id}.", "bold")
    say(account.summary)
    _print_records(casebook, [account.left, account.right])
    _print_evidence(account.evidence)
    if account.probability is None:
        say("The run kept them neither as a direct link nor as a near miss.")
    else:
        likely = chance(account.probability, ENGLISH)
        say(f"With every rival considered, the chance of one person is {likely}.")
    _print_candidates("Other candidates", account.rivals)
    _print_entries("Decisions", account.decisions)


def print_person(casebook: "Casebook", record: "Record", account: "PersonAccount") -> None:
    from undercount.audit.explanation import status_sentence

    say(f"{record.name} is person {record.entity_id} in run {casebook.run.id}.", "bold")
    say(status_sentence(record, len(account.records) - 1))
    _print_records(casebook, account.records)
    for link in account.links:
        heading(f"Linked to {link.other.name} (chance: {chance(link.pair.probability, ENGLISH)})")
        _print_evidence(link.evidence)
    _print_candidates("Near misses", account.near_misses)
    _print_entries("Decisions", account.decisions)


def print_recorded(added: Sequence[Entry], proposed: int) -> None:
    if len(added) == 1:
        say(f"Recorded {_described(added[0])}")
    elif added or not proposed:
        say(f"Recorded {len(added):,} entries.")
    if proposed > len(added):
        say(f"Already in the log, and not entered again: {proposed - len(added):,}.")
    if lone := _lone_opinions(added):
        say(f"The study asks for second opinions. Answers that bind once another reviewer agrees: {lone:,}.")
    if any(entry.binds or entry.undoes for entry in added):
        say("The next run takes this into account.")


def _lone_opinions(entries: Sequence[Entry]) -> int:
    seconded = {number for entry in entries for number in entry.agrees_with or ()}
    answers = (entry for entry in entries if entry.verdict in ("same", "different"))
    return sum(entry.agrees_with == () and entry.number not in seconded for entry in answers)


def print_contradiction(error: "ContradictionError") -> None:
    for line in (
        f"error: {error}",
        *(f"  {_described(entry)}" for entry in error.chain),
        "To undo one: undercount decide DIR undo NUMBER --by NAME --why TEXT",
    ):
        say(line, stderr=True)


def print_decisions(entries: Sequence[Entry], flags: Sequence["Flag"], applied: int) -> None:
    if not entries:
        say("No decision stands.")
    seconded = {number for entry in entries for number in entry.agrees_with or ()}
    for entry in entries:
        say(
            _described(entry)
            + (
                " [no other reviewer agrees]"
                if entry.agrees_with == () and entry.number not in seconded
                else ""
            )
            + (" [waits for the next run]" if entry.number > applied and entry.binds else "")
        )
        for flag in flags:
            if flag.number == entry.number:
                say(f"    flagged: {flag.record} {FLAGS[flag.reason]}", "yellow")


def print_findings(findings: "Findings") -> None:
    for fault in findings.faults:
        say(fault, "red")
    if not findings.ok or findings.decisions is None:
        say(f"Not intact. Faults found: {len(findings.faults)}.", "bold")
        return
    counts = {"files": findings.files, "runs": findings.runs, "entries": findings.decisions.entries}
    summary = (
        "Intact: {files:,} files of {runs:,} [runs: run|runs], and {entries:,} log [entries: entry|entries]."
    )
    say(ENGLISH.say(summary, **counts), "bold")
    say("Keep these hashes elsewhere, to show later that nothing was rewritten:")
    if findings.decisions.entries:
        say(f"  log entry {findings.decisions.entries}: {findings.decisions.hash}")
    say(f"  latest run: {findings.latest_seal or 'none is published'}")


def _print_records(casebook: "Casebook", records: Sequence["Record"]) -> None:
    from undercount.audit.side_by_side import side_by_side

    for start in range(0, len(records), MOST_COLUMNS):
        shown = records[start : start + MOST_COLUMNS]
        rows = [
            [
                plain(term(line, ENGLISH).striptags(), "dim"),
                *(plain(f"{cell.text} ≠", "yellow") if cell.differs else cell.text for cell in cells),
            ]
            for line, cells in side_by_side(casebook, shown).lines.items()
        ]
        print_table("", ["", *(record.name for record in shown)], rows, words=len(shown) + 1)
        say()


def _print_evidence(evidence: PairEvidence) -> None:
    if not evidence.fields:
        return
    bars = Table.grid(padding=(0, 1))
    for field in telling(evidence):
        size = min(LONGEST_BAR, math.ceil(2 * abs(math.log10(max(field.ratio, 1e-300)))))
        bar = Text("+" * size, "green") if field.ratio > 1 else Text("-" * size, "red")
        bars.add_row("", Text() if says_nothing(field) else bar, plain(field.sentence))
    console().print(bars)
    say(f"Before looking at any field, the odds are {odds_sentence(evidence.prior_odds, ENGLISH)}.")
    say(f"After all of them, they are {odds_sentence(evidence.odds, ENGLISH)}.")


def _print_candidates(title: str, candidates: Sequence["Candidate"]) -> None:
    if not candidates:
        return
    heading(title)
    for candidate in candidates:
        name = candidate.other.person_name or "no name"
        state = "linked" if candidate.pair.linked else "not linked"
        say(
            f"  {candidate.record.name} and {candidate.other.name} ({name}): "
            f"{state}, chance {chance(candidate.pair.probability, ENGLISH)}"
        )
        if not candidate.pair.linked and (against := candidate.strongest_against):
            say(f"      most against it: {against.sentence}", "dim")


def _print_entries(title: str, entries: Sequence[Entry]) -> None:
    if entries:
        heading(title)
    for entry in entries:
        say(f"  {_described(entry)}")


def _described(entry: Entry) -> str:
    verdict = f"undo {entry.undoes}" if entry.undoes else entry.verdict
    number = f"decision {entry.number}" if entry.number else "earlier in this file"
    signed = ", ".join(filter(None, (entry.by, entry.at[:10])))
    return f"{number}: {verdict} {entry.left} {entry.right} ({signed}: {entry.why})"
