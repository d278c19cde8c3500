"""Says, from the very model that linked a run, how the evidence stands on any two of its records."""

from pathlib import Path

import numpy as np

from undercount.linkage.fields.comparison import MISSING
from undercount.linkage.model.model import prepare_pairs
from undercount.linkage.stored_model import open_model
from undercount.schemas.links import FieldEvidence, PairEvidence
from undercount.schemas.records import EXTRA_PREFIX

HOUSEHOLD_LEVEL = "relatives or neighbours could share as much"
ERRORS_LEVEL = "how the errors come together"
_ERRORS_FIELD = "slips"  # its name in `explain --json`
_FIELD_WORDS = {
    "birth_date": "birth date or age",
    "death_date": "date of death",
    "father_name": "father's name",
    "mother_name": "mother's name",
    "spouse_name": "spouse's name",
    _ERRORS_FIELD: "errors",
}


class Explainer:
    def __init__(self, folder: Path) -> None:
        self._stored = open_model(folder)

    def explain(self, left: int, right: int) -> PairEvidence:
        """By rows of the records table. An excluded record was never compared, and has no evidence."""
        evidence, model = self._stored.evidence, self._stored.model
        a, b = np.sort(self._stored.position[[left, right]]).reshape(2, 1)
        if a[0] < 0:
            return PairEvidence((), 0.0, 0.0)
        compared = evidence.compare(a, b)
        *ratios, divisor = model.ratios(prepare_pairs(evidence, compared, self._stored.chance))[:, 0].tolist()
        errors = float(model.error_factor(compared.level)[0])
        found = [
            _field_evidence(name, field.levels[level].label, 1.0 if level == MISSING else ratio)
            for (name, field), level, ratio in zip(
                evidence.fields.items(), compared.level[:, 0], ratios, strict=True
            )
        ]
        found.append(_field_evidence("household", HOUSEHOLD_LEVEL, 1 / (divisor * errors)))
        found.append(_field_evidence(_ERRORS_FIELD, ERRORS_LEVEL, errors))
        prior = float(np.exp(model.parameters.prior_odds(evidence.register[a], evidence.register[b]))[0])
        return PairEvidence(tuple(found), prior, prior * float(np.prod([entry.ratio for entry in found])))


def _field_evidence(field: str, level: str, ratio: float) -> FieldEvidence:
    words = _FIELD_WORDS.get(field, field.removeprefix(EXTRA_PREFIX).replace("_", " "))
    times = max(ratio, 1 / ratio)
    amount = f"{times:.1f}" if times < 10 else f"{float(f'{times:.2g}'):,.0f}"
    verdict = f"{amount} times likelier for {'one person' if ratio > 1 else 'two people'}"
    if field == "household" and ratio < 1:
        verdict = f"the other fields together count {amount} times less"
    return FieldEvidence(
        field, level, ratio, f"{words}, {level}: {verdict if times >= 1.1 else 'no evidence'}"
    )
