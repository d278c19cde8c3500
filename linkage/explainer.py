"""Says, from the very model that linked a run, how the evidence stands on any two of its records."""

import json
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from undercount.linkage.fields.comparison import MISSING, Rows
from undercount.linkage.fields.dates import BirthComparison, DeathComparison
from undercount.linkage.fields.dating import Dates
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.identity import IdComparison, SexComparison
from undercount.linkage.fields.texts import TextComparison
from undercount.linkage.fields.vocabulary import Vocabulary
from undercount.linkage.model.households import Households
from undercount.linkage.model.model import Model, Strangers, prepare_pairs
from undercount.linkage.model.parameters import Parameters
from undercount.schemas.formats import Format
from undercount.schemas.links import FieldEvidence, PairEvidence
from undercount.schemas.records import EXTRA_PREFIX

HOUSEHOLD_LEVEL = "relatives or neighbours could share as much"
SLIPS_LEVEL = "how the slips come together"
_FORMAT: Format[Callable[[Any], Any]] = Format(current=1, steps={})
_STORED = {
    kind.__name__: kind
    for kind in (
        *(BirthComparison, DeathComparison, IdComparison, SexComparison, TextComparison),
        *(Dates, Evidence, Households, Model, Parameters, Strangers, Vocabulary),
    )
}
_FIELD_WORDS = {
    "birth_date": "birth date or age",
    "death_date": "date of death",
    "father_name": "father's name",
}


class Explainer:
    def __init__(self, folder: Path) -> None:
        stored = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        for step in _FORMAT.steps_from(stored["format"], folder / "model.json"):
            stored = step(stored)
        with np.load(folder / "arrays.npz") as arrays:
            content = _restore(stored["content"], arrays, {})
        self._evidence, self._model, self._strangers, self._position = content

    def explain(self, left: int, right: int) -> PairEvidence:
        """By rows of the records table. An excluded record was never compared, and has no evidence."""
        a, b = np.sort(self._position[[left, right]]).reshape(2, 1)
        if a[0] < 0:
            return PairEvidence((), 0.0, 0.0)
        evidence = self._evidence
        compared = evidence.compare(a, b)
        *ratios, divisor = self._model.ratios(prepare_pairs(evidence, compared, self._strangers))[
            :, 0
        ].tolist()
        slips = float(self._model.slip_factor(compared.level)[0])
        found = [
            _field_evidence(name, field.levels[level].label, 1.0 if level == MISSING else ratio)
            for (name, field), level, ratio in zip(
                evidence.fields.items(), compared.level[:, 0], ratios, strict=True
            )
        ]
        found.append(_field_evidence("household", HOUSEHOLD_LEVEL, 1 / (divisor * slips)))
        found.append(_field_evidence("slips", SLIPS_LEVEL, slips))
        prior = float(
            np.exp(self._model.parameters.prior_odds(evidence.register[a], evidence.register[b]))[0]
        )
        return PairEvidence(tuple(found), prior, prior * float(np.prod([entry.ratio for entry in found])))


def save_explainer(
    folder: Path, evidence: Evidence, model: Model, strangers: Strangers, position: Rows
) -> None:
    """As JSON and plain arrays, which cannot run code when they are opened."""
    folder.mkdir(parents=True, exist_ok=True)
    arrays: dict[str, Any] = {}
    content = _store([evidence, model, strangers, position], arrays, {})
    np.savez(folder / "arrays.npz", **arrays)
    stored = {"format": _FORMAT.current, "content": content}
    (folder / "model.json").write_text(json.dumps(stored), encoding="utf-8")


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


def _store(value: Any, arrays: dict[str, Any], names: dict[int, str]) -> Any:
    if isinstance(value, np.ndarray):
        # An array that several fields share is stored once.
        name = names.setdefault(id(value), str(len(names)))
        if value.dtype != object:
            arrays[name] = value
            return {"array": name}
        if name not in arrays:
            arrays[name] = np.frombuffer(json.dumps(value.tolist(), ensure_ascii=False).encode(), np.uint8)
        return {"texts": name}
    if is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        return {"kind": type(value).__name__, **_store(parts, arrays, names)}
    if isinstance(value, dict):
        return {"items": {key: _store(item, arrays, names) for key, item in value.items()}}
    return [_store(item, arrays, names) for item in value] if isinstance(value, list) else value


def _restore(value: Any, arrays: Any, opened: dict[str, np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_restore(item, arrays, opened) for item in value]
    if not isinstance(value, dict):
        return value
    if "items" in value:
        items = {key: _restore(item, arrays, opened) for key, item in value["items"].items()}
        return _STORED[value["kind"]](**items) if "kind" in value else items
    ((form, name),) = value.items()
    if name not in opened:
        opened[name] = (
            arrays[name] if form == "array" else np.array(json.loads(arrays[name].tobytes()), object)
        )
    return opened[name]
