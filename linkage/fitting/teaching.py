"""What the auditors' answers teach the model about error rates.

A decided pair was picked for what its records say, which the model sees too. Such a choice can be ignored
(Rubin's "missing at random"), so the pair counts once, as what it was decided to be. A blind audit's pairs
were drawn with known chances, so each corrects the counts for all the pairs that it stands for: a survey's
difference estimator.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from undercount.linkage import priors
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.model.parameters import Tallies, register_pairs
from undercount.linkage.pair_keys import ends, pair_keys
from undercount.schemas.links import Answer, Constraint


class Teaching:
    def __init__(self, evidence: Evidence, decided: Sequence[Constraint], answers: Sequence[Answer]) -> None:
        confirmed = [Answer(c.left, c.right, True, 1) for c in decided if c.same]
        pairs = np.array([(a.left, a.right, a.same, a.stands_for) for a in (*confirmed, *answers)]).reshape(
            -1, 4
        )
        self._compared = evidence.compare(*ends(pair_keys(*pairs[:, :2].T.astype(np.int32))))
        self._same, self._weight = pairs[:, 2], np.minimum(pairs[:, 3], priors.MOST_PAIRS_PER_ANSWER)
        register = evidence.register
        self._register_pair = register_pairs(register[self._compared.left], register[self._compared.right])

    def applied_to(self, tallies: Tallies, person: Rows, share: float) -> Tallies:
        """The tallies are of this partition, over this share of the study."""
        compared = self._compared
        surprise = self._same - (person[compared.left] == person[compared.right])
        levels, confirmed = tallies.levels.copy(), tallies.confirmed.copy()
        for field, level in enumerate(compared.level):
            np.add.at(levels[field], (self._register_pair, level), share * self._weight * surprise)
            np.add.at(confirmed[field], level, share * self._weight * self._same)
        return replace(tallies, levels=np.maximum(levels, 0), confirmed=confirmed)
