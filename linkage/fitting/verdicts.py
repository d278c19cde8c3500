"""What overrules the evidence on a pair: an auditor's decision, or records that speak of two people."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.pair_keys import ends, pair_keys
from undercount.linkage.partitions.components import components
from undercount.schemas.errors import InputError
from undercount.schemas.links import MOST_RECORDS, Constraint
from undercount.schemas.sorting import among, sorted_distinct

# Log weights. Each outweighs all that stands below it, and a `different` any number of `same`.
_DIFFERENT, _SAME = -1e6, 1e4
_TWO_BODIES = -50.0  # two unidentified records of one register, or a level that rules a link out


class Verdicts:
    def __init__(self, evidence: Evidence, constraints: Sequence[Constraint]) -> None:
        self._register, self._unidentified = evidence.register, evidence.unidentified()
        flags = (field.flags("rules_out") for field in evidence.fields.values())
        self._ruling_out = {index: levels for index, levels in enumerate(flags) if levels.any()}
        left, right, same = np.array([(c.left, c.right, c.same) for c in constraints], int).reshape(-1, 3).T
        keys = pair_keys(left, right)
        self.decided, self._same = sorted_distinct(keys), sorted_distinct(keys[same == 1])

    def first_partition(self) -> Rows:
        person = components(np.arange(len(self._register), dtype=np.int32), *ends(self._same))
        if np.bincount(person).max(initial=0) > MOST_RECORDS:
            raise InputError(
                f"The auditors' decisions make one person of more than {MOST_RECORDS} records",
                "Undo some of them, or correct the register that repeats this person.",
                "decisions.jsonl",
            )
        return person

    def on(self, compared: Compared) -> NDArray[np.float32]:
        """Per pair, a log weight; zero where the evidence alone speaks."""
        left, right = compared.left, compared.right
        bodies = self._unidentified[left] & self._unidentified[right]
        bodies &= self._register[left] == self._register[right]
        for index, levels in self._ruling_out.items():
            bodies |= levels[compared.level[index]]
        weight = np.where(bodies, np.float32(_TWO_BODIES), np.float32(0))
        if len(self.decided):
            weight[among(compared.keys(), self.decided)] = _DIFFERENT
            weight[among(compared.keys(), self._same)] = _SAME
        return weight
