"""Second opinions: where a study asks for them, an answer binds once another reviewer has given it too."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from undercount.audit.decisions.log import Entry
from undercount.audit.reviewers import name_key
from undercount.schemas.errors import InputError
from undercount.schemas.wording import Message


class Opinions:
    """The standing answers about each pair."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.by_pair: defaultdict[frozenset[str], list[Entry]] = defaultdict(list)
        for entry in entries:
            self.add(entry)

    def add(self, entry: Entry) -> None:
        if not entry.audit:
            self.by_pair[entry.pair].append(entry)

    def of_reviewers(self, pair: frozenset[str]) -> dict[str, Entry]:
        """Each reviewer's latest, by `name_key`."""
        return {name_key(entry.by): entry for entry in self.by_pair.get(pair, ())}

    def as_opinion(self, draft: Entry, file: Path, place: str | None) -> Entry:
        """The answer, with those of other reviewers that it agrees with."""
        own = self.of_reviewers(draft.pair).get(name_key(draft.by))
        if own and own.verdict not in (draft.verdict, "unsure"):
            raise InputError(
                Message(
                    "{name} has given another answer about these two, in entry {n}", name=own.by, n=own.number
                ),
                Message("Nothing was recorded. Undo the one that is wrong first."),
                file,
                place,
            )
        others = (entry for entry in self.by_pair[draft.pair] if name_key(entry.by) != name_key(draft.by))
        return replace(draft, agrees_with=tuple(one.number for one in others if one.verdict == draft.verdict))
