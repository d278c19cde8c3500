"""What a name says of its bearer's place in a family: "wife of", "baby of", "Jr", "twin 2".

Relatives who die together agree in nearly every field, so these few words must be able to outweigh them all.
"""

from dataclasses import dataclass
from typing import ClassVar, Self, cast

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import (
    COARSE,
    FINE,
    MISSING,
    NOT_COMPARED,
    Comparison,
    Joint,
    Level,
    Outcome,
    Outcomes,
    Rows,
    frequency_table,
)
from undercount.linkage.fields.source import Source
from undercount.linkage.fields.texts import TextComparison
from undercount.linkage.names.affixes import GENERATION_YEARS, OTHER_AGE_YEARS
from undercount.linkage.names.remarks import RELATIONS
from undercount.linkage.priors import LEAST_RATIO, Sharer

INFANT, CHILD, SPOUSE, SIBLING, PARENT, OTHER = range(1, len(RELATIONS))
_ONE_NAME = ("same", "same_sound", "one_letter", "near_commoner", "two_misspellings", "variant", "part")
_SAME_RELATIVE_BY_CHANCE = 0.05  # about as often as two people have one given name: an assumption


def _ruling_out(name: str, label: str) -> Level:
    return Level(name, label, 1, group=name, scale=1 / LEAST_RATIO, rules_out=True)


@dataclass(frozen=True, kw_only=True)
class Kinship(Comparison):
    kind: ClassVar = "kinship"
    order: ClassVar = 15
    levels: ClassVar = (
        NOT_COMPARED,
        Level(
            "same_relative",
            "named after the same relative",
            0.95,
            alike=True,
            scale=_SAME_RELATIVE_BY_CHANCE,
            capped=False,
        ),
        Level("other_relative", "named after different relatives", 0.05, contradicts=True, scale=1),
        Level("same_number", "the same number among twins", 1, group="twins", scale=0.5, capped=False),
        _ruling_out("other_number", "different numbers among twins"),
        _ruling_out("relative", "one is named as a relative of the other"),
        _ruling_out("other_relation", "different relatives of one person"),
        _ruling_out("generation", "an elder and a younger of one name"),
    )

    relation: NDArray[np.int8]  # a position in RELATIONS
    relative: NDArray[np.int32]  # the relative's given name, in the vocabulary of names; -1 for none
    twin: NDArray[np.int8]
    generation: NDArray[np.int8]
    years_old: NDArray[np.float32]

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        kin, order = source.names.kinship, source.order
        marked = ((kin.relative >= 0) | (kin.number > 0) | (kin.generation != 0))[order]
        if not marked.any():
            return []
        family = source.names.codes["family_name"][order]
        rank = np.where(marked, FINE, np.where(np.isin(family, family[marked]), COARSE, MISSING))
        return [
            cls(
                name="kinship",
                rank=rank.astype(np.int8),
                key=np.full(len(order), -1, np.int32),
                scale=np.array([level.scale for level in cls.levels]),
                relation=kin.relation[order].astype(np.int8),
                relative=kin.relative[order].astype(np.int32),
                twin=kin.number[order].astype(np.int8),
                generation=kin.generation[order].astype(np.int8),
                years_old=kin.years_old[order].astype(np.float32),
            )
        ]

    def compare(self, left: Rows, right: Rows) -> Outcome:
        level, term = Outcomes(self, len(left)).result()
        a, b = self.twin[left], self.twin[right]
        level[(a > 0) & (a == b)] = self.number("twins/same_number")
        self._rule_out(level, (a > 0) & (b > 0) & (a != b), "other_number")
        # A clerk may leave "Jr" out, so by itself it parts two records only where the ages do too.
        a, b = self.generation[left], self.generation[right]
        self._rule_out(level, (a != b) & (self._gap(left, right) >= GENERATION_YEARS), "generation")
        elder_and_younger = (np.minimum(a, b) == 1) & (a != b) & ~(self._gap(left, right) <= OTHER_AGE_YEARS)
        self._rule_out(level, elder_and_younger, "generation")
        return level, term

    @classmethod
    def revise(cls, pairs: Joint) -> None:
        if "given_name" not in pairs.fields:
            return
        self, given = cast(Self, pairs.fields["kinship"]), cast(TextComparison, pairs.fields["given_name"])
        rows = np.flatnonzero((self.relative[pairs.left] >= 0) | (self.relative[pairs.right] >= 0))
        left, right, level = pairs.left[rows], pairs.right[rows], pairs.level["kinship"][rows]

        def one_name(a: np.ndarray, b: np.ndarray) -> NDArray[np.bool_]:
            return np.isin(given.compare_codes(a, b)[0], [given.number(name) for name in _ONE_NAME])

        a, b = (np.where(self.relation[end] == INFANT, CHILD, self.relation[end]) for end in (left, right))
        both = (self.relative[left] >= 0) & (self.relative[right] >= 0)
        same = one_name(self.relative[left], self.relative[right])
        # A parent's or a spouse's name is a field of its own, and is weighed there.
        weighed = both & (a == b) & (a != CHILD) & (a != SPOUSE) & (level == MISSING)
        level[weighed] = np.where(same, cls.number("same_relative"), cls.number("other_relative"))[weighed]
        self._rule_out(level, same & (a != b) & (a != OTHER) & (b != OTHER), "other_relation")

        of_an_age = self._gap(left, right) <= OTHER_AGE_YEARS
        for one, other in ((left, right), (right, left)):
            # A child may bear the name that it is listed under, and nobody is of an age with their parent.
            namesake = of_an_age & np.isin(self.relation[one], (INFANT, CHILD, PARENT))
            self._rule_out(level, one_name(self.relative[one], given.codes[other]) & ~namesake, "relative")
        pairs.level["kinship"][rows] = level

    def frequencies(self, person: Rows) -> NDArray[np.float32]:
        return frequency_table(np.empty(0))

    def blocking_keys(self) -> dict[str, np.ndarray]:
        return {}

    def screened(self) -> None:
        return None

    @property
    def shared_by(self) -> Sharer:
        return Sharer.NOBODY

    def identifies(self) -> NDArray[np.bool_]:
        return self.relative >= 0

    def _gap(self, left: Rows, right: Rows) -> np.ndarray:
        return np.abs(self.years_old[left] - self.years_old[right])

    def _rule_out(self, level: np.ndarray, chosen: np.ndarray, name: str) -> None:
        level[chosen] = self.number(f"{name}/{name}")
