"""How much two different people can have in common: kin, neighbours, and those who died in one event.

Without this a model learns "same household" for "same person". Another person's values are taken to be either
drawn afresh, or, with a small learned share for each kind of tie, copied in some fields from a companion.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from undercount.linkage import priors
from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.kinds.birth import Birth
from undercount.linkage.priors import Sharer, Tie
from undercount.schemas.records import EXTRA_PREFIX

_SAMPLED_RECORDS = 30_000  # on which the ties' shares are fitted
_EM_STEPS = 25


@dataclass(frozen=True)
class Households:
    members: NDArray[np.bool_]  # (tie, field)
    shares: NDArray[np.float64]  # per tie
    others: NDArray[np.float32]  # (tie, record): other people with all its values of that tie
    people: int
    young: NDArray[np.bool_]  # per record
    youth_lift: NDArray[np.float32]  # per tie: how much commoner it is between two children

    def company(self, left: Rows, right: Rows, apart: np.ndarray) -> NDArray[np.float32]:
        """(tie, pair): the chance that one was copied, by that tie, from the other or from someone
        as alike."""
        # The other record of a pair held to be two people is not counted twice.
        alike = (
            np.maximum(np.maximum(self.others.take(left, axis=1), self.others.take(right, axis=1)) - apart, 0)
            + 1
        )
        children = np.flatnonzero(self.young[left] & self.young[right])
        alike[:, children] = np.maximum(alike[:, children], self.youth_lift[:, None])
        return alike * (self.shares / self.people).astype(np.float32)[:, None]


class Ties:
    """The ties that a study's fields can show, with each record's group under each."""

    def __init__(self, evidence: Evidence, engine: Engine) -> None:
        fields = evidence.fields
        merged = _ties_among(evidence)
        self._members = np.array([[name in tie for name in fields] for tie in merged], bool).reshape(
            len(merged), len(fields)
        )
        self._expected, self._least, self._most = (
            np.array([(tie.expected, tie.least, tie.most) for tie in merged.values()]).reshape(-1, 3).T
        )
        size = len(evidence)
        birth = fields.get("birth_date")
        self._young = birth.children() if isinstance(birth, Birth) else np.zeros(size, bool)
        # Twins who die together are mostly children.
        lift = min(2 * size / (np.count_nonzero(self._young) + 1), priors.MOST_TWIN_LIFT)
        twins = [{Sharer.TWINS, Sharer.EVENT} <= {fields[name].shared_by for name in tie} for tie in merged]
        self._youth_lift = np.where(twins, lift, 1).astype(np.float32)
        given = fields.get("given_name")
        self._given = given.blocking_keys()[given.name] if given else np.zeros(size, np.int32)
        self._young &= self._given >= 0
        keys = {name: fields[name].sharing_keys() for name in fields if any(name in tie for tie in merged)}
        self._singly = {name: _group(self._given, [keys[name]], by_name=False) for name in keys}
        self._ties = dict(
            zip(
                merged,
                engine.here().map(_group, self._given, ([keys[name] for name in tie] for tie in merged)),
                strict=True,
            )
        )

    def surely_one(self, person: Rows) -> Rows:
        """The partition, cut again by given name.

        Chance agreement is counted over this. A family wrongly taken for one person would otherwise make its
        own surname look rare, and so confirm the mistake.
        """
        given = np.where(self._given >= 0, self._given, self._a_name_of(person))
        _, first, number = np.unique(
            person.astype(np.int64) << 32 | given + 1, return_index=True, return_inverse=True
        )
        return first[number].astype(np.int32)

    def learn(self, person: Rows) -> Households:
        weight = (self._given >= 0) / np.bincount(person)[person]  # so that each person counts once
        sample = slice(None, None, len(person) // _SAMPLED_RECORDS + 1)
        shares_of = {
            name: groups.total(groups.group, weight)[sample] / max(weight[groups.complete].sum(), 1)
            for name, groups in self._singly.items()
        }
        several_names = (
            np.bincount(person, (self._given >= 0) & (self._given != self._a_name_of(person)))[person] > 0
        )
        others = np.zeros((len(self._ties), len(person)), np.float32)
        lifts = np.ones((len(self._ties), len(person[sample])))
        for index, (tie, groups) in enumerate(self._ties.items()):
            others[index] = groups.others(person, weight, several_names)
            by_chance = np.prod([shares_of[name] for name in tie], axis=0) * max(
                weight[groups.complete].sum(), 1
            )
            counted = groups.complete[sample] & (weight[sample] > 0)
            lifts[index, counted] = others[index, sample][counted] / by_chance[counted]
        people = max(int(np.count_nonzero(person == np.arange(len(person)))), 1)
        return Households(
            self._members, self._shares(lifts, weight[sample]), others, people, self._young, self._youth_lift
        )

    def _a_name_of(self, person: Rows) -> np.ndarray:
        """Per record, one of its person's given names."""
        names = np.full(len(person), -1, self._given.dtype)
        np.maximum.at(names, person, self._given)
        return names[person]

    def _shares(self, lifts: np.ndarray, weight: np.ndarray) -> np.ndarray:
        shares, prior = self._expected.copy(), priors.TIE_WEIGHT_IN_PEOPLE
        for _ in range(_EM_STEPS):
            density = 1 - shares.sum() + (shares[:, None] * lifts).sum(axis=0)
            taken = shares * (lifts * (weight / density)).sum(axis=1)
            shares = (taken + prior * self._expected) / (weight.sum() + prior)
        return np.clip(shares, self._least, self._most)


