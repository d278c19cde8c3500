"""How often two reviewers give the same answer, when neither has seen the other's."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from undercount.audit.decisions.log import ERASED, Entry, Log
from undercount.audit.reviewers import name_key
from undercount.schemas.intervals import wilson_interval

Compared = tuple[Entry, Entry]


@dataclass(frozen=True)
class Agreement:
    pairs: int  # on which both said `same` or `different`
    agreed: int
    unsure: int  # further pairs, on which one or both were unsure
    kappa: float | None  # None where every answer was the same one

    @property
    def share(self) -> float | None:
        return self.agreed / self.pairs if self.pairs else None

    @property
    def interval(self) -> list[float] | None:
        """Wilson's, at 95%."""
        return wilson_interval(self.agreed, self.pairs) if self.pairs else None


def first_two_opinions(log: Log) -> list[Compared]:
    """As they stood when the second was given: an answer changed after seeing the other's is no agreement."""
    waiting: dict[frozenset[str], Entry] = {}
    compared: dict[frozenset[str], Compared] = {}
    for entry in log.entries:
        if entry.agrees_with is None or entry.pair in compared or entry.left == ERASED:
            continue
        first = waiting.get(entry.pair)
        if entry.undoes:
            if first and first.number == entry.undoes:
                del waiting[entry.pair]
        elif first and name_key(first.by) != name_key(entry.by):
            compared[entry.pair] = first, entry
        else:
            waiting[entry.pair] = entry
    return list(compared.values())


def agreement(compared: Sequence[Compared]) -> Agreement:
    """Kappa is Fleiss's, since the two reviewers are not the same two from pair to pair."""
    sure = [(a.verdict, b.verdict) for a, b in compared if "unsure" not in (a.verdict, b.verdict)]
    agreed = sum(first == second for first, second in sure)
    answers = Counter(verdict for both in sure for verdict in both)
    by_chance = sum((count / (2 * len(sure))) ** 2 for count in answers.values())
    kappa = (agreed / len(sure) - by_chance) / (1 - by_chance) if len(answers) > 1 else None
    return Agreement(len(sure), agreed, len(compared) - len(sure), kappa)


def agreement_by_reviewer(compared: Sequence[Compared]) -> dict[str, Agreement]:
    """By `name_key`."""
    theirs = defaultdict(list)
    for both in compared:
        for entry in both:
            theirs[name_key(entry.by)].append(both)
    return {reviewer: agreement(pairs) for reviewer, pairs in theirs.items()}
