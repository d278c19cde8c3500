"""Finds, before any fit, the fields in which one person's records do not agree at all.

A column that is random, or that two registers code differently, would otherwise veto every link by its prior,
and so leave the model no link to learn better from.
"""

from itertools import compress

import numpy as np

from undercount.linkage import priors
from undercount.linkage.fields.comparison import MISSING
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.neighbours import agreeing, agreeing_by_chance
from undercount.linkage.model.parameters import no_levels, register_pairs
from undercount.schemas.records import EXTRA_PREFIX

# Records that are equal in one of these sets of fields are mostly one person. The first that the study has,
# and in which chance explains few of the pairs, is used.
_ANCHORS = (
    ("given_name", "family_name", "birth_date", "death_date"),
    ("given_name", "family_name", "death_date"),
    ("given_name", "family_name", "birth_date"),
    ("given_name", "family_name"),
    ("national_id",),
    ("birth_date", "death_date", "place"),
)
_CORE = ("name", "birth", "death", "sex")  # kinds
_SAMPLE, _MOST_PAIRS = 200_000, 5000


def unreliable_levels(evidence: Evidence, registers: int) -> np.ndarray:
    """(field, register pair, level): the anchors' counts where they blatantly disagree, and else zero."""
    counts, shuffled = no_levels(len(evidence.fields), registers), evidence.shuffled(_SAMPLE)
    for names in [names for names in _ANCHORS if set(names) <= evidence.fields.keys()]:
        keys = [evidence.fields[name].key for name in names]
        left, right = agreeing(shuffled, keys)
        false = len(agreeing_by_chance(shuffled, keys)[0]) / max(len(left), 1) if len(keys) > 1 else 0
        if len(left) >= priors.PAIRS_TO_TELL and false < 1 - priors.MOSTLY_REAL:
            break
    else:
        return counts
    compared = evidence.compare(*np.sort([left[:_MOST_PAIRS], right[:_MOST_PAIRS]], axis=0))
    # Cousins are often namesakes, so a pair must agree in the rest of the name and in its dates too.
    core = np.array(
        [field.kind in _CORE and not name.startswith(EXTRA_PREFIX) for name, field in evidence.fields.items()]
    )
    sound = np.ones(len(compared), bool)
    for field, level in compress(zip(evidence.fields.values(), compared.level, strict=True), core):
        sound &= (level == MISSING) | field.flags("alike")[level]
    compared = compared.take(np.flatnonzero(sound))
    pair = register_pairs(evidence.register[compared.left], evidence.register[compared.right])
    for own, field, level in zip(counts, evidence.fields.values(), compared.level, strict=True):
        np.add.at(own, (pair, level), (level != MISSING) & (not field.follows))
        total, unlike = own.sum(axis=1), own[:, np.flatnonzero(~field.flags("alike"))].sum(axis=1)
        own[(total < priors.PAIRS_TO_TELL) | (unlike < (false + priors.BLATANT_DISAGREEMENT) * total)] = 0
    return counts
