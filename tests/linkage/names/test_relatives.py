from datetime import timedelta

import pytest

from tests.linkage.names.named import FAMILY, GIVEN, NEW_YEAR, WOMEN, parts, people, read, town
from undercount.linkage.names.remarks import RELATIONS

TOWN = town()


def household(number):
    return {"family_name": FAMILY[7 * number], "day": 30 * number + 5, "place": "north"}


@pytest.mark.parametrize(
    ("text", "relation", "expected"),
    [
        ("Baby girl of Mary Smith", "infant", {"mother_name": "marysmith", "family_name": "smith"}),
        ("B/O Mary Smith", "infant", {"mother_name": "marysmith", "family_name": "smith"}),
        ("Smith, baby of Mary", "infant", {"mother_name": "marysmith", "family_name": "smith"}),
        ("Baby Smith", "infant", {"family_name": "smith"}),
        ("Recién nacida de Mary Smith", "infant", {"mother_name": "marysmith", "family_name": "smith"}),
        ("Son of John Smith", "child", {"father_name": "john", "family_name": "smith"}),
        ("Son of Mary Smith", "child", {"mother_name": "marysmith", "family_name": "smith"}),
        ("John Smith's wife", "spouse", {"spouse_name": "johnsmith", "family_name": "smith"}),
        ("Esposa de John Smith", "spouse", {"spouse_name": "johnsmith", "family_name": "smith"}),
        ("Frère de John Smith", "sibling", {"family_name": "smith"}),
        (
            "Ann Lee w/o John Smith",
            None,
            {"given_name": "ann", "family_name": "lee", "spouse_name": "johnsmith"},
        ),
        (
            "Ann Lee (daughter of John)",
            None,
            {"given_name": "ann", "family_name": "lee", "father_name": "john"},
        ),
        ("Ann Lee, sister of John", None, {"given_name": "ann", "family_name": "lee"}),
        ("Neonato di Mary Smith", "infant", {"mother_name": "marysmith", "family_name": "smith"}),
        ("Ann Lee (wife)", None, {"given_name": "ann", "family_name": "lee"}),
        ("Son Lee", None, {"given_name": "son", "family_name": "lee"}),
    ],
)
def test_the_name_inside_a_relation_is_the_relative_s(text, relation, expected):
    others = [{"full_name": "John Smith", "sex": "male"}, {"full_name": "Mary Smith", "sex": "female"}]
    assert parts({"full_name": text}, *others)[0] == expected
    assert RELATIONS[read({"full_name": text}, *others).kinship.relation[0]] == relation


@pytest.mark.parametrize(
    "text", ["زوجة احمد النجار", "همسر احمد کریمی", "жена Ивана Петрова", "राम शर्मा की पत्नी", "王小明之妻"]
)
def test_a_wife_in_other_scripts(text):
    [found] = parts({"full_name": text})
    assert "spouse_name" in found
    assert "given_name" not in found


# The last three of each are in no culture's file.
@pytest.mark.parametrize("form", ["Wife of {}", "Hermano de {}", "Mke wa {}", "Ehefrau von {}", "{} eşi"])
def test_a_relative_is_never_the_person_named(form):
    planted = []
    for number, name in enumerate(GIVEN[:4]):
        planted += [
            household(number) | {"register": 0, "given_name": name, "sex": "male", "age": 50},
            household(number) | {"register": 1, "given_name": form.format(name), "sex": "female", "age": 46},
        ]
    assert len(set(people(planted, TOWN))) == 8


@pytest.mark.parametrize("form", ["Baby of {}", "Bayi Ny {}"])
def test_a_baby_is_not_its_mother_and_is_found_on_another_list(form):
    planted = []
    for number, name in enumerate(WOMEN[:4]):
        baby = household(number) | {"given_name": form.format(name), "sex": "female", "age": 0}
        planted += [baby | {"register": 0}, baby | {"register": 1}, baby | {"given_name": name, "age": 28}]
    person = people(planted, TOWN)
    assert person[0::3] == person[1::3]
    assert len(set(person)) == 8


def test_an_unlisted_title_is_no_relation():
    planted = []
    for number, name in enumerate(GIVEN[:4]):
        man = household(number) | {"given_name": name, "sex": "male", "age": 50}
        planted += [man, man | {"register": 1, "given_name": f"Mzee {name}"}]
    person = people(planted, TOWN)
    assert person[0::2] == person[1::2]


def test_an_unlisted_mark_of_generation_is_found_inside_a_full_name():
    planted = []
    for number, name in enumerate(GIVEN[:3]):
        father = {"full_name": f"{name} {FAMILY[number]}", "age": 60, "day": 50 * number}
        planted += [father, father | {"register": 1, "full_name": f"{name} ifj {FAMILY[number]}", "age": 30}]
    assert len(set(people(planted, town(one_cell=True)))) == 6


@pytest.mark.parametrize("form", ["{} Jr", "{} (hijo)", "{} III", "{} ifj"])
def test_junior_is_another_person_only_at_another_age(form):
    planted = []
    for number, name in enumerate(GIVEN[:4]):
        father = household(number) | {"given_name": name, "sex": "male", "age": 60}
        son = {"register": 1, "given_name": form.format(name), "age": 35 if number else 60}
        planted += [father, father | son]
    person = people(planted, TOWN)
    assert person[0] == person[1]
    assert len(set(person)) == 7


@pytest.mark.parametrize(
    "twins",
    [
        ("Twin 1", "Twin 2"),
        ("Baby A of Olga", "Baby B of Olga"),
        ("Gemelo I", "Gemelo II"),
        ("Pacha 1", "Pacha 2"),
    ],
)
def test_twins_numbers_tell_them_apart(twins):
    planted = []
    for number in range(3):
        born = NEW_YEAR + timedelta(household(number)["day"] - 1)
        for name in twins:
            twin = household(number) | {"given_name": name, "sex": "male", "born": born}
            planted += [twin, twin | {"register": 1}]
    person = people(planted, TOWN)
    assert person[0::2] == person[1::2]
    assert len(set(person)) == 6


@pytest.mark.parametrize(
    "text",
    ['Robert "Spike" Smith', "Robert Smith (Spike)", "Robert Smith alias Spike", "Robert 'Spike' Smith"],
)
def test_an_alias_is_a_further_name(text):
    found = read({"full_name": text})
    assert parts({"full_name": text}) == [{"given_name": "robert", "family_name": "smith"}]
    assert found.names[found.others["given_name"][0]] == ("spike",)


def test_an_alias_links_a_record_that_has_only_that_name():
    man = household(1) | {"sex": "male", "age": 50}
    planted = [man | {"given_name": "Conrad (Hugo)"}, man | {"register": 1, "given_name": "Hugo"}]
    assert len(set(people(planted, TOWN))) == 1
    planted[0]["given_name"] = "Conrad"
    assert len(set(people(planted, TOWN))) == 2


@pytest.mark.parametrize("field", ["mother_name", "spouse_name"])
def test_a_relative_s_name_chooses_between_namesakes(field):
    background = [record | {field: WOMEN[record["day"] % 12]} for record in TOWN]
    man = household(2) | {"given_name": "Karl", "sex": "male", "age": 70}
    planted = [
        man | {"register": at, field: name}
        for at, name in ((0, "Vera"), (0, "Irene"), (1, "Irene"), (1, "Vera"))
    ]
    person = people(planted, background)
    assert person[0] == person[3] != person[1] == person[2]
