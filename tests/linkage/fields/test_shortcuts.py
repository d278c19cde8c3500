"""What spares work must change no outcome."""

from dataclasses import replace

import numpy as np
import pytest

from undercount.linkage.candidates import searching
from undercount.linkage.candidates.blocking import find_candidates
from undercount.linkage.candidates.screening import build_screen
from undercount.linkage.engines.engine import Engine, held
from undercount.linkage.fields.evidence import gather_evidence
from undercount.linkage.fields.outlines import Outlines
from undercount.linkage.fields.screen_words import DEATH, TEXT, pack_codes, pack_days
from undercount.linkage.registers.loading import combine_records, load_register
from undercount.schemas.study_file import read_study
from undercount.simulation.saving import save_world
from undercount.simulation.scenario import Scenario
from undercount.simulation.world import invent_world


@pytest.fixture(scope="module", params=[False, True], ids=["one script", "two scripts"])
def evidence(request, tmp_path_factory):
    world = invent_world(Scenario(600, 3, "harsh", latin=request.param))
    study = read_study(save_world(world, tmp_path_factory.mktemp("world")))
    return gather_evidence(combine_records([load_register(study, name) for name in study.registers]), study)[
        0
    ]


def test_texts_that_outlines_tell_apart_are_different_when_compared_in_full(evidence, monkeypatch):
    names = evidence.fields["family_name"]
    a, b = np.random.default_rng(0).integers(0, len(names.vocabulary), (2, 200_000))
    quick = names.compare_codes(a, b)
    assert names.vocabulary.outlines.may_be_alike(a, b, np.zeros(len(a), bool)).mean() < 0.8
    monkeypatch.setattr(Outlines, "may_be_alike", lambda _, a, *__: np.ones(len(a), bool))
    monkeypatch.setattr(Outlines, "fewest_edits", lambda _, a, __: np.zeros(len(a), int))
    np.testing.assert_array_equal(quick, names.compare_codes(a, b))


def test_a_search_that_runs_out_of_room_loses_no_pair(evidence, monkeypatch):
    screen = held(build_screen(evidence, Engine()))
    roomy = find_candidates(evidence, screen, Engine(), 10**6).pairs()
    monkeypatch.setattr(searching, "_USUAL_PAIRS", 0)
    assert len(roomy) > 500
    np.testing.assert_array_equal(find_candidates(evidence, screen, Engine(), 10**6).pairs(), roomy)


@pytest.mark.parametrize("first", [-40_000, -2, 32_765, 65_533])
def test_the_screen_measures_days_rightly_wherever_their_numbers_wrap_round(first):
    gaps = np.array([0, 0, 2, 8, 30, 400, 32_768])
    parts = np.arange(3 * len(gaps)).reshape(-1, 3)
    packed = pack_days(DEATH, first + gaps, parts, np.full(len(gaps), 3), np.full(len(gaps), 10.0))
    words = packed.words(np.ones(len(gaps), bool))[:, None]
    hits = searching.against_all(words, np.array([DEATH]), np.array([-9]), -99, np.array([0]))
    assert hits[:, 1:].tolist() == [[40, 0], [35, 0], [22, 0], [-5, 0], [-9, 1], [-9, 1]]


def test_a_pair_that_shares_three_common_keys_and_no_more_is_found_unless_it_is_weak():
    size = 100  # one block under each key, too large for the usual screening
    keys = np.zeros((size, 4), np.int32)
    keys[:, 3] = np.arange(size)
    code = np.arange(size)
    code[[60, 80]] = 10, 20
    packed = pack_codes(code)
    words = replace(packed, worth=np.where(code == 10, 12.0, 4.0)).words(np.ones(size, bool))[:, None]

    def found(deep_size):
        search = searching.Search(
            words, np.array([TEXT]), np.array([-9]), 8, keys, np.arange(4), size, 32, deep_size, 28
        )
        pairs = np.concatenate([searching.search_blocks(search, key) for key in range(4)])
        return [(pair >> searching.LEFT_AT, pair >> searching.RIGHT_AT & 255) for pair in pairs.tolist()]

    assert (found(32), found(256)) == ([], [(10, 60)])
