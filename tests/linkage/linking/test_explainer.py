import json
from dataclasses import replace
from math import log10, prod
from pathlib import Path

import numpy as np
import pytest

from tests.linkage.linking.invented import link, simulated
from undercount.linkage.explainer import Explainer
from undercount.linkage.fields.kinds.death import Death
from undercount.schemas.errors import InputError


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("explainer")


@pytest.fixture(scope="module")
def linked(folder):
    rows = simulated(errors="harsh", latin=True)
    return link([rows[0] | {"kind": "still"}, *rows], explainer_dir=folder)


@pytest.fixture(scope="module")
def explainer(linked, folder):
    return Explainer(folder)


def test_it_gives_the_weight_in_the_pairs_table(linked, explainer):
    pairs = linked.linkage.pairs.to_pylist()
    chosen = pairs[::8] + [pair for pair in pairs if not pair["linked"]][:60]
    assert {pair["linked"] for pair in chosen} == {True, False}
    for pair in chosen:
        found = explainer.explain(pair["left"], pair["right"])
        assert log10(prod(entry.ratio for entry in found.fields)) == pytest.approx(pair["weight"], abs=1e-3)
        assert log10(found.odds / found.prior_odds) == pytest.approx(pair["weight"], abs=1e-3)


def test_it_explains_pairs_that_were_never_compared(linked, explainer):
    kept = set(zip(*(linked.linkage.pairs[side].to_pylist() for side in ("left", "right")), strict=True))
    drawn = np.sort(np.random.default_rng(0).choice(linked.position[1:], (60, 2), replace=False)).tolist()
    odds = []
    for a, b in (pair for pair in drawn if tuple(pair) not in kept):
        found = explainer.explain(a, b)
        assert found == explainer.explain(b, a)
        assert all(entry.sentence and 0 < entry.ratio < np.inf for entry in found.fields)
        assert all(entry.ratio == 1 for entry in found.fields if entry.level == "missing")
        odds.append(found.odds)
    assert len(odds) > 50
    assert 0 < min(odds) <= max(odds) < 0.5


def test_an_excluded_record_has_no_evidence(linked, explainer):
    for pair in (linked.position[:2], linked.position[1::-1]):
        found = explainer.explain(*pair)
        assert (found.fields, found.odds) == ((), 0)


@pytest.mark.usefixtures("linked")
def test_a_newer_format_is_refused(folder, tmp_path):
    stored = json.loads((folder / "model.json").read_text(encoding="utf-8"))
    (tmp_path / "model.json").write_text(json.dumps(stored | {"format": 999}), encoding="utf-8")
    with pytest.raises(InputError):
        Explainer(tmp_path)


def test_a_model_of_format_1_gives_the_odds_that_it_gave_when_it_was_made():
    old = Explainer(Path(__file__).parents[2] / "fixtures/format-1/out/runs/000002/explainer")
    odds = [old.explain(a, b).odds for a in range(0, 100, 3) for b in range(a + 1, 100, 2)]
    assert sum(log10(one) for one in odds if one) == pytest.approx(-8872.8065, abs=1e-3)
    assert max(odds) == pytest.approx(51791185942.9, rel=1e-6)


@pytest.mark.usefixtures("linked")
def test_the_stored_model_names_levels_and_no_classes(folder):
    text = (folder / "model.json").read_text(encoding="utf-8")
    assert "burial/next_day" in text
    assert not any(word[0].isupper() for word in text.split('"') if word)


def test_levels_can_be_added_and_moved_after_a_model_is_stored(linked, explainer, folder, monkeypatch):
    pairs = [(pair["left"], pair["right"]) for pair in linked.linkage.pairs.to_pylist()[::20]]
    before = [explainer.explain(*pair) for pair in pairs]
    first, *rest = Death.levels
    monkeypatch.setattr(Death, "levels", (first, replace(rest[0], id="new"), *rest[::-1]))
    later = Explainer(folder)
    assert [later.explain(*pair) for pair in pairs] == before
