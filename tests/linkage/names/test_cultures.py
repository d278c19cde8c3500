import random
from random import Random

import numpy as np
import pandas as pd
import pytest

import undercount
from tests.linkage.names.named import FAMILY, parts, people, read, study_of, table, town
from undercount.linkage.fields.evidence import gather_evidence
from undercount.linkage.names.culture import cultures
from undercount.schemas.errors import InputError

LISTS = {
    "english": ["John Smith", "Mary Taylor", "James Ashford"],
    "spanish": ["Jorge García López", "Carmen Pérez Díaz", "Javier Ramos Cruz"],
    "portuguese": ["João da Silva Santos", "Aparecida Pereira Lima"],
    "south_asian": ["Imran Khan", "Sunita Devi", "Rajesh Kumar Sharma"],
    "chinese": ["Zhang Wei", "Liu Jing", "Chen Xiao Ming"],
    "persian": ["رضا حسن زاده", "زهرا کریمی"],
    "arabic": ["رائد نبيل خليل ابو عودة", "اياد وائل محمد النجار"],
    "east_slavic": ["Иванов Сергей Петрович", "Ольга Шевченко"],
}


def full(*texts, register=0):
    return [{"full_name": text, "register": register} for text in texts]


def test_each_register_gets_its_own_culture():
    records = [record for at, names in enumerate(LISTS.values()) for record in full(*names, register=at)]
    assert [names[0] for names in read(*records).notes.cultures] == list(LISTS)


@pytest.mark.parametrize("culture", ["english", "spanish", "south_asian"])
@pytest.mark.parametrize(
    "text", ["Shahid Khan", "Don Brown", "Bin Wang", "Al Green", "Dona Reed", "Sheikh Rahman", "Del Jones"]
)
def test_no_given_name_is_lost_to_another_culture_s_title(culture, text):
    given, family = text.lower().split()
    assert parts(*full(text, *LISTS[culture]))[0] == {"given_name": given, "family_name": family}


def test_a_title_goes_in_its_own_culture_and_the_key_overrides():
    records = full("Don Jorge García", *LISTS["spanish"])
    assert parts(*records)[0]["given_name"] == "jorge"
    assert parts(*records, culture="english")[0]["given_name"] == "donjorge"


def test_an_unknown_culture_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="klingon") as refusal:
        read(*full("John Smith"), culture="klingon")
    assert all(name in refusal.value.remedy for name in cultures())


@pytest.mark.parametrize("text", ["Smith, John, Jr.", "Smith Jr., John", "John Smith, Jr.", "John Smith III"])
def test_a_generation_is_no_part_of_the_name(text):
    assert parts(*full(text)) == [{"given_name": "john", "family_name": "smith"}]
    assert read(*full(text)).kinship.generation[0] > 1


@pytest.mark.parametrize(
    ("family", "given"), [("王", "小明"), ("李", "娜"), ("欧阳", "修"), ("山田", "太郎"), ("김", "민수")]
)
def test_a_name_without_spaces_is_divided(family, given):
    expected = {"given_name": given, "family_name": family}
    assert parts(*full(family + given, f"{family} {given}")) == [expected] * 2


def test_chinese_names_meet_their_pinyin_in_either_order():
    found = parts(
        *full("王小明", "张伟"),
        *full("Wang Xiaoming", "Wei Zhang", register=1),
        *full("Xiao-ming Wang", register=2),
    )
    assert found[0] == found[2] == found[4] == {"given_name": "xiaoming", "family_name": "wang"}
    assert found[1] == found[3]


@pytest.mark.parametrize("text", ["Иванов Сергей Петрович", "Сергей Петрович Иванов"])
def test_a_patronymic_is_the_father_s_name(text):
    assert parts(*full(text)) == [{"given_name": "сергеи", "father_name": "петр", "family_name": "иванов"}]


def test_a_wife_is_also_known_without_her_husband_s_surname():
    found = read({"given_name": "Rosa", "family_name": "López de García"})
    assert found.names[found.codes["family_name"][0]] == ("lopez", "garcia")
    assert found.names[found.others["family_name"][0]] == ("lopez",)


@pytest.mark.parametrize(
    ("one", "other", "level"),
    [
        ("Chente", "José Vicente", "near_part"),
        ("Juanita", "María Juana", "near_part"),
        ("Carlitos", "Carlos", "variant"),
        ("Eusebio", "Eusebia", "similar_established"),
        ("Irma", "Irma Rosa", "part"),
    ],
)
def test_spanish_given_names(one, other, level):
    records = [{"given_name": name, "family_name": "Pérez"} for name in (one, other)]
    given = gather_evidence(table(records), study_of(records))[0].fields["given_name"]
    assert given.levels[given.compare(np.array([0]), np.array([1]))[0][0]].id == level


@pytest.mark.parametrize("sisters", [("कमला", "कोमली"), ("রিনা", "রানা"), ("มาลี", "มาลา")])
def test_vowel_signs_tell_sisters_apart(sisters):
    home = {"family_name": FAMILY[3], "day": 40, "place": "north", "sex": "female"}
    planted = [
        home | {"register": at, "given_name": name, "age": 60 + 4 * at} for at, name in enumerate(sisters)
    ]
    assert [found["given_name"] for found in parts(*({"given_name": name} for name in sisters))] == list(
        sisters
    )
    background = [record | {"given_name": sisters[0][::2] + record["given_name"][:3]} for record in town()]
    assert len(set(people(planted, background))) == 2


def test_any_text_is_read_and_the_order_of_rows_does_not_matter():
    chance = Random(0)
    words = [
        "of",
        "wife",
        "baby",
        "twin",
        "1",
        "A",
        "Jr",
        ",",
        "(",
        ")",
        '"',
        "'s",
        "de",
        "al",
        "abu",
        "zadeh",
        "حاج",
        "بن",
        "عبد",
        "پور",
        "ن",
        "علی",
        "Ali",
        "John",
        "Smith",
        "王",
        "之妻",
        "Иван",
        "ович",
        "राम",
        "unknown",
        "-",
        "'",
    ]
    fields = ["given_name", "family_name", "full_name", "father_name", "mother_name"]
    records = [
        {field: " ".join(chance.choices(words, k=chance.randrange(7))) for field in chance.sample(fields, 2)}
        | {"register": chance.randrange(2), "age": chance.choice([0, 40]), "day": chance.randrange(9)}
        for _ in range(1500)
    ]
    assert parts(*records) == parts(*records[::-1])[::-1]


def test_cells_with_a_comma_show_which_way_round_another_register_writes_its_names(tmp_path):
    draw = random.Random(0)
    given, syllables = (
        ["Juan", "Carlos", "Luis", "Hugo", "Ana", "Marta", "Rosa"],
        ["ba", "ren", "co", "mil", "tus", "vor"],
    )
    people = {
        ("".join(draw.choices(syllables, k=5)).title(), " ".join(draw.sample(given, 2))) for _ in range(200)
    }
    frames = {
        name: pd.DataFrame({"name": [form.format(*person) for person in sorted(people)]})
        for name, form in (("a", "{}, {}"), ("b", "{} {}"))
    }
    study = {"registers": {name: {"columns": {"full_name": "name"}} for name in frames}}
    assert undercount.run(study, tmp_path / "out", frames=frames).estimate["n_observed"] == len(people)
