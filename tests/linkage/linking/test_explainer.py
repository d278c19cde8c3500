import json
from math import log10, prod

import numpy as np
import pytest

from tests.linkage.linking.invented import link, simulated
from undercount.linkage.explainer import Explainer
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
