"""Thin records, registers free of duplicates, and auditors' decisions."""

import numpy as np
import pytest

from tests.linkage.linking.invented import link, pairs_of, row, simulated, valid_id, without
from undercount.schemas.errors import InputError

MAN = {
    "given_name": "بهرام",
    "family_name": "گلستانی",
    "father_name": "اسفندیار",
    "sex": "male",
    "birth_date": "1951-04-17",
    "death_date": "2020-08-19",
    "place": "D001",
    "national_id": valid_id("460896888"),
}
WOMAN = {
    "given_name": "شیرین",
    "family_name": "دادگر",
    "sex": "female",
    "age": 20,
    "death_date": "2021-01-05",
}


@pytest.fixture(params=["tiny", "planted"])
def others(request):
    return simulated(150) if request.param == "planted" else []


def every_partition(linked):
    return np.vstack([linked.person, linked.draws])


def assert_obeyed(linked, same=(), different=()):
    partitions = every_partition(linked)
    assert not [(a, b) for a, b in same if (partitions[:, a] != partitions[:, b]).any()]
    assert not [(a, b) for a, b in different if (partitions[:, a] == partitions[:, b]).any()]


@pytest.mark.parametrize(
    "known",
    [
        {},
        {"sex": "male"},
        {"sex": "male", "place": "D001"},
        {"sex": "male", "place": "D001", "age": 80},
        {"full_name": "محمد", "sex": "male"},
        {"full_name": "مجهول الهویه", "sex": "male", "place": "D001", "burial_date": "2020-08"},
    ],
    ids=lambda known: "+".join(known) or "nothing",
)
def test_a_record_with_too_little_is_thin_and_joins_nobody(known):
    linked = link([row("thin", "cemetery", **known), *simulated()])
    assert linked.thin[0]
    linked.assert_right(1)


def test_whole_records_are_not_thin(others):
    linked = link([row(1, "civil", **MAN), row("w", "health", **WOMAN), *others])
    assert not linked.thin[:2].any()
    assert linked.thin.mean() < 0.02


def test_a_thin_record_that_an_auditor_has_identified_is_thin_no_more():
    linked = link(
        [row("x", "cemetery", sex="male"), row("x", "civil", **MAN), *simulated(150)], same=[(0, 1)]
    )
    assert not linked.thin[0]
    assert_obeyed(linked, same=[(0, 1)])


def test_an_excluded_record_stands_alone(others):
    rows = [row("still", "civil", **MAN, kind="still"), row("x", "civil", **MAN), row("x", "health", **MAN)]
    linked = link(rows + others)
    assert_obeyed(linked, same=[(1, 2)], different=[(0, 1), (0, 2)])


def test_a_register_without_duplicates_keeps_even_identical_rows_apart(others):
    linked = link([row("x", name, **MAN) for name in ("civil", "civil", "health")] + others, duplicates=False)
    assert_obeyed(linked, different=[(0, 1)])
    if others:
        assert linked.chance(0, 2) + linked.chance(1, 2) > 0.95
        assert linked.chance(0, 2) == pytest.approx(0.5, abs=0.25)


def test_with_duplicates_off_no_person_ever_has_two_records_of_one_register():
    linked = link(without(simulated(600, errors="harsh"), "national_id"), duplicates=False)
    register = linked.records["register"].to_numpy()[linked.position]
    for person in every_partition(linked):
        assert len(set(zip(person.tolist(), register.tolist(), strict=True))) == len(person)
    assert linked.f1 > 0.85


def test_an_auditor_outranks_duplicates_off(others):
    rows = [row("x", name, **MAN) for name in ("civil", "civil", "health")]
    assert_obeyed(link(rows + others, duplicates=False, same=[(0, 1)]), same=[(0, 1)])


def test_an_auditor_joins_records_with_nothing_in_common(others):
    rows = [row("x", "civil", **MAN), row("x", "health", **WOMAN)]
    linked = link(rows + others, same=[(1, 0)])
    assert_obeyed(linked, same=[(0, 1)])
    assert (linked.linkage.probability[linked.position[:2]] == 1).all()


def test_an_auditor_parts_identical_records_and_a_third_does_not_bridge_them(others):
    linked = link(
        [row("x", name, **MAN) for name in ("civil", "health", "cemetery")] + others, different=[(0, 1)]
    )
    assert_obeyed(linked, different=[(0, 1)])
    if others:
        assert linked.chance(0, 2) + linked.chance(1, 2) > 0.95


def test_a_decision_reaches_through_other_decisions(others):
    rows = [row("x", "civil", **MAN), row("x", "health", **WOMAN), row("x", "cemetery", **WOMAN)]
    rows.append(row("x", "health", **MAN))
    linked = link(rows + others, same=[(0, 1), (1, 2)], different=[(2, 3)])
    assert_obeyed(linked, same=[(0, 2)], different=[(0, 3), (1, 3), (2, 3)])


def test_a_chain_of_decisions_longer_than_a_person_can_be_is_refused():
    with pytest.raises(InputError, match="more than 32 records"):
        link(simulated(150), same=[(n, n + 1) for n in range(39)])


@pytest.mark.parametrize("length", [8, 32])
def test_a_long_chain_of_decisions_holds(length):
    same = [(n, n + 1) for n in range(length - 1)]
    assert_obeyed(link(simulated(150), same=same), same=same)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("duplicates", [True, False])
def test_many_perverse_decisions_all_hold(seed, duplicates):
    rows, rng = simulated(errors="harsh"), np.random.default_rng(seed)
    same = rng.permutation(len(rows))[:80].reshape(-1, 2).tolist()
    true = sorted(pairs_of([entry["who"] for entry in rows]) - {tuple(sorted(pair)) for pair in same})
    different = rng.permutation(true)[:80].tolist()
    assert_obeyed(
        link(rows, same=same, different=different, duplicates=duplicates, seed=seed), same, different
    )


def test_a_few_decisions_leave_the_other_links_as_good():
    rows = simulated()
    linked = link(rows, same=[(0, 1)], different=sorted(pairs_of([entry["who"] for entry in rows]))[:2])
    assert linked.f1 > link(rows).f1 - 0.02
