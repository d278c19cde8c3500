"""What death lists are known to hold. Each case stands by itself, and then among some hundreds of others."""

import numpy as np
import pytest

from tests.linkage.linking.invented import link, only, row, simulated, valid_id, war_list, without

HOUSE = {"family_name": "گلستانی", "father_name": "اسفندیار", "death_date": "2020-08-19", "place": "D001"}
BROTHERS = ["بهرام", "کامران", "داریوش", "فرهاد", "سیاوش", "منوچهر"]


@pytest.fixture(params=["tiny", "planted"])
def others(request):
    return simulated() if request.param == "planted" else []


def child(given, register, born="2011-04-17", **fields):
    return row(given, register, **HOUSE | {"given_name": given, "sex": "male", "birth_date": born} | fields)


def on_both(given, born="2011-04-17", **fields):
    return [child(given, register, born, **fields) for register in ("civil", "health")]


def test_siblings_who_died_together(others):
    link(on_both("بهرام") + on_both("کامران", "2014-10-23") + others).assert_right(4)


def test_siblings_each_on_one_list(others):
    link([child("بهرام", "civil"), child("کامران", "health", "2014-10-23"), *others]).assert_right(2)


def test_siblings_in_one_register(others):
    link([child("بهرام", "civil"), child("کامران", "civil", "2014-10-23"), *others]).assert_right(2)


@pytest.mark.parametrize("names", [("بهرام", "کامران"), ("حسن", "حسین"), ("محمدرضا", "علیرضا")], ids=ascii)
def test_twins_on_both_lists(others, names):
    link(on_both(names[0]) + on_both(names[1]) + others).assert_right(4)


def test_twins_with_ids_issued_in_sequence(others):
    one, two = valid_id("460896887"), valid_id("460896888")
    link(on_both("بهرام", national_id=one) + on_both("کامران", national_id=two) + others).assert_right(4)


def test_twins_of_whom_one_list_has_only_one(others):
    link([*on_both("بهرام"), child("کامران", "health"), *others]).assert_right(3)


def test_a_twin_brother_and_sister_each_on_one_list(others):
    link([child("بهرام", "civil"), child("شیرین", "health", sex="female"), *others]).assert_right(2)


def test_twin_brothers_each_on_one_list_are_not_surely_one(others):
    assert link([child("بهرام", "civil"), child("کامران", "health"), *others]).chance(0, 1) < 0.95


def test_a_family_that_shares_all_but_a_given_name(others):
    rows = without([entry for given in BROTHERS for entry in on_both(given)], "birth_date")
    link(rows + others).assert_right(len(rows))


def split_family():
    rows = [*on_both(BROTHERS[0]), *on_both(BROTHERS[1])]
    rows += [child(given, ("civil", "health")[n % 2]) for n, given in enumerate(BROTHERS[2:])]
    return without(rows, "birth_date")


@pytest.mark.parametrize("deaths", [0, 300])
def test_a_family_split_between_the_lists(deaths):
    rows = split_family()
    link(rows + (simulated(deaths, errors="none") if deaths else [])).assert_right(len(rows))


def test_a_split_family_is_left_in_doubt_where_clerks_often_write_the_wrong_given_name():
    linked = link(split_family() + simulated())
    assert max(linked.chance(one, two) for one in (4, 6) for two in (5, 7)) < 0.7


def test_a_man_and_his_namesake_grandson(others):
    link(
        on_both("بهرام")
        + [entry | {"who": "elder"} for entry in on_both("بهرام", "1948-02-25", father_name="جمشید")]
        + others
    ).assert_right(4)


@pytest.mark.parametrize("placeholder", ["نوزاد", "بی نام", "نوزاد پسر"], ids=ascii)
def test_unnamed_newborns_link_by_family_and_not_by_placeholder(others, placeholder):
    rows = []
    for family, father in (("گلستانی", "اسفندیار"), ("تبریزیان", "جمشید"), ("فرهمند", "هوشنگ")):
        known = {"father_name": father, "sex": "male", "place": "D001", "age": 0}
        rows += [
            row(
                family, "health", given_name=placeholder, family_name=family, death_date="2020-08-19", **known
            ),
            row(family, "cemetery", full_name=f"{placeholder} {family}", burial_date="2020-08-20", **known),
        ]
    link(rows + others).assert_right(len(rows))


def test_unnamed_newborn_twins_with_their_own_ids(others):
    rows = [
        child("نوزاد", register, "2020-08-18", national_id=valid_id(number)) | {"who": number}
        for number in ("460896887", "460896888")
        for register in ("civil", "health")
    ]
    link(rows + others).assert_right(4)


def test_unidentified_bodies_are_not_one_another(others):
    body = {
        "full_name": "مجهول الهویه",
        "sex": "male",
        "age": 40,
        "burial_date": "2020-08-20",
        "place": "D001",
    }
    link([row(f"body {n}", "cemetery", **body) for n in range(5)] + others).assert_right(5)


