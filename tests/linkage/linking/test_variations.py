"""One person written in two ways. Each pair is linked, and the field in question counts in its favour."""

import pytest

from tests.linkage.linking.invented import link, row, simulated, valid_id, war_list
from undercount.linkage.explainer import Explainer

NAME_PARTS = ("given_name", "father_name", "grandfather_name", "family_name")
ID = valid_id("460896888")
PERSIAN = {
    "given_name": "بهرام",
    "family_name": "گلستانی",
    "father_name": "اسفندیار",
    "sex": "male",
    "birth_date": "1951-04-07",
    "death_date": "2020-08-09",
    "place": "D001",
}


def given(one, two):
    return {"given_name": one}, {"given_name": two}


def family(one, two):
    return {"family_name": one}, {"family_name": two}


def full(name, **split):
    return split, {"full_name": name, "given_name": "", "family_name": ""}


def latin(*names):
    fields = ("given_name", "family_name", "father_name")
    return dict(zip(fields, names[:3], strict=True)), dict(zip(fields, names[3:], strict=True))


PERSIAN_NAMES = {
    "Arabic letter forms": given("کیانوش", "كيانوش"),
    "vowel marks": given("محمد", "مُحَمَّد"),
    "letters that sound alike": given("غلامرضا", "قلامرزا"),
    "a wrong letter": family("گلستانی", "گلسنانی"),
    "Haj": given("بهرام", "حاج بهرام"),
    "Seyed": given("سید بهرام", "بهرام"),
    "Seyed joined": given("سیدبهرام", "بهرام"),
    "the late Karbalaei": full("مرحوم کربلایی بهرام گلستانی"),
    "a compound joined and split": given("محمدرضا", "محمد رضا"),
    "a compound with a half-space": given("علی‌اکبر", "علیاکبر"),
    "a compound halved": given("محمد رضا", "رضا"),
    "a joined compound halved": given("محمدرضا", "محمد"),
    "Abdollah split": given("عبدالله", "عبد الله"),
    "a suffix split": family("گلستانی‌نژاد", "گلستانی نژاد"),
    "a place suffix lost": family("گلستانی اردکانی", "گلستانی"),
    "a nickname": given("اسماعیل", "اسی"),
    "given and family name swapped": ({}, {"given_name": "گلستانی", "family_name": "بهرام"}),
    "a full name": full("بهرام گلستانی"),
    "a full name, family first": full("گلستانی، بهرام"),
    "a full name of two compounds": full(
        "محمد رضا گلستانی اردکانی", given_name="محمدرضا", family_name="گلستانی اردکانی"
    ),
    "in Latin letters": latin("بهرام", "گلستانی", "اسفندیار", "Bahram", "Golestani", "Esfandiar"),
    "a compound in Latin letters": latin(
        "محمدرضا", "قاسم‌زاده", "حسین", "Mohammad Reza", "Ghasemzadeh", "Hossein"
    ),
    "a title in Latin letters": latin("مصطفی", "خسروی", "یعقوب", "Seyed Mostafa", "KHOSRAVI", "Yaghoub"),
}
OTHER_FIELDS = {
    "birth year only": ("birth_date", {}, {"birth_date": "1951"}),
    "birth month only": ("birth_date", {}, {"birth_date": "1951-04"}),
    "birth day and month swapped": ("birth_date", {}, {"birth_date": "1951-07-04"}),
    "age against birth date": ("birth_date", {}, {"birth_date": "", "age": 69}),
    "age rounded": ("birth_date", {"birth_date": "1952-04-07"}, {"birth_date": "", "age": 70}),
    "age against rounded age": ("birth_date", {"birth_date": "", "age": 74}, {"birth_date": "", "age": 75}),
    "death month only": ("death_date", {}, {"death_date": "2020-08"}),
    "death day and month swapped": ("death_date", {}, {"death_date": "2020-09-08"}),
    "buried the next day": ("death_date", {}, {"death_date": "", "burial_date": "2020-08-10"}),
    "buried two days later": ("death_date", {}, {"death_date": "", "burial_date": "2020-08-11"}),
    "the same id": ("national_id", {"national_id": ID}, {"national_id": ID}),
    "an id in Persian digits": ("national_id", {"national_id": ID}, {"national_id": "۴۶۰-۸۹۶۸۸۸-۲"}),
    "leading zeros lost": ("national_id", {"national_id": "0012345679"}, {"national_id": "12345679"}),
    "one wrong digit": ("national_id", {"national_id": ID}, {"national_id": "4608368882"}),
    "two digits swapped": ("national_id", {"national_id": ID}, {"national_id": "4680968882"}),
}
ARABIC_NAMES = {
    "hamza and ta marbuta": ("أسامة إبراهيم خليل الدحدوح", "اسامه ابراهيم خليل الدحدوح"),
    "the article dropped": ("أسامة إبراهيم خليل الدحدوح", "أسامة إبراهيم خليل دحدوح"),
    "three names against four": ("أسامة إبراهيم خليل الدحدوح", "أسامة إبراهيم الدحدوح"),
    "five names against four": ("أسامة إبراهيم خليل سليمان الدحدوح", "أسامة إبراهيم خليل الدحدوح"),
    "five names against three": ("أسامة إبراهيم خليل سليمان الدحدوح", "أسامة إبراهيم الدحدوح"),
    "with bin": ("أسامة بن إبراهيم بن خليل الدحدوح", "أسامة إبراهيم خليل الدحدوح"),
    "Abd and Abu split": ("عبد الرحمن إبراهيم خليل أبو شمالة", "عبدالرحمن إبراهيم خليل ابوشمالة"),
    "a compound joined": ("نور الهدى إبراهيم خليل الدحدوح", "نورالهدى إبراهيم خليل الدحدوح"),
    "in English": ("أسامة إبراهيم خليل الدحدوح", "Osama Ibraheem Khalil Al-Dahdouh"),
    "compounds in English": ("عبد الرحمن يوسف خليل أبو شمالة", "Abdul Rahman Yousef Khaleel Abu Shammala"),
    "Eddin in English": ("صلاح الدين يوسف خليل الشوا", "Salah Eddin Yusuf Khalil Ash-Shawa"),
    "three names in English": ("أسامة إبراهيم خليل الدحدوح", "Usama Ibrahim Dahdouh"),
}
SPANISH_NAMES = {
    "accents and case": (("Nicolás", "Argueta Muñoz"), ("NICOLAS", "ARGUETA MUNOZ")),
    "the second surname missing": (("Nicolas", "Argueta Quintanilla"), ("Nicolas", "Argueta")),
    "the first surname missing": (("Nicolas", "Argueta Quintanilla"), ("Nicolas", "Quintanilla")),
    "surnames swapped": (("Nicolas", "Argueta Quintanilla"), ("Nicolas", "Quintanilla Argueta")),
    "a given name missing": (("Jose Nicolas", "Argueta Quintanilla"), ("Nicolas", "Argueta Quintanilla")),
    "a nickname": (("Francisco", "Argueta Quintanilla"), ("Chico", "Argueta Quintanilla")),
    "b for v and s for z": (("Baltazar", "Villalobos Zelaya"), ("Baltasar", "Billalobos Selaya")),
    "particles": (("Maria de la Paz", "de Leon Argueta"), ("Maria Paz", "Leon Argueta")),
}


