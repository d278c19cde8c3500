"""What is left of the queue, given the decisions so far, and whose answer each pair waits for."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

from undercount.audit.casebook import Casebook
from undercount.audit.decisions.binding import Binding
from undercount.audit.decisions.consistency import Web
from undercount.audit.decisions.log import Entry
from undercount.audit.decisions.opinions import Opinions
from undercount.audit.review.progress import Progress, measure_progress
from undercount.audit.review.queue import MOST_PAIRS, Doubt
from undercount.audit.reviewers import name_key


class Panel:
    """The standing answers, as they bear on today's records."""

    def __init__(self, binding: Binding, second_opinion: bool) -> None:
        self.binding, self.second_opinion = binding, second_opinion
        self.opinions = Opinions(binding.log.standing)
        self._web = Web(binding.log.standing)
        self._bound = {name for entry in binding.log.standing if entry.binds for name in entry.pair}

    def settles(self, left: str, right: str) -> bool:
        return left in self._bound and right in self._bound and bool(self._web.settling(left, right))

    def puts_aside(self, pair: frozenset[str]) -> bool:
        """As unsure: by one reviewer or, where second opinions are asked for, by two."""
        return any(
            entry.verdict == "unsure" and (entry.agrees_with != () or not self.second_opinion)
            for entry in self.opinions.by_pair.get(pair, ())
        )

    def is_open(self, left: str, right: str) -> bool:
        return not (self.settles(left, right) or self.puts_aside(frozenset((left, right))))

    def seals(self, entry: Entry, reader: str) -> bool:
        """A lone opinion is shown to its author only, so that the second is the second reviewer's own."""
        return (
            self.second_opinion
            and entry.agrees_with is not None
            and name_key(entry.by) != name_key(reader)
            and len(self.opinions.of_reviewers(entry.pair)) < 2
            and self.is_open(entry.left, entry.right)
        )

    @cached_property
    def undecided(self) -> dict[frozenset[str], dict[str, Entry]]:
        """The pairs that have opinions and wait for another, with each reviewer's."""
        return {
            pair: self.opinions.of_reviewers(pair)
            for pair, (first, *_) in self.opinions.by_pair.items()
            if len(pair) == 2 and pair <= self.binding.rows.keys() and self.is_open(first.left, first.right)
        }


class Worklist:
    """Disagreements come first and second opinions next, since work that is begun binds nothing yet."""

    def __init__(self, casebook: Casebook, doubts: Sequence[Doubt], panel: Panel) -> None:
        self._panel = panel
        unsettled = [doubt for doubt in doubts if not panel.settles(doubt.left, doubt.right)]
        aside = set(filter(panel.puts_aside, panel.opinions.by_pair))
        ranked = {doubt.pair: doubt for doubt in unsettled if doubt.pair not in aside}
        begun = [ranked.pop(pair) if pair in ranked else _unranked(pair) for pair in panel.undecided]
        self.waiting = [*sorted(begun, key=self.answers, reverse=True), *ranked.values()]
        applied = panel.binding.log.standing
        self.progress: Progress = measure_progress(
            casebook.run.estimate["headline"],
            doubts,
            unsettled,
            self.waiting,
            [entry for entry in applied if entry.binds and entry.number <= casebook.decisions_applied],
        )

    def answers(self, doubt: Doubt) -> int:
        return len(self._panel.undecided.get(doubt.pair, ()))

    def waiting_for(self, reviewer: str) -> list[Doubt]:
        who, undecided = name_key(reviewer), self._panel.undecided if self._panel.second_opinion else {}
        answered = {pair for pair, given in undecided.items() if who in given}
        return [doubt for doubt in self.waiting if doubt.pair not in answered]


@lru_cache(maxsize=MOST_PAIRS)
def _unranked(pair: frozenset[str]) -> Doubt:
    """An opinion on a pair that the run had no doubt about needs a second one just as much."""
    return Doubt(min(pair), max(pair), linked=None, chance=0, shift=0)
