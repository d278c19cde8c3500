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
from undercount.linkage.model.tie_choice import ties_among
from undercount.linkage.model.tie_groups import group_records, share_alike
from undercount.linkage.priors import Sharer
from undercount.schemas.sorting import numbered

_SAMPLED_RECORDS = 30_000  # on which the ties' shares are fitted
_EM_STEPS = 25  # a fixed number, so that the shares do not turn on a tolerance
_WELL_FILLED = 0.9  # the fields that this share of records have are always counted together
_COMMON_GAPS = 0.1  # the share of records that must lack the same fields to be counted without them


@dataclass(frozen=True)
class Households:
    members: NDArray[np.bool_]  # (tie, field)
    shares: NDArray[np.float64]  # per tie
    others: NDArray[np.float32]  # (tie, record): other people with all its values of that tie
    people: int
    young: NDArray[np.bool_]  # per record
    youth_lift: NDArray[np.float32]  # per tie: how much commoner it is between two children

    def company(self, left: np.ndarray, right: np.ndarray, apart: np.ndarray) -> NDArray[np.float32]:
        """(tie, pair): the chance that one was copied, by that tie, from the other or from someone
        as alike."""
        # The other record of a pair held to be two people is not counted twice.
        alike = self.others.take(left, axis=1)
        np.maximum(alike, self.others.take(right, axis=1), out=alike)
        alike -= apart.astype(np.float32)
        np.maximum(alike, 0, out=alike)
        alike += 1
        children = np.flatnonzero(self.young[left] & self.young[right])
        alike[:, children] = np.maximum(alike[:, children], self.youth_lift[:, None])
        alike *= (self.shares / self.people).astype(np.float32)[:, None]
        return alike


class Ties:
    """The ties that a study's fields can show, with each record's group under each."""

    def __init__(self, evidence: Evidence, engine: Engine) -> None:
        fields = evidence.fields
        given = fields.get("given_name")
        self._given = given.blocking_keys()[given.name] if given else np.zeros(len(evidence), np.int32)
        keys = {
            name: field.sharing_keys() for name, field in fields.items() if field.shared_by != Sharer.NOBODY
        }
        self._sample = evidence.sample(_SAMPLED_RECORDS)
        merged = ties_among(evidence, self._given)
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
        self._young &= self._given >= 0
        self._forms = [_forms(tie, {name: keys[name][0] >= 0 for name in tie}) for tie in merged]
        wanted = sorted({form for forms in self._forms for form in forms})
        grouped = engine.each(
            lambda form: engine.spill.within(group_records(self._given, [keys[name] for name in form])),
            wanted,
        )
        self._groups = dict(zip(wanted, grouped, strict=True))
        used = {name for form in wanted for name in form}
        self._keys = {name: keys[name] for name in used}

    def surely_one(self, person: Rows) -> Rows:
        """The partition, cut again by given name.

        Chance agreement is counted over this. A family wrongly taken for one person would otherwise make its
        own surname look rare, and so confirm the mistake.
        """
        given = np.where(self._given >= 0, self._given, self._a_name_of(person))
        first, number = numbered(person.astype(np.int64) << 32 | given + 1)
        return first[number].astype(np.int32)

    def learn(self, person: Rows) -> Households:
        weight = (self._given >= 0) / np.bincount(person)[person]  # so that each person counts once
        sample = self._sample
        shares_of = {name: share_alike(keys, weight, sample) for name, keys in self._keys.items()}
        several_names = (
            np.bincount(person, (self._given >= 0) & (self._given != self._a_name_of(person)))[person] > 0
        )
        others = np.zeros((len(self._forms), len(person)), np.float32)
        lifts = np.ones((len(self._forms), len(sample)))
        for form, groups in self._groups.items():
            alike = groups.others(person, weight, several_names)
            by_chance = np.prod([shares_of[name] for name in form], axis=0) * max(
                weight[groups.complete].sum(), 1
            )
            for tie, forms in enumerate(self._forms):
                if form in forms:
                    np.copyto(others[tie], alike, where=forms[form])
                    counted = forms[form][sample] & (weight[sample] > 0)
                    lifts[tie, counted] = alike[sample[counted]] / by_chance[counted]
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


def _forms(tie: tuple[str, ...], known: dict[str, np.ndarray]) -> dict[tuple[str, ...], np.ndarray]:
    """The subsets of a tie's fields that records are counted by, each with the records that it is for.

    A record's company is counted by the fields that it has. Otherwise one column that is mostly empty would
    leave nobody any kin.
    """
    has = reduce(np.add, (known[name].astype(np.int64) << bit for bit, name in enumerate(tie)))
    patterns, counts = np.unique(has, return_counts=True)
    filled = sum(1 << bit for bit, name in enumerate(tie) if known[name].mean() > _WELL_FILLED)
    common = sorted({*patterns[counts > _COMMON_GAPS * len(has)].tolist(), filled, (1 << len(tie)) - 1})
    forms, waiting = {}, np.ones(len(has), bool)
    for pattern in sorted(common, key=int.bit_count, reverse=True):
        records = waiting & ((has & pattern) == pattern)
        if pattern.bit_count() > 1 and records.any():
            forms[tuple(name for bit, name in enumerate(tie) if (pattern >> bit) & 1)] = records
            waiting &= ~records
    return forms
