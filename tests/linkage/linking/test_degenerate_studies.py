import json

import numpy as np
import pytest

from tests.linkage.linking.invented import link, only, row, simulated, valid_id, without
from undercount.linkage.explainer import Explainer

NAMES = ("given_name", "family_name", "full_name", "father_name")
ONE = {
    "given_name": "بهرام",
    "family_name": "گلستانی",
    "father_name": "اسفندیار",
    "sex": "male",
    "birth_date": "1951-04-17",
    "death_date": "2020-08-19",
    "place": "D001",
}


def assert_well_formed(linked):
    linkage = linked.linkage
    assert len(linkage.person) == len(linkage.probability) == len(linkage.thin) == len(linked.who)
    assert (linkage.person[linkage.person] == linkage.person).all()
    assert ((linkage.probability >= 0) & (linkage.probability <= 1)).all()
    assert linkage.draws.shape[0] > 1
    assert linkage.draws.shape[1] == len(linkage.unsettled)
    assert np.isfinite(linkage.pairs["weight"].to_numpy()).all()
    json.dumps(linkage.model, allow_nan=False)


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param([], id="no records"),
        pytest.param([row(1, "a", **ONE)], id="one record"),
        pytest.param([row(n, name, **ONE, kind="still") for n, name in enumerate("aabb")], id="all excluded"),
        pytest.param([row(1, "a", **ONE), row(2, "b", **ONE, kind="still")], id="all but one excluded"),
        pytest.param([row(n, name, full_name="unknown") for n, name in enumerate("aabb")], id="all blank"),
        pytest.param([row(n, name, sex="male") for n, name in enumerate("ab" * 10)], id="only sex"),
        pytest.param([row(1, "a", full_name="Ann Lee"), row(2, "b", age=40)], id="two that share no field"),
    ],
)
def test_with_nothing_to_link_everyone_stands_alone(rows, tmp_path):
    linked = link(rows, registers="ab", explainer_dir=tmp_path)
    assert_well_formed(linked)
    linked.assert_right()
    explainer = Explainer(tmp_path)
    if len(rows) > 1:
        assert np.isfinite(explainer.explain(0, len(rows) - 1).odds)


@pytest.mark.parametrize("registers", ["ab", "aa", "abc"])
def test_a_study_of_one_person_finds_one_person(registers):
    linked = link([row(1, name, **ONE, national_id=valid_id("460896888")) for name in registers])
    assert_well_formed(linked)
    linked.assert_right()


def test_an_empty_register_does_not_harm_the_others():
    linked = link(simulated(), registers=["a", "zz"])
    assert_well_formed(linked)
    assert linked.f1 > 0.97


def test_without_names_ids_and_dates_still_link():
    linked = link(without([entry for entry in simulated() if entry["register"] != "cemetery"], *NAMES))
    assert_well_formed(linked)
    assert linked.f1 > 0.95


def test_names_alone_link_most_of_a_small_town():
    linked = link(only(simulated(), *NAMES))
    assert_well_formed(linked)
    assert linked.f1 > 0.9


@pytest.mark.parametrize("people", [4, 200])
def test_an_id_alone_links_those_who_share_it(people):
    numbers = np.random.default_rng(0).integers(10**8, 10**9, people)
    rows = [row(n, "a", national_id=valid_id(str(n))) for n in numbers[: people * 3 // 4]]
    rows += [row(n, "b", national_id=valid_id(str(n))) for n in numbers[people // 4 :]]
    linked = link(rows)
    assert_well_formed(linked)
    linked.assert_right()
    assert not linked.thin.any()


@pytest.mark.parametrize("copies", [10, 30, 100])
@pytest.mark.parametrize("among_others", [False, True], ids=["alone", "among others"])
def test_a_row_pasted_many_times_is_one_death(copies, among_others):
    rows = [row("pasted", "civil", **ONE, national_id=valid_id("460896888"))] * copies
    linked = link(rows + (simulated() if among_others else []))
    assert_well_formed(linked)
    assert len(set(linked.person[:copies].tolist())) == 1


def test_a_hundred_identical_unidentified_bodies_are_not_one_death():
    body = {"full_name": "مجهول الهویه", "sex": "male", "burial_date": "2020-08-19", "place": "D001"}
    linked = link([row(f"body {n}", "cemetery", **body) for n in range(100)] + simulated())
    assert_well_formed(linked)
    assert len(set(linked.person[:100].tolist())) == 100
    assert linked.thin[:100].all()


def test_ten_registers():
    rng = np.random.default_rng(0)
    people = [entry for entry in simulated(200, errors="none") if entry["register"] == "civil"]
    rows = [entry | {"register": f"list{n}"} for n in range(10) for entry in people if rng.random() < 0.35]
    linked = link(without(rows, "national_id"))
    assert_well_formed(linked)
    assert linked.f1 > 0.995


def test_registers_that_share_no_field_are_not_linked_and_the_user_is_told():
    civil, health = (
        [entry for entry in simulated() if entry["register"] == name] for name in ("civil", "health")
    )
    linked = link(only(civil, *NAMES, "birth_date") + only(health, "national_id", "death_date", "place"))
    assert_well_formed(linked)
    assert not set(linked.person[: len(civil)].tolist()) & set(linked.person[len(civil) :].tolist())
    assert linked.linkage.model["warnings"]


def test_a_file_given_twice_matches_itself_row_for_row():
    civil = [entry for entry in simulated(errors="none") if entry["register"] == "civil"]
    link(civil + [entry | {"register": "copy"} for entry in civil]).assert_right()


@pytest.mark.parametrize(
    "name",
    [
        "x" * 5000,
        "محمد " * 300,
        "?",
        "12345",
        "😀 😀",
        "Иван Петров",
        "王小明",
        "علی Smith",
        "ا",
        "de la",
        "حاج",
        ", ,",
    ],
    ids=lambda name: ascii(name[:8]),
)
def test_a_strange_name_does_not_keep_a_sure_pair_apart(name):
    known = without([ONE], *NAMES)[0] | {"national_id": valid_id("460896888"), "full_name": name}
    linked = link([row("odd", "civil", **known), row("odd", "health", **known), *simulated(20)])
    assert_well_formed(linked)
    linked.assert_right(2)
