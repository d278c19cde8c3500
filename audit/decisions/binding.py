"""Turns the standing decisions into constraints on one run's records, and flags those gone stale."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa

from undercount.audit.decisions.consistency import Web
from undercount.audit.decisions.following import Follower, Found, Lost, Seen, identity, seen_in
from undercount.audit.decisions.log import Entry, Log
from undercount.schemas.arrays import to_arrow
from undercount.schemas.links import MOST_RECORDS, Constraint
from undercount.schemas.wording import Message
from undercount.store.layout import connect_in_memory

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Reason = Lost | Literal["changed", "excluded", "contradicted", "too_many"]


@dataclass(frozen=True)
class Flag:
    """A decision to look at again. It still binds a record that has only changed."""

    number: int
    record: str
    reason: Reason


@dataclass(frozen=True)
class Binding:
    # Each standing decision in it names its records as they are named today. Where it binds no record, it
    # has a name that none has.
    log: Log
    obeyed: tuple[Entry, ...] = ()
    flags: tuple[Flag, ...] = ()
    rows: Mapping[str, int] = field(default_factory=dict)  # of the records that were found, by those names
    excluded: frozenset[str] = frozenset()  # those of them that the study sets aside

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        rows = {name: row for name, row in self.rows.items() if name not in self.excluded}
        return _constraints(self.obeyed, Web(self.obeyed), rows)

    def summary(self) -> dict[str, Any]:
        verdicts = list({entry.pair: entry.verdict for entry in self.log.standing if entry.binds}.values())
        return {
            "entries": self.log.head.entries,
            "head": self.log.head.hash,
            "same": verdicts.count("same"),
            "different": verdicts.count("different"),
            "flagged": len({flag.number for flag in self.flags}),
            "flags": [{"decision": flag.number, "reason": flag.reason} for flag in self.flags],
        }

    def warnings(self) -> list[str]:
        if not self.flags:
            return []
        return [
            Message(
                "Auditors' decisions about a record that has since changed or gone: {decisions}. "
                "`undercount decisions` lists them.",
                decisions=self.summary()["flagged"],
            )
        ]


def bind(log: Log, records: pa.Table, register_names: Sequence[str]) -> Binding:
    if not log.standing:
        return Binding(log)
    with as_table(records) as connection:
        return bind_in(connection, log, Follower(register_names))


@contextmanager
def as_table(records: pa.Table) -> Iterator["DuckDBPyConnection"]:
    """A connection for a `Follower`, on records that are not stored yet."""
    with connect_in_memory() as connection:
        numbers = to_arrow(np.arange(len(records), dtype=np.int32))
        yield connection.register("records", records.add_column(0, "record", numbers))


def bind_in(connection: "DuckDBPyConnection", log: Log, follower: Follower) -> Binding:
    logged = {entry.number: entry for entry in log.standing if not entry.audit}
    found = follower.follow(connection, logged.values())
    today = _renamed(list(logged.values()), found)
    here = [now for now in found.values() if isinstance(now, Found)]
    rows = {now.name: now.row for now in here if not now.excluded}

    flags: list[Flag] = []
    web, obeyed, pairs_today, pairs_logged = Web(()), [], set(), set()
    # Records that were two may turn out to be one, so decisions can come to clash. The later then prevails.
    for entry in reversed([entry for entry in today.values() if entry.binds]):
        original = logged[entry.number]
        stale = _flags(original, found)
        # Deciding a pair again, on its records as they are now, clears its flag.
        lost = bool(stale) and any(not isinstance(found[seen], Found) for seen in seen_in(original))
        decided_again = (entry.pair, entry.verdict) in pairs_today or (lost and original.pair in pairs_logged)
        pairs_logged.add(original.pair)
        if refusal := _refusal(entry, web, rows):
            stale.append(Flag(entry.number, entry.left, refusal))
            today[entry.number] = replace(
                entry, left=_past(original.left, entry), right=_past(original.right, entry)
            )
        else:
            pairs_today.add((entry.pair, entry.verdict))
            web.add(entry)
            obeyed.append(entry)
        flags[:0] = [] if decided_again else stale
    return Binding(
        Log(tuple(today.get(entry.number, entry) for entry in log.entries)),
        tuple(obeyed),
        tuple(flags),
        {now.name: now.row for now in here},
        frozenset(now.name for now in here if now.excluded),
    )


def _renamed(entries: Sequence[Entry], found: Mapping[Seen, Found | Lost]) -> dict[int, Entry]:
    absent: dict[object, str] = {}

    def name(seen: Seen, entry: Entry) -> str:
        now = found[seen]
        return (
            now.name if isinstance(now, Found) else absent.setdefault(identity(seen), _past(seen[0], entry))
        )

    renamed = {}
    for entry in entries:
        left, right = (name(seen, entry) for seen in seen_in(entry))
        moved = (left, right) != (entry.left, entry.right)
        renamed[entry.number] = replace(entry, left=left, right=right) if moved else entry
    return renamed


def _past(name: str, entry: Entry) -> str:
    """Whoever has that id now must not be held to the decision."""
    return f"{name} (#{entry.number})"


def _flags(entry: Entry, found: Mapping[Seen, Found | Lost]) -> list[Flag]:
    flags = []
    for seen in seen_in(entry):
        now = found[seen]
        if not isinstance(now, Found):
            flags.append(Flag(entry.number, seen[0], now))
        elif now.excluded or now.changed:
            flags.append(Flag(entry.number, now.name, "excluded" if now.excluded else "changed"))
    return flags


def _refusal(entry: Entry, later: Web, rows: Mapping[str, int]) -> Reason | None:
    if entry.left == entry.right and entry.verdict == "different":
        return "ambiguous"
    if entry.left not in later and entry.right not in later:
        return None
    if later.contradicting(entry):
        return "contradicted"
    return "too_many" if len(later.person_after(entry) & rows.keys()) > MOST_RECORDS else None


def _constraints(decisions: Sequence[Entry], web: Web, rows: Mapping[str, int]) -> tuple[Constraint, ...]:
    # A = B and B = C still join A and C when B has gone, so each group is stood for by a record that is here.
    anchors = {
        name: min((other for other in web.chains_from(name) if other in rows), default=None)
        for entry in decisions
        for name in entry.pair
    }
    joins = {(anchor, name, True) for name, anchor in anchors.items() if name in rows and anchor != name}
    bars = {(anchors[e.left], anchors[e.right], False) for e in decisions if e.verdict == "different"}
    named = sorted((left, right, same) for left, right, same in joins | bars if left and right)
    return tuple(Constraint(rows[left], rows[right], same) for left, right, same in named)
