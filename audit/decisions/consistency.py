"""What the standing decisions imply, and the chain of them that a new one would contradict."""

from collections import defaultdict, deque
from collections.abc import Iterable

from undercount.audit.decisions.log import Entry


class Web:
    """Records joined by `same` decisions and held apart by `different` ones."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._joins: defaultdict[str, list[Entry]] = defaultdict(list)
        self._bars: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            self.add(entry)

    def __contains__(self, record: str) -> bool:
        return record in self._joins or record in self._bars

    def add(self, entry: Entry) -> None:
        if entry.binds:
            edges = self._joins if entry.verdict == "same" else self._bars
            edges[entry.left].append(entry)
            edges[entry.right].append(entry)

    def chains_from(self, record: str) -> dict[str, list[Entry]]:
        """Each record decided to be the same person as this one, with the shortest chain that says so."""
        chains: dict[str, list[Entry]] = {record: []}
        waiting = deque([record])
        while waiting:
            here = waiting.popleft()
            for entry in self._joins.get(here, ()):
                there = _other(entry, here)
                if there not in chains:
                    chains[there] = [*chains[here], entry]
                    waiting.append(there)
        return chains

    def joining(self, left: str, right: str) -> list[Entry]:
        """The chain by which two records are one person; empty if there is none."""
        return self.chains_from(left).get(right, [])

    def parting(self, left: str, right: str) -> list[Entry]:
        """The chain by which two records are two people; empty if there is none."""
        near, far = self.chains_from(left), self.chains_from(right)
        chains = (
            [*chain, bar, *reversed(far[_other(bar, record)])]
            for record, chain in near.items()
            for bar in self._bars.get(record, ())
            if _other(bar, record) in far
        )
        return min(chains, key=len, default=[])

    def settling(self, left: str, right: str) -> list[Entry]:
        return self.joining(left, right) or self.parting(left, right)

    def person_after(self, entry: Entry) -> set[str]:
        """The records that a `same` would make one person."""
        joined = entry.pair if entry.binds and entry.verdict == "same" else ()
        return {name for record in joined for name in self.chains_from(record)}

    def contradicting(self, entry: Entry) -> list[Entry]:
        if not entry.binds:
            return []
        against = self.parting if entry.verdict == "same" else self.joining
        return against(entry.left, entry.right)


def _other(entry: Entry, record: str) -> str:
    return entry.right if record == entry.left else entry.left
