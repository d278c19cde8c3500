"""Signs that the links cannot be trusted. Each is judged by something other than the fit's own opinion."""

from itertools import combinations

import numpy as np

from undercount.linkage.candidates.blocking import Candidates
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Compared, Evidence, Numbering
from undercount.linkage.fields.ordering import MANY_COPIES
from undercount.linkage.pair_keys import ends
from undercount.schemas.links import MOST_RECORDS
from undercount.schemas.wording import Message

_WEAK_FIELDS = {"sex", "place", "cause"}  # which link nobody by themselves
_FEWEST_TO_TELL = 10  # pairs
_MOST_LEFT_APART = 0.3  # of pairs that agree in everything; a sound fit leaves a few in a hundred
_MOST_CONTRADICTED = 0.1  # of links; a sound fit has one or two in a hundred
_MOST_REPEATS_NAMED = 3


def collapse(
    evidence: Evidence, candidates: Candidates, person: Rows, links: int, suspect: int
) -> list[Message]:
    return [*_left_apart(evidence, candidates, person), *_run_together(links, suspect), *_overfull(person)]


def _left_apart(evidence: Evidence, candidates: Candidates, person: Rows) -> list[Message]:
    """Pairs with no error in any field that the rough score finds overwhelming; between registers, if there
    are several."""
    compared = evidence.compare(*ends(candidates.obvious_pairs))
    obvious = ~evidence.unidentified()[[compared.left, compared.right]].any(axis=0)
    if evidence.register.max(initial=0) > 0:
        obvious &= evidence.register[compared.left] != evidence.register[compared.right]
    for field, level in zip(evidence.fields.values(), compared.level, strict=True):
        obvious &= ~field.flags("is_error")[level]
    left, right = compared.left[obvious], compared.right[obvious]
    alone = np.bincount(person, minlength=len(person))[person] == 1
    apart, linked = (
        np.count_nonzero(alone[left] & alone[right]),
        np.count_nonzero(person[left] == person[right]),
    )
    if apart < max(_FEWEST_TO_TELL, _MOST_LEFT_APART * (apart + linked)):
        return []
    return [
        Message(
            "The match model has failed: it leaves apart {share:.0%} of the records that agree with another "
            "in everything, so the total is too high. Look for a mismapped column or a block of junk rows.",
            share=apart / (apart + linked),
        ).coded("failed_linkage")
    ]


def suspect_links(evidence: Evidence, links: Compared) -> int:
    """Links between two given names that nothing of the person's own speaks for."""
    if "given_name" not in evidence.fields:
        return 0
    level = dict(zip(evidence.fields, links.level, strict=True))
    suspect = evidence.fields["given_name"].flags("contradicts")[level["given_name"]]
    for name, field in evidence.fields.items():
        if field.kind in ("id", "birth"):
            suspect &= ~field.flags("alike")[level[name]]
    return int(np.count_nonzero(suspect))


def _run_together(links: int, suspect: int) -> list[Message]:
    if suspect < max(_FEWEST_TO_TELL, _MOST_CONTRADICTED * links):
        return []
    return [
        Message(
            "The match model may be taking relatives for one person: {share:.0%} of its links join different "
            "given names with no id or date of birth in common. If so, the total is too low. Review some.",
            share=suspect / links,
        ).coded("false_links")
    ]


def _overfull(person: Rows) -> list[Message]:
    if not (full := np.count_nonzero(np.bincount(person) >= MOST_RECORDS)):
        return []
    return [
        Message(
            "People who have {most} records, which is as many as one can have: {count}. They are probably "
            "several people under one placeholder, or a row that was pasted many times.",
            most=MOST_RECORDS,
            count=int(full),
        )
    ]


def repeated_rows(
    evidence: Evidence, numbering: Numbering, row: np.ndarray, registers: list[str]
) -> list[Message]:
    """`row` is each record's place in its register. An id could be personal, so a row is named by that."""
    position = numbering.position
    copies = np.bincount(position[position >= 0])
    return [
        Message(
            "In {register}, one row is repeated {count:,} times, first as record number {first:,} of the "
            "file. The copies are counted as one person.",
            register=registers[evidence.register[record]],
            count=int(copies[record]),
            first=int(row[position == record].min()) + 1,
        )
        for record in np.argsort(-copies, kind="stable")[:_MOST_REPEATS_NAMED]
        if copies[record] >= MANY_COPIES
    ]


def unlinkable_registers(evidence: Evidence, registers: list[str]) -> list[Message]:
    telling = [
        {name for name, field in evidence.fields.items() if np.logical_and(own, field.rank).any()}
        - _WEAK_FIELDS
        for own in (evidence.register == index for index in range(len(registers)))
    ]
    return [
        Message(
            "Registers {a} and {b} share no name, id or date, so their records cannot be linked directly.",
            a=registers[a],
            b=registers[b],
        )
        for a, b in combinations(np.flatnonzero(np.bincount(evidence.register)).tolist(), 2)
        if not telling[a] & telling[b]
    ]
