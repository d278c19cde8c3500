"""Why a record is where it is, and why two records are or are not one person."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from undercount.audit.casebook import Casebook, Pair, Record
from undercount.audit.decisions.consistency import Web
from undercount.audit.decisions.log import Entry, Log
from undercount.audit.phrases import NEUTRAL
from undercount.schemas.links import FieldEvidence, PairEvidence
from undercount.schemas.wording import Message

MOST_CANDIDATES = 6
MOST_LINKS = 28
EVEN = 2  # odds within this factor of 1 favour neither answer


@dataclass(frozen=True)
class Candidate:
    """A link or a near miss, seen from `record`."""

    record: Record
    other: Record
    pair: Pair
    evidence: PairEvidence

    @property
    def strongest_against(self) -> FieldEvidence | None:
        against = [field for field in self.evidence.fields if field.ratio < 1 / NEUTRAL]
        return min(against, key=lambda field: field.ratio, default=None)

    def as_json(self) -> dict[str, Any]:
        return {
            "record": self.record.name,
            "other": self.other.name,
            "other_entity_id": self.other.entity_id,
            "linked": self.pair.linked,
            "probability": self.pair.probability,
            **asdict(self.evidence),
        }


@dataclass(frozen=True)
class PairAccount:
    left: Record
    right: Record
    probability: float | None  # None for two that were neither linked directly nor kept as a near miss
    evidence: PairEvidence
    rivals: list[Candidate]  # the other links and near misses of either record
    decisions: list[Entry]  # the chain that settles the two today, and all else that stands about them
    bound: bool  # whether decisions already settled them when the run was made

    @property
    def same_person(self) -> bool:
        return self.left.entity_id == self.right.entity_id

    @property
    def summary(self) -> Message:
        if self.left.values["excluded"] or self.right.values["excluded"]:
            return Message("The study sets one of them aside, so it is linked to nobody.")
        if self.bound:
            return Message("Auditors’ decisions settled this, whatever the evidence says.")
        if 1 / EVEN < self.evidence.odds < EVEN:
            return Message("The evidence on these two alone is about even.")
        if self.same_person and self.evidence.odds >= 1:
            return Message("The evidence favours one person.")
        if self.same_person:
            return Message("Alone, these two would not be linked. They are joined through other records.")
        if self.evidence.odds < 1:
            return Message("The evidence favours two people.")
        if any(rival.pair.linked for rival in self.rivals):
            return Message("Alone, these two would be linked, but they do not fit with each other’s links.")
        if self.probability is None:
            return Message(
                "The evidence favours one person, but the run did not weigh this pair. Do review it."
            )
        return Message("The evidence leans to one person, but too weakly for a link.")

    def as_json(self) -> dict[str, Any]:
        return {
            "records": [_identity(self.left), _identity(self.right)],
            "same_person": self.same_person,
            "probability": self.probability,
            "summary": self.summary,
            **asdict(self.evidence),
            "rivals": [rival.as_json() for rival in self.rivals],
            "decisions": [asdict(entry) for entry in self.decisions],
        }


@dataclass(frozen=True)
class PersonAccount:
    records: list[Record]
    links: list[Candidate]
    near_misses: list[Candidate]
    decisions: list[Entry]

    def as_json(self, record: Record) -> dict[str, Any]:
        return {
            **_identity(record),
            "summary": status_sentence(record, len(self.records) - 1),
            "person": [member.name for member in self.records],
            "links": [link.as_json() for link in self.links],
            "near_misses": [miss.as_json() for miss in self.near_misses],
            "decisions": [asdict(entry) for entry in self.decisions],
        }


def explain_pair(casebook: Casebook, log: Log, left: Record, right: Record) -> PairAccount:
    ends, log = {left.number, right.number}, casebook.binding(log).log
    pairs = casebook.pairs(ends)
    own = [pair for pair in pairs if {pair.left, pair.right} == ends]
    rivals = _candidates(
        casebook, [left, right], [pair for pair in pairs if pair not in own], MOST_CANDIDATES
    )
    then = Web(log.until(casebook.decisions_applied).standing)
    ruled = then.joining if left.entity_id == right.entity_id else then.parting
    about = [entry for entry in log.standing if entry.pair == {left.name, right.name} and not entry.audit]
    return PairAccount(
        left,
        right,
        probability=own[0].probability if own else None,
        evidence=casebook.explainer.explain(left.number, right.number),
        rivals=rivals,
        decisions=list(dict.fromkeys(Web(log.standing).settling(left.name, right.name) + about)),
        bound=bool(ruled(left.name, right.name)),
    )


def explain_person(
    casebook: Casebook, log: Log, records: list[Record], focus: Sequence[Record]
) -> PersonAccount:
    """A person, with the links and near misses of those of their records that are in `focus`."""
    pairs = casebook.pairs(record.number for record in focus)
    names, log = {record.name for record in records}, casebook.binding(log).log
    return PersonAccount(
        records,
        links=_candidates(casebook, focus, [pair for pair in pairs if pair.linked], MOST_LINKS),
        near_misses=_candidates(
            casebook, focus, [pair for pair in pairs if not pair.linked], MOST_CANDIDATES
        ),
        decisions=[entry for entry in log.standing if entry.pair & names and not entry.audit],
    )


def status_sentence(record: Record, partners: int) -> Message:
    reasons = {
        "excluded": Message("Not counted: the study sets this record aside."),
        "out_of_period": Message("Not counted: the death is outside the study’s period."),
        "excluded_age": Message("Not counted: the study leaves this age out."),
        "too_little_to_link": Message("Not counted: the record holds too little to link on."),
    }
    if record.status in reasons:
        return reasons[record.status]
    if partners:
        return Message("Counted once, from {n} records.", n=partners + 1)
    return Message("Counted, from one record: no other matched it.")


def _candidates(
    casebook: Casebook, focus: Sequence[Record], pairs: Sequence[Pair], most: int
) -> list[Candidate]:
    """Every link, and of the near misses only the best with each other person."""
    near, pairs = {record.number for record in focus}, pairs[: 10 * most]
    records = casebook.records({number for pair in pairs for number in (pair.left, pair.right)})
    best: dict[object, tuple[int, int, Pair]] = {}
    for pair in pairs:
        own, other = (pair.left, pair.right) if pair.left in near else (pair.right, pair.left)
        people = (records[own].entity_id, records[other].entity_id)
        best.setdefault(pair if pair.linked else people, (own, other, pair))
    return [
        Candidate(records[own], records[other], pair, casebook.explainer.explain(own, other))
        for own, other, pair in list(best.values())[:most]
    ]


def _identity(record: Record) -> dict[str, Any]:
    return {
        "record": record.name,
        "entity_id": record.entity_id,
        "status": record.status,
        "probability": record.probability,
    }
