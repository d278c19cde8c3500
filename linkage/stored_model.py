"""The fitted model as a run keeps it: JSON and plain arrays, which cannot run code when they are opened.

`model.json` names each field's kind and levels, and no class. `{"array": KEY}` and `{"texts": KEY}` point
into `arrays.npz`. Tables by level are in the order of the stored levels, so a later version may add levels
or reorder them.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from undercount.linkage.fields.comparison import Comparison, Rows
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.kinds import all_kinds
from undercount.linkage.model.limits import MOST_LEVELS
from undercount.linkage.model.model import ChanceAgreement, Model
from undercount.linkage.stored_model_1 import from_format_1
from undercount.schemas.errors import InputError
from undercount.schemas.formats import Format

Document = dict[str, Any]
MODEL_FORMAT: Format[Callable[[Document], Document]] = Format(current=2, steps={1: from_format_1})


@dataclass(frozen=True)
class StoredModel:
    evidence: Evidence
    model: Model
    chance: ChanceAgreement
    position: Rows  # per row of the records table: its record in `evidence`, or -1


def save_model(folder: Path, stored: StoredModel) -> None:
    document = {
        "format": MODEL_FORMAT.current,
        "register": stored.evidence.register,
        "position": stored.position,
        "fields": [
            {
                "kind": field.kind,
                "levels": [level.full_id for level in field.levels],
                "values": {name: value for name, value in _attributes(field).items() if name != "unfitted"},
            }
            for field in stored.evidence.fields.values()
        ],
        "model": stored.model,
        "chance": stored.chance,
    }
    arrays: dict[str, Any] = {}
    text = json.dumps(_without_arrays(document, arrays, {}))
    folder.mkdir(parents=True, exist_ok=True)
    np.savez(folder / "arrays.npz", **arrays)
    (folder / "model.json").write_text(text, encoding="utf-8")


def open_model(folder: Path) -> StoredModel:
    file = folder / "model.json"
    document = json.loads(file.read_text(encoding="utf-8"))
    steps = MODEL_FORMAT.steps_from(document["format"], file)
    with np.load(folder / "arrays.npz") as arrays:
        document = _with_arrays(document, arrays, {})
    for step in steps:
        document = step(document)
    found = [_field(entry, file) for entry in document["fields"]]
    model = _built(Model, document["model"])
    model = _renumbered(model, [numbers for _, numbers in found])
    evidence = Evidence(
        document["register"], {field.name: field for field, _ in found}, np.empty(0, np.uint64)
    )
    return StoredModel(evidence, model, _built(ChanceAgreement, document["chance"]), document["position"])


def _field(entry: Document, file: Path) -> tuple[Comparison, list[int]]:
    """The field, and today's number for each of its stored levels."""
    kind = all_kinds().get(entry["kind"])
    today = [level.full_id for level in kind.levels] if kind else []
    if kind is None or not set(entry["levels"]) <= set(today):
        raise InputError(
            f"It compares a field of the kind `{entry['kind']}` in a way that this version does not know",
            "Open it with the version of undercount that made it, or run the study again.",
            file,
        )
    field, numbers = _built(kind, entry["values"]), [today.index(level) for level in entry["levels"]]
    scale = np.ones(len(today))
    scale[numbers] = field.scale
    return replace(field, scale=scale, unfitted=frozenset(today) - set(entry["levels"])), numbers


def _renumbered(model: Model, numbers: list[list[int]]) -> Model:
    def moved(table: np.ndarray, unfitted: float) -> np.ndarray:
        today = np.full((*table.shape[:-1], MOST_LEVELS), unfitted, table.dtype)
        for field, own in enumerate(numbers):
            today[field][..., own] = table[field][..., : len(own)]
        return today

    return replace(
        model,
        parameters=replace(model.parameters, m=moved(model.parameters.m, 1)),
        level_ratios=moved(model.level_ratios, 1),
        least_ratios=moved(model.least_ratios, 1),
        is_error=moved(model.is_error, False),
    )


def _attributes(value: Any) -> Document:
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _built(kind: Any, values: Document) -> Any:
    """The dataclass. Its annotations say which of the values are dataclasses in turn."""
    types = get_type_hints(kind)
    nested = {name: _built(types[name], values[name]) for name in values if is_dataclass(types[name])}
    return kind(**values | nested)


def _without_arrays(value: Any, arrays: dict[str, Any], keys: dict[int, str]) -> Any:
    if isinstance(value, np.ndarray):
        key = keys.setdefault(id(value), str(len(keys)))  # an array that several fields share is stored once
        if value.dtype != object:
            arrays[key] = value
            return {"array": key}
        if key not in arrays:
            arrays[key] = np.frombuffer(json.dumps(value.tolist(), ensure_ascii=False).encode(), np.uint8)
        return {"texts": key}
    if is_dataclass(value):
        value = _attributes(value)
    if isinstance(value, dict):
        return {name: _without_arrays(item, arrays, keys) for name, item in value.items()}
    return [_without_arrays(item, arrays, keys) for item in value] if isinstance(value, list) else value


def _with_arrays(value: Any, arrays: Any, opened: dict[str, np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_with_arrays(item, arrays, opened) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() not in ({"array"}, {"texts"}):
        return {name: _with_arrays(item, arrays, opened) for name, item in value.items()}
    ((form, key),) = value.items()
    if key not in opened:
        opened[key] = arrays[key] if form == "array" else np.array(json.loads(arrays[key].tobytes()), object)
    return opened[key]
