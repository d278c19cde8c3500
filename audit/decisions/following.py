"""Finds the records that auditors saw among today's, by their content: ids are often only row numbers.

It goes by the log and the records alone, so the same inputs and decisions give the same people anywhere.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from undercount.audit.decisions import first_fingerprints
from undercount.audit.decisions.fingerprints import (
    ANYWHERE,
    IN_PLACE,
    WHOLE,
    Fingerprint,
    Hashed,
    HashedRegister,
)
from undercount.audit.decisions.log import Entry

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Seen = tuple[str, str]  # REGISTER:RECORD_ID and fingerprint, as an entry has them
Lost = Literal["replaced", "gone", "ambiguous"]


@dataclass(frozen=True)
class Found:
    name: str  # REGISTER:RECORD_ID today
    row: int
    excluded: bool
    changed: bool


def seen_in(entry: Entry) -> list[Seen]:
    return list(zip((entry.left, entry.right), entry.fingerprints, strict=True))


def identity(seen: Seen) -> tuple[object, ...]:
    """The same for two sightings of one record, even if it was renumbered between them."""
    then = Fingerprint.read(seen[1])
    return (seen[0].partition(":")[0], then.hashes[WHOLE], then.copy) if then else seen


class Follower:
    """Follows a growing log through one run's records, and looks again only for what a new entry can change.

    A record that is unmoved, unchanged and has no copy tells nothing of where the others went.
    """

    def __init__(self, registers: Sequence[str]) -> None:
        self._registers = registers
        self._unmoved: dict[Seen, Found | Lost] = {}
        self._others: dict[Seen, Found | Lost] = {}

    def follow(self, connection: "DuckDBPyConnection", entries: Iterable[Entry]) -> dict[Seen, Found | Lost]:
        """`connection` has the table `records`, whose column `record` numbers the rows."""
        wanted = {seen for entry in entries for seen in seen_in(entry)}
        fresh = _follow(connection, self._registers, wanted - self._unmoved.keys() - self._others.keys())
        self._unmoved |= {seen: now for seen, now in fresh.items() if _is_unmoved(seen, now)}
        if (others := wanted - self._unmoved.keys()) != self._others.keys():
            all_fresh = others <= fresh.keys()
            self._others = (
                {seen: fresh[seen] for seen in others}
                if all_fresh
                else _follow(connection, self._registers, others)
            )
        return {seen: self._unmoved[seen] for seen in wanted - others} | self._others


def _is_unmoved(seen: Seen, now: Found | Lost) -> bool:
    then = Fingerprint.read(seen[1])
    return (
        isinstance(now, Found)
        and now.name == seen[0]
        and not now.changed
        and then is not None
        and then.copies == 1
    )


def _follow(
    connection: "DuckDBPyConnection", registers: Sequence[str], wanted: set[Seen]
) -> dict[Seen, Found | Lost]:
    found: dict[Seen, Found | Lost] = dict.fromkeys(wanted, "gone")
    for position, register in enumerate(registers):
        if own := [seen for seen in wanted if seen[0].startswith(f"{register}:")]:
            # Both a register's name and an id can hold a colon, so two registers may claim one name.
            outcomes = _Search(connection, position, register, own).outcomes()
            found |= {seen: now for seen, now in outcomes.items() if not isinstance(found[seen], Found)}
    return found


class _Search:
    """In one register."""

    def __init__(
        self, connection: "DuckDBPyConnection", position: int, register: str, wanted: list[Seen]
    ) -> None:
        self._register, self._hashed = register, HashedRegister(connection, position)
        self._ids = {seen: seen[0].removeprefix(f"{register}:") for seen in wanted}
        self._then = {seen: then for seen in wanted if (then := Fingerprint.read(seen[1]))}
        self._holders = self._hashed.by_id(self._ids.values())
        first = [seen for seen in wanted if seen not in self._then]
        self._values = (
            first_fingerprints.by_id(connection, position, [self._ids[seen] for seen in first])
            if first
            else {}
        )

        # On most nights every record is where it was, and the register need not be searched.
        self._identical = {seen: [holder] for seen in wanted if (holder := self._unmoved(seen))}
        self._sharing = self._hashed.by_hash(
            {
                (key, then.hashes[key])
                for seen, then in self._then.items()
                if seen not in self._identical
                for key in then.hashes.keys() & {WHOLE, *ANYWHERE}
            }
        )
        for seen, then in self._then.items():
            if seen not in self._identical:
                self._identical[seen] = self._sharing[WHOLE, then.hashes[WHOLE]]
        if any(seen not in self._identical for seen in first):
            alike = first_fingerprints.by_fingerprint(connection, position, {then for _, then in first})
            for seen in first:
                self._identical[seen] = [
                    Hashed(one["record"], one["record_id"], one["excluded"], {}) for one in alike[seen[1]]
                ]
        self._renumbered = any(
            records and not self._holder_among(seen, records) for seen, records in self._identical.items()
        )

    def outcomes(self) -> dict[Seen, Found | Lost]:
        outcomes: dict[Seen, Found | Lost] = {}
        for seen, identical in self._identical.items():
            now = self._which_copy(seen, identical) if identical else self._corrected(seen)
            outcomes[seen] = (
                Found(f"{self._register}:{now.record_id}", now.row, now.excluded, changed=not identical)
                if isinstance(now, Hashed)
                else now
            )
        return outcomes

    def _unmoved(self, seen: Seen) -> Hashed | None:
        holder, then = self._holders.get(self._ids[seen]), self._then.get(seen)
        if holder is None:
            return None
        if then:
            return holder if then.copies == 1 and then.agrees(holder, WHOLE) else None
        return holder if first_fingerprints.fingerprint(self._values[holder.record_id]) == seen[1] else None

    def _holder_among(self, seen: Seen, records: Iterable[Hashed]) -> Hashed | None:
        return next((record for record in records if record.record_id == self._ids[seen]), None)

    def _which_copy(self, seen: Seen, identical: list[Hashed]) -> Hashed | Lost:
        """Auditors may have told identical records apart by columns that the study does not read."""
        then = self._then.get(seen)
        if len(identical) == (then.copies if then else 1):
            return identical[then.copy - 1 if then else 0]
        return (None if self._renumbered else self._holder_among(seen, identical)) or "ambiguous"

    def _corrected(self, seen: Seen) -> Hashed | Lost:
        holder, then = self._holders.get(self._ids[seen]), self._then.get(seen)
        lost: Lost = "replaced" if holder else "gone"
        if then is None:
            if holder is None:
                return lost
            values = self._values[holder.record_id]
            if not self._renumbered and first_fingerprints.is_corrected(seen[1], values):
                return holder
            agree = first_fingerprints.agreement(seen[1], values)
            return lost if False in agree and True not in agree else "ambiguous"
        candidates = {
            record.row: record
            for key in then.hashes.keys() & ANYWHERE.keys()
            for record in self._sharing[key, then.hashes[key]]
            if "id" in key or "names" in then.hashes or record == holder
        }
        if holder and any(then.agrees(holder, key) for key in IN_PLACE):
            candidates[holder.row] = holder
        if len(candidates) > 1:
            return (
                None if self._renumbered else self._holder_among(seen, candidates.values())
            ) or "ambiguous"
        return next(iter(candidates.values()), lost)