@pytest.fixture
def ratios_of(tmp_path):
    def ratios_of(rows, **options):
        """Of the first two rows, which must be linked to each other alone."""
        linked = link(rows, explainer_dir=tmp_path, **options)
        linked.assert_right(2)
        return {
            entry.field: entry.ratio for entry in Explainer(tmp_path).explain(*linked.position[:2]).fields
        }

    return ratios_of


def persian_pair(one, two, deaths=150):
    return [row("x", "civil", **PERSIAN | one), row("x", "health", **PERSIAN | two), *simulated(deaths)]


def assert_names_agree(ratios):
    names = {part: ratios[part] for part in NAME_PARTS if part in ratios}
    assert min(names.values()) >= 0.5, names
    assert sorted(names.values())[-1] > 5, names


@pytest.mark.parametrize("case", PERSIAN_NAMES)
def test_persian_names(ratios_of, case):
    ratios = ratios_of(persian_pair(*PERSIAN_NAMES[case]))
    if "swapped" in case:
        assert ratios["given_name"] * ratios["family_name"] > 5
    else:
        assert_names_agree(ratios)


@pytest.mark.parametrize("case", OTHER_FIELDS)
def test_dates_and_ids(ratios_of, case):
    field, one, two = OTHER_FIELDS[case]
    assert ratios_of(persian_pair(one, two))[field] > 1


