"""How well two registers agree on the people whom they share."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pyarrow as pa

from undercount.linkage.registers import traits
from undercount.linkage.registers.shares import kappa, share, share_of
from undercount.linkage.registers.values.causes import is_code
from undercount.linkage.registers.values.icd import category
from undercount.schemas.arrays import distinct, to_numpy
from undercount.schemas.study import Study
from undercount.schemas.wording import Message

CAUSE_CLASSES = ("same_cause", "same_group", "different_group", "not_comparable")
_LEAST_SAME_SEX, _LEAST_NEAR_AGE = 0.8, 0.6  # below these a column is misread, and not merely badly kept
_AGE_GROUPS = 20  # of five years, the last of them open


def register_agreement(records: pa.Table, person: np.ndarray, study: Study) -> dict[str, Any]:
    """For each pair of registers, over one record of each person in each."""
    register, kept = to_numpy(records["register"]), ~to_numpy(records["excluded"])
    record_of = np.full((len(study.registers), int(person.max(initial=0)) + 1), -1, np.int32)
    rows = np.flatnonzero(kept)[::-1]  # backwards, so that a person's first record is written last
    record_of[register[rows], person[rows]] = rows
    sex, age, causes = traits.sexes(records), np.floor(traits.ages(records)), _Causes(records)
    pairs = []
    for (one, one_name), (other, other_name) in combinations(enumerate(study.registers), 2):
        shared = (record_of[one] >= 0) & (record_of[other] >= 0)
        left, right = record_of[one, shared], record_of[other, shared]
        both_have_cause = all("cause" in study.registers[name].columns for name in (one_name, other_name))
        pairs.append(
            {
                "registers": [one_name, other_name],
                "people": len(left),
                "sex": sex_agreement(sex[left], sex[right]),
                "age": _age_agreement(age[left], age[right]),
                "cause": causes.agreement(left, right) if both_have_cause and len(left) else None,
            }
        )
    caveat = Message(
        "A field used for linking looks better than it is: records that disagree on it are linked less often."
    )
    return {
        "pairs": pairs,
        "caveat": caveat,
        "warnings": [warning for pair in pairs for warning in _warnings(pair)],
    }


def _cross_table(left: np.ndarray, right: np.ndarray, size: int) -> np.ndarray:
    return np.bincount(left.astype(np.int64) * size + right.astype(np.int64), minlength=size * size).reshape(
        size, size
    )


def sex_agreement(left: np.ndarray, right: np.ndarray) -> dict[str, Any] | None:
    """Pairs where either sex is unknown are left out."""
    known = (left != traits.UNKNOWN) & (right != traits.UNKNOWN)
    if not known.any():
        return None
    table = _cross_table(left[known], right[known], 2)
    return {"table": table.tolist(), "agree": share(np.trace(table), table.sum()), "kappa": kappa(table)}


def _age_agreement(left: np.ndarray, right: np.ndarray) -> dict[str, Any] | None:
    """Kappa is on five-year groups."""
    difference = left - right
    known = ~np.isnan(difference)
    if not known.any():
        return None
    left_group, right_group = (np.minimum(ages[known] // 5, _AGE_GROUPS - 1) for ages in (left, right))
    return {
        "same": share_of(difference == 0, known),
        "within_1": share_of(abs(difference) <= 1, known),
        "within_5": share_of(abs(difference) <= 5, known),
        "mean_difference": float(difference[known].mean()),
        "kappa": kappa(_cross_table(left_group, right_group, _AGE_GROUPS)),
    }


def cause_shares(counts: Sequence[int]) -> dict[str, Any]:
    """The four classes, each as a share of all pairs, those that cannot be compared included."""
    return {name: share(count, sum(counts)) for name, count in zip(CAUSE_CLASSES, counts, strict=True)}


class _Causes:
    def __init__(self, records: pa.Table) -> None:
        causes, codes = distinct(records["cause"])
        categories = list(map(category, causes))
        numbers = {name: number for number, name in enumerate(categories)}
        self.cause = np.array([numbers[name] if name else -1 for name in categories], np.int32)[codes]
        groups, codes = distinct(records["cause_group"])
        self.groups = sorted(filter(None, groups))
        self.group = np.array([self.groups.index(group) if group else -1 for group in groups], np.int32)[
            codes
        ]
        # Words that fit no group may or may not mean what the other record says.
        worded = np.array([not is_code(cause) for cause in causes], bool)[distinct(records["cause"])[1]]
        self.vague = worded & np.array([group in ("", "other") for group in groups], bool)[codes]

    def agreement(self, left: np.ndarray, right: np.ndarray) -> dict[str, Any]:
        same = (self.cause[left] == self.cause[right]) & (self.cause[left] >= 0)
        comparable = same | ~(self.vague[left] | self.vague[right])
        table = _cross_table(self.group[left[comparable]], self.group[right[comparable]], len(self.groups))
        counts = [
            same.sum(),
            np.trace(table) - same.sum(),
            table.sum() - np.trace(table),
            (~comparable).sum(),
        ]
        return cause_shares(counts) | {"kappa": kappa(table), "groups": self.groups, "table": table.tolist()}


def _warnings(pair: dict[str, Any]) -> list[str]:
    one, other = pair["registers"]
    warnings: list[str] = []
    if pair["sex"] and pair["sex"]["agree"]["interval"][1] < _LEAST_SAME_SEX:
        warnings.append(
            Message(
                "{one} and {other} agree on sex for only {share:.0%} of their people. Check `sex_codes`.",
                one=one,
                other=other,
                share=pair["sex"]["agree"]["share"],
            )
        )
    if pair["age"] and pair["age"]["within_5"]["interval"][1] < _LEAST_NEAR_AGE:
        warnings.append(
            Message(
                "{one} and {other} agree on age within five years for only {share:.0%} of their people. "
                "Check the columns of age and birth.",
                one=one,
                other=other,
                share=pair["age"]["within_5"]["share"],
            )
        )
    return warnings