@dataclass(frozen=True)
class _Groups:
    """Records by their values in some fields. A record is entered under its own values, and then under each
    vaguer form of them, so that one with only a month or one surname finds all who could be meant."""

    complete: NDArray[np.bool_]  # per record; these have the first entries, in order
    record: NDArray[np.int32]  # per entry
    group: np.ndarray
    namesakes: np.ndarray  # the group, divided by given name

    def total(self, group: np.ndarray, weight: np.ndarray) -> np.ndarray:
        totals = np.zeros(len(self.complete))
        totals[self.complete] = np.bincount(group, weight[self.record])[
            group[: np.count_nonzero(self.complete)]
        ]
        return totals

    def others(self, person: Rows, weight: np.ndarray, several_names: np.ndarray) -> np.ndarray:
        """Other people in each record's group. A namesake is left out: it may be the same person,
        unlinked."""
        others = self.total(self.group, weight) - self.total(self.namesakes, weight)
        entries = several_names[self.record]
        if entries.any():
            record = self.record[entries]
            group, namesakes = (
                _number([person[record], key[entries]]) for key in (self.group, self.namesakes)
            )
            own = _Groups(self.complete & several_names, record, group, namesakes)
            others -= own.total(group, weight) - own.total(namesakes, weight)
        return np.maximum(others, 0)


def _ties_among(evidence: Evidence) -> dict[tuple[str, ...], Tie]:
    """By the fields that each has in this study. Of those that come to the same fields, the first stands."""
    fields = evidence.fields
    wanted: list[tuple[Tie, str | None]] = [(tie, None) for tie in priors.TIES]
    wanted += [(priors.NEIGHBOURS, name) for name in fields if name.startswith(EXTRA_PREFIX)]
    ties: dict[tuple[str, ...], Tie] = {}
    for tie, extra in wanted:
        present = tuple(name for name in fields if fields[name].shared_by in tie.sharers or name == extra)
        if len(present) > 1:
            ties.setdefault(present, tie)
    return ties


def _group(given: np.ndarray, fields: list[list[np.ndarray]], *, by_name: bool = True) -> _Groups:
    complete = np.all([keys[0] >= 0 for keys in fields], axis=0)
    record = np.flatnonzero(complete).astype(np.int32)
    mixed = np.zeros(len(record), np.int64)
    for keys in fields:
        held = [np.flatnonzero(key[record] >= 0) for key in keys]
        mixed = np.concatenate(
            [_mix([mixed[rows], key[record[rows]]]) for key, rows in zip(keys, held, strict=True)]
        )
        record = record[np.concatenate(held)]
    if not by_name:  # one field's keys are small numbers already
        return _Groups(complete, record, mixed, mixed)
    return _Groups(complete, record, _number([mixed]), _number([mixed, given[record]]))


def _mix(keys: list[np.ndarray]) -> np.ndarray:
    return reduce(lambda mixed, key: mixed * np.int64(0x1E3779B97F4A7C15) + key, keys)


def _number(keys: list[np.ndarray]) -> NDArray[np.int32]:
    return np.unique(_mix(keys), return_inverse=True)[1].astype(np.int32)
