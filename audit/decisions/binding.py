"""Turns the standing decisions into constraints on one run's records, and flags those gone stale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import pyarrow as pa

from undercount.audit.decisions.consistency import Web
from undercount.audit.decisions.fingerprints import fingerprint, someone_else
from undercount.audit.decisions.log import Log
from undercount.schemas.arrays import texts_to_arrow
from undercount.schemas.links import Constraint
from undercount.schemas.wording import Message

Found = Mapping[str, tuple[int, Mapping[str, Any]]]  # by `REGISTER:RECORD_ID`, a row and its values


@dataclass(frozen=True)
class Flag:
    """A decision to look at again. It still binds a changed record, and waits for one that is not there."""

    number: int
    record: str
    reason: Literal["changed", "replaced", "gone", "excluded"]


@dataclass(frozen=True)
class Binding:
    log: Log
    constraints: tuple[Constraint, ...] = ()
    flags: tuple[Flag, ...] = ()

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


def named_in(log: Log) -> set[str]:
    return {name for entry in log.standing if entry.binds for name in entry.pair}


def bind(log: Log, records: pa.Table, register_names: Sequence[str]) -> Binding:
    names = named_in(log)
    return bind_found(log, _find(names, records, register_names)) if names else Binding(log)


def bind_found(log: Log, found: Found) -> Binding:
    now = {name: fingerprint(values) for name, (_, values) in found.items()}
    rows = {name: row for name, (row, values) in found.items() if not values["excluded"]}

    flags, decisions = [], []
    # Deciding a pair again, on its records as they are now, clears its flag.
    for entry in {entry.pair: entry for entry in log.standing if entry.binds}.values():
        ends = []
        for name, then in zip((entry.left, entry.right), entry.fingerprints, strict=True):
            replaced = name in now and someone_else(then, now[name])
            if name not in rows:
                flags.append(Flag(entry.number, name, "excluded" if name in found else "gone"))
            elif now[name] != then:
                flags.append(Flag(entry.number, name, "replaced" if replaced else "changed"))
            # The record that the auditor saw is gone, and a stranger with its id must not be held to this.
            ends.append(f"{name}\0{then}" if replaced else name)
        decisions.append(replace(entry, left=ends[0], right=ends[1]))

    # A = B and B = C still join A and C when B has gone, so each group is stood for by a record that is here.
    web = Web(decisions)
    anchors = {
        name: min((other for other in web.chains_from(name) if other in rows), default=None)
        for entry in decisions
        for name in entry.pair
    }
    joins = {(anchor, name, True) for name, anchor in anchors.items() if name in rows and anchor != name}
    bars = {(anchors[e.left], anchors[e.right], False) for e in decisions if e.verdict == "different"}
    named = sorted((left, right, same) for left, right, same in joins | bars if left and right)
    return Binding(log, tuple(Constraint(rows[a], rows[b], same) for a, b, same in named), tuple(flags))


def ids_among(names: set[str], register_names: Sequence[str]) -> list[str]:
    """The ids that these may stand for. Both a register's name and an id can hold a colon."""
    prefixes = [f"{register}:" for register in register_names]
    return sorted({name.removeprefix(p) for name in names for p in prefixes if name.startswith(p)})


def _find(names: set[str], records: pa.Table, register_names: Sequence[str]) -> Found:
    import pyarrow.compute as pc

    ids = texts_to_arrow(ids_among(names, register_names))
    rows = pc.indices_nonzero(pc.is_in(records["record_id"], ids))
    candidates = {
        f"{register_names[record['register']]}:{record['record_id']}": (row, record)
        for row, record in zip(rows.to_pylist(), records.take(rows).to_pylist(), strict=True)
    }
    return {name: candidates[name] for name in names if name in candidates}
