"""The fitted model: it turns a compared pair into a likelihood ratio for each field."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import MISSING, Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.model.households import Households
from undercount.linkage.model.parameters import MOST_GAPS, MOST_LEVELS, MOST_SLIPS, Parameters, register_pairs

_MOST_RATIO = 1e8
_LEAST_RATIO = 1e-6
_KIN_NAMESAKES = 0.5  # a household gives two of its members one name less often than chance would
# A flat contradiction counts against a link even where few strangers in the study happen to show it.
_LEAST_SCALES = {"different, and both in common use": 0.5, "a child and an adult": 1.0}


@dataclass(frozen=True)
class Strangers:
    """What two different people have in common by chance, counted over the people of one partition."""

    person: Rows
    patterns: NDArray[np.int32]  # per record
    alone: NDArray[np.bool_]  # per record
    chances: list[NDArray[np.float32]]  # per field
    households: Households


@dataclass(frozen=True)
class Pairs:
    """Compared pairs with all that their ratios need but the parameters, so that they can travel alone."""

    register_pair: NDArray[np.int16]
    level: NDArray[np.uint8]  # (field, pair)
    rarity: NDArray[np.float32]  # (field, pair): one over the witness's chance
    company: NDArray[np.float32]  # (tie, pair)


@dataclass(frozen=True)
class Model:
    parameters: Parameters
    level_ratios: NDArray[np.float32]  # (field, register pair x level): m over scale
    ties: NDArray[np.bool_]  # (tie, field)
    untied: float
    slip: NDArray[np.bool_]  # (field, level)
    least_ratios: NDArray[np.float32]  # (field, register pair x level)

    def ratios(self, pairs: Pairs) -> NDArray[np.float32]:
        """(field, pair), and a last row by which their product is divided, since fields are not
        independent."""
        ratios = np.empty((len(pairs.level) + 1, len(pairs.register_pair)), np.float32)
        offset = pairs.register_pair.astype(np.int32) * MOST_LEVELS
        for field, level in enumerate(pairs.level):
            entry = offset + level
            ratio = self.level_ratios[field].take(entry) * pairs.rarity[field]
            np.minimum(
                np.maximum(ratio, self.least_ratios[field].take(entry)), _MOST_RATIO, out=ratios[field]
            )
        ratios[-1] = self.allowance(ratios, pairs.company) / self.slip_factor(pairs.level)
        return ratios

    def allowance(self, ratios: np.ndarray | list[np.ndarray | float], company: np.ndarray) -> np.ndarray:
        """How much likelier the pair's values are for two people, once they may be kin or neighbours."""
        allowance = np.full(company.shape[1], self.untied)
        for members, chance in zip(self.ties, company, strict=True):
            shared = chance.astype(np.float64)
            for field in np.flatnonzero(members):
                shared *= ratios[field]
            allowance += shared
        # Below one it would reward a pair for the fields that it lacks.
        return np.clip(allowance, 1, 1e30)

    def slip_factor(self, level: np.ndarray) -> np.ndarray:
        slips = np.zeros(level.shape[1], np.uint8)
        for is_slip, levels in zip(self.slip, level, strict=True):
            slips += is_slip.take(levels)
        return self.parameters.slip_factors[gaps(level), np.minimum(slips, MOST_SLIPS)]


def gaps(level: np.ndarray) -> np.ndarray:
    return np.minimum((level == MISSING).sum(axis=0, dtype=np.uint8), MOST_GAPS)


def build_model(evidence: Evidence, parameters: Parameters, households: Households) -> Model:
    ratios, least = np.ones((2, *parameters.m.shape), np.float32)
    slip = np.zeros((len(ratios), MOST_LEVELS), bool)
    for index, field in enumerate(evidence.fields.values()):
        levels, size = field.levels, len(field.levels)
        m = parameters.m[index, :, :size]
        scale = np.maximum(field.scale, [_LEAST_SCALES.get(level.label, 0) for level in levels])
        # No slip is better evidence than an exact agreement, and no disagreement is evidence for a link.
        ratios[index, :, :size] = m / np.maximum(scale, m * [level.capped for level in levels])
        # A value that is simply wrong may happen to resemble the right one, so nothing near counts for less.
        different = {level.group: n for n, level in enumerate(levels) if level.label.startswith("different")}
        for n, level in enumerate(levels):
            near = n < different.get(level.group, 0) and not level.label.startswith("different")
            least[index, :, n] = ratios[index, :, different[level.group]] if near else _LEAST_RATIO
        slip[index, :size] = [level.slip for level in levels]
    flat = (len(ratios), parameters.m.shape[1] * MOST_LEVELS)
    untied = 1 - float(households.shares.sum())
    return Model(parameters, ratios.reshape(flat), households.members, untied, slip, least.reshape(flat))


def prepare_pairs(evidence: Evidence, compared: Compared, strangers: Strangers) -> Pairs:
    left, right = compared.left, compared.right
    # Two people who may yet prove one are counted as one. Not so a rival for a place that is taken, which
    # must meet the same chances as the record that holds it.
    apart = strangers.person[left] != strangers.person[right]
    apart &= (strangers.patterns[left] & strangers.patterns[right] == 0) | strangers.alone[
        left
    ] & strangers.alone[right]
    rarity = np.empty(compared.level.shape, np.float32)
    for field, chances in enumerate(strangers.chances):
        rarity[field] = 1 / chances.take(compared.witness[field] + apart * chances.shape[1], mode="wrap")
    pair = register_pairs(evidence.register[left], evidence.register[right])
    company = strangers.households.company(left, right, apart)
    fields = list(evidence.fields)
    if "given_name" in fields and "family_name" in fields:
        alike = np.array([level.alike for level in evidence.fields["given_name"].levels])
        namesakes = alike.take(compared.level[fields.index("given_name")])
        kin = strangers.households.members[:, fields.index("family_name")]
        company[kin] *= np.where(namesakes, np.float32(_KIN_NAMESAKES), np.float32(1))
    return Pairs(pair, compared.level, rarity, company)


def log_weight(ratios: np.ndarray) -> np.ndarray:
    logs = np.log(ratios)
    return logs[:-1].sum(axis=0) - logs[-1]
