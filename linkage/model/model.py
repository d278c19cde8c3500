"""The fitted model: it turns a compared pair into a likelihood ratio for each field."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage import priors
from undercount.linkage.fields.comparison import MISSING, Comparison, Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.model.households import Households
from undercount.linkage.model.limits import MOST_ERRORS, MOST_GAPS, MOST_LEVELS
from undercount.linkage.model.parameters import Parameters, register_pairs

_MOST_ALLOWANCE = 1e30  # within a 32-bit float


@dataclass(frozen=True)
class ChanceAgreement:
    """What two different people have in common by chance, counted over the people of one partition."""

    person: Rows
    patterns: NDArray[np.int32]  # per record
    alone: NDArray[np.bool_]  # per record
    frequencies: list[NDArray[np.float32]]  # per field
    households: Households

    def counted_apart(self, left: np.ndarray, right: np.ndarray) -> NDArray[np.bool_]:
        """Pairs that were counted as two people but may yet prove one. Not so a rival for a place that is
        taken, which must meet the same frequencies as the record that holds it."""
        free = (self.patterns[left] & self.patterns[right]) == 0
        return (self.person[left] != self.person[right]) & (free | (self.alone[left] & self.alone[right]))


@dataclass(frozen=True)
class Pairs:
    """Compared pairs with all that their ratios need but the parameters, so that they can travel alone."""

    register_pair: NDArray[np.int16]
    level: NDArray[np.uint8]  # (field, pair)
    rarity: NDArray[np.float32]  # (field, pair): one over the term's frequency
    company: NDArray[np.float32]  # (tie, pair)


@dataclass(frozen=True)
class Model:
    parameters: Parameters
    level_ratios: NDArray[np.float32]  # (field, register pair, level): m over scale
    least_ratios: NDArray[np.float32]  # (field, register pair, level)
    is_error: NDArray[np.bool_]  # (field, level)
    ties: NDArray[np.bool_]  # (tie, field)
    untied: float

    def ratios(self, pairs: Pairs) -> NDArray[np.float32]:
        """(field, pair), and a last row by which their product is divided, since fields are not
        independent."""
        ratios = np.empty((len(pairs.level) + 1, len(pairs.register_pair)), np.float32)
        offset = pairs.register_pair.astype(np.int32) * MOST_LEVELS
        for field, level in enumerate(pairs.level):
            entry = offset + level
            ratio = self.level_ratios[field].take(entry) * pairs.rarity[field]
            ratio = np.maximum(ratio, self.least_ratios[field].take(entry))
            np.minimum(ratio, priors.MOST_RATIO, out=ratios[field])
        ratios[-1] = self.allowance(ratios, pairs.company) / self.error_factor(pairs.level)
        return ratios

    def allowance(self, ratios: np.ndarray, company: np.ndarray) -> np.ndarray:
        """How much likelier the pair's values are for two people, once they may be kin or neighbours."""
        # Below one it would reward a pair for the fields that it lacks.
        return np.clip(self.untied + self._by_tie(ratios, company).sum(axis=0), 1, _MOST_ALLOWANCE)

    def allowances_without(self, ratios: np.ndarray, company: np.ndarray) -> list[np.ndarray]:
        """For each field, the allowance if it said nothing."""
        by_tie = self._by_tie(ratios, company)
        tied = (
            by_tie[~holds].sum(axis=0) + by_tie[holds].sum(axis=0) / own
            for holds, own in zip(self.ties.T, ratios, strict=True)
        )
        return [np.clip(self.untied + chance, 1, _MOST_ALLOWANCE) for chance in tied]

    def _by_tie(self, ratios: np.ndarray, company: np.ndarray) -> np.ndarray:
        by_tie = company.astype(np.float64)
        for members, shared in zip(self.ties, by_tie, strict=True):
            for field in np.flatnonzero(members):
                shared *= ratios[field]
        return by_tie

    def error_factor(self, level: np.ndarray) -> np.ndarray:
        """How much more often one person's records have so many errors than independent fields would."""
        errors = np.zeros(level.shape[1], np.uint8)
        for is_error, levels in zip(self.is_error, level, strict=True):
            errors += is_error.take(levels)
        return self.parameters.error_factors[gaps(level), np.minimum(errors, MOST_ERRORS)]


def gaps(level: np.ndarray) -> np.ndarray:
    return np.minimum((level == MISSING).sum(axis=0, dtype=np.uint8), MOST_GAPS)


def build_model(evidence: Evidence, parameters: Parameters, households: Households) -> Model:
    ratios, least = np.ones((2, *parameters.m.shape), np.float32)
    is_error = np.zeros((len(ratios), MOST_LEVELS), bool)
    for index, field in enumerate(evidence.fields.values()):
        size = len(field.levels)
        m = parameters.m[index, :, :size]
        scale = np.maximum(field.scale, [level.least_scale for level in field.levels])
        # No error is better evidence than an exact agreement, and no disagreement is evidence for a link.
        ratios[index, :, :size] = m / np.maximum(scale, m * field.flags("capped"))
        least[index, :, :size] = _least_ratios(field, m, ratios[index, :, :size])
        is_error[index, :size] = field.flags("is_error")
    return Model(parameters, ratios, least, is_error, households.members, 1 - float(households.shares.sum()))


def _least_ratios(field: Comparison, m: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """A value that is simply wrong may happen to resemble the right one, so no level above a contradiction
    counts for less than that does. But where a contradiction says nothing, as two deaths ten years apart
    in a study of one year, the floor is only the share of values that are wrong."""
    least = np.full(ratios.shape, priors.LEAST_RATIO)
    worst = {level.group: number for number, level in enumerate(field.levels) if level.contradicts}
    wrong = (m * ~field.flags("alike")) @ field.same_group()
    for number, level in enumerate(field.levels):
        if not level.contradicts and number < worst.get(level.group, 0):
            least[:, number] = np.minimum(ratios[:, worst[level.group]], wrong[:, number])
    return least


def prepare_pairs(evidence: Evidence, compared: Compared, chance: ChanceAgreement) -> Pairs:
    left, right = compared.left.astype(np.intp), compared.right.astype(np.intp)
    apart = chance.counted_apart(left, right)
    rarity = np.empty(compared.level.shape, np.float32)
    for field, table in enumerate(chance.frequencies):
        rarity[field] = 1 / table.take(compared.term[field] + apart * table.shape[1], mode="wrap")
    company = chance.households.company(left, right, apart)
    fields = list(evidence.fields)
    if "given_name" in fields and "family_name" in fields:
        alike = evidence.fields["given_name"].flags("alike")
        namesakes = alike.take(compared.level[fields.index("given_name")])
        kin = chance.households.members[:, fields.index("family_name")]
        company[kin] *= np.where(namesakes, np.float32(priors.KIN_NAMESAKES), np.float32(1))
    pair = register_pairs(evidence.register[left], evidence.register[right])
    return Pairs(pair, compared.level, rarity, company)


def log_weight(ratios: np.ndarray) -> np.ndarray:
    logs = np.log(ratios)
    return logs[:-1].sum(axis=0) - logs[-1]


def patterns_of(person: Rows, register: np.ndarray) -> NDArray[np.int32]:
    """Per record, a bit for each register that its person is in."""
    patterns = np.zeros(len(person), np.int32)
    np.bitwise_or.at(patterns, person, 1 << register.astype(np.int32))
    return patterns[person]