def test_an_unidentified_body_is_not_given_to_one_of_several_who_fit(others):
    body = {"full_name": "ناشناس", "sex": "male", "age": 40, "burial_date": "2020-08-20", "place": "D001"}
    men = [
        child(given, "civil", f"1980-0{n + 1}-15", family_name=family, father_name=BROTHERS[-n - 1])
        for n, (given, family) in enumerate(
            zip(BROTHERS, ["گلستانی", "تبریزیان", "فرهمند", "دادگر"], strict=False)
        )
    ]
    link([row("body", "cemetery", **body), *men, *others]).assert_right(5)


@pytest.mark.parametrize("middle", ["cemetery", "civil"])
def test_a_record_that_fits_two_people_does_not_chain_them(others, middle):
    a = child("بهرام", "civil", "1961-04-17", national_id=valid_id("460896888"))
    c = child("کامران", "health", "1966-10-23", national_id=valid_id("127345019"))
    linked = link([a, row("either", middle, **HOUSE, sex="male"), c, *others])
    assert linked.person[0] != linked.person[2]
    assert linked.chance(0, 2) < 0.05


def test_a_chain_of_small_errors_does_not_join_its_ends(others):
    steps = [
        ("بهرام", "1961-04-17"),
        ("بهنام", "1961-04-17"),
        ("بهنام", "1967-04-17"),
        ("بهزاد", "1967-09-27"),
    ]
    rows = [child(given, ("civil", "health")[n % 2], born) for n, (given, born) in enumerate(steps)]
    linked = link(rows + others)
    assert linked.person[0] != linked.person[3]


def distinct_people(deaths, **scenario):
    return [entry for entry in simulated(deaths, errors="none", **scenario) if entry["register"] == "civil"]


@pytest.mark.parametrize("deaths", [25, 1000])
@pytest.mark.parametrize("dropped", [(), ("national_id",), ("national_id", "birth_date")], ids=str)
def test_two_registers_with_nobody_in_common(deaths, dropped):
    rows = [entry | {"register": "ab"[n % 2]} for n, entry in enumerate(distinct_people(deaths))]
    link(without(rows, *dropped)).assert_right()


@pytest.mark.parametrize("deaths", [25, 1000])
@pytest.mark.parametrize("dropped", [(), ("national_id",), ("national_id", "birth_date")], ids=str)
def test_a_register_with_no_duplicates_at_all(deaths, dropped):
    linked = link(without(distinct_people(deaths), *dropped))
    linked.assert_right()
    assert linked.linkage.model["duplicate_rates"]["civil"] < 0.01


@pytest.mark.parametrize("seed", range(6))
def test_twenty_records_in_all(seed):
    rows = sorted(simulated(20, seed), key=lambda entry: entry["who"])[:20]
    assert len(rows) == 20
    errors = link(rows).errors()
    assert not errors["false"]
    assert len(errors["missed"]) <= 1


@pytest.mark.parametrize("victims", [20, 200])
@pytest.mark.parametrize("elsewhere", [0, 500])
def test_few_duplicates_where_many_died_on_one_day_in_one_village(victims, elsewhere):
    people = only(
        distinct_people(1000), "given_name", "family_name", "father_name", "sex", "death_date", "place"
    )
    # Namesakes in one village could not be told from duplicates by anyone.
    people = list({(entry.get("given_name"), entry.get("family_name")): entry for entry in people}.values())
    village = [entry | {"death_date": "2020-08-19", "place": "D009"} for entry in people[:victims]]
    linked = link(village[: victims // 10] + village + people[victims : victims + elsewhere])
    linked.assert_right()


def test_a_spanish_list_of_massacres():
    assert link(war_list("spanish", 1500)).f1 > 0.75


def test_a_third_record_joins_a_strongly_linked_pair(others):
    pair = on_both("بهرام", "1951-04-17", national_id=valid_id("460896888"))
    grave = row("بهرام", "cemetery", full_name="بهرام گلستانی", sex="male", age=70, burial_date="2020-08-20")
    link([*pair, grave, *others]).assert_right(3)


def test_a_non_match_cannot_join_by_matching_each_member_in_another_field(others):
    pair = on_both("بهرام", "1951-04-17", national_id=valid_id("460896888"))
    pair[0] |= {"father_name": "جمشید", "place": "D002"}
    pair[1] |= {"given_name": "کامران", "birth_date": "1960-11-03"}
    outsider = row(
        "outsider",
        "cemetery",
        full_name="کامران دادگر",
        father_name="جمشید",
        age=59,
        burial_date="2020-12-02",
    )
    link([*pair, outsider, *others], same=[(0, 1)]).assert_right(3)


def test_duplicates_do_not_swallow_a_register_s_singles():
    linked = link(without(simulated(1500, errors="harsh"), "national_id"))
    register = linked.records["register"].to_numpy()[linked.position]
    for number in range(3):
        own = register == number
        assert len(set(linked.person[own].tolist())) == pytest.approx(
            len(set(np.array(linked.who)[own])), rel=0.02
        )