@pytest.mark.parametrize("case", ARABIC_NAMES)
def test_arabic_chains(ratios_of, case):
    others = war_list("arabic_english" if "English" in case else "arabic", 150)
    registers = sorted({entry["register"] for entry in others})
    pair = [
        row("x", register, full_name=name, sex="male", birth_date="1991-04-07")
        for register, name in zip(registers, ARABIC_NAMES[case], strict=True)
    ]
    assert_names_agree(ratios_of(pair + others))


@pytest.mark.parametrize("case", SPANISH_NAMES)
def test_spanish_names(ratios_of, case):
    others = war_list("spanish")
    pair = [
        row(
            "x",
            others[0]["register"],
            given_name=first,
            family_name=last,
            death_date="1984-03-09",
            place="Arcatao",
        )
        for first, last in SPANISH_NAMES[case]
    ]
    assert_names_agree(ratios_of(pair + others))


@pytest.mark.parametrize("placeholder", ["1111111111", "0000000000", "9999999999", "0"])
def test_a_placeholder_id_is_no_evidence(ratios_of, placeholder):
    assert ratios_of(persian_pair(*[{"national_id": placeholder}] * 2))["national_id"] == 1


def test_a_placeholder_id_parts_nobody(ratios_of):
    assert ratios_of(persian_pair({"national_id": ID}, {"national_id": "1111111111"}))["national_id"] == 1


def test_an_id_that_fails_its_checksum_counts_less_against_a_link(tmp_path):
    ratios = []
    for other in (valid_id("127345019"), "1273450190"):
        linked = link(persian_pair({"national_id": ID}, {"national_id": other}), explainer_dir=tmp_path)
        fields = Explainer(tmp_path).explain(*linked.position[:2]).fields
        ratios += [entry.ratio for entry in fields if entry.field == "national_id"]
    assert ratios[0] < ratios[1] < 1


@pytest.mark.parametrize("deaths", [0, 150], ids=["tiny", "planted"])
@pytest.mark.parametrize("name", ["کامران", "نوزاد"], ids=["named", "unnamed"])
@pytest.mark.parametrize("lists", [("civil", "health"), ("health",)], ids=["on both lists", "on one list"])
def test_a_child_under_the_father_s_id_is_not_the_father(deaths, name, lists):
    father = PERSIAN | {"birth_date": "1988-04-07", "national_id": ID}
    child = father | {"given_name": name, "father_name": "بهرام", "birth_date": "2020-08-01"}
    rows = [row("father", "civil", **father), *(row("child", register, **child) for register in lists)]
    link(rows + (simulated(deaths) if deaths else [])).assert_right(len(rows))


def test_a_study_can_add_its_own_words(ratios_of):
    words = {"titles": ["سرهنگ"], "nicknames": [["بهرام", "بری"]]}
    assert (
        ratios_of(persian_pair({}, {"given_name": "سرهنگ بری"}), settings={"words": words})["given_name"] > 1
    )


def test_a_common_name_says_less_than_a_rare_one(ratios_of):
    common, rare = (ratios_of(persian_pair(*given(name, name)))["given_name"] for name in ("محمد", "کیقباد"))
    assert 1 < common < rare / 3
