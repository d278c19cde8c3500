from datetime import date, timedelta
from random import Random

import pytest

from tests.linkage.names.named import parts, people, read


def in_two_registers(*names):
    return [{"register": at, "full_name": text} for pair in names for at, text in enumerate(pair)]


PERSIAN = [
    ("امیرسینا صابر پور", "Amir Sina Saberpour"),
    ("محمد رضا نیک‌بخت", "Mohammadreza Nik Bakht"),
    ("بهرام دلخوش", "Bahram Del Khosh"),
    ("سیدعلی رضایی", "Seyed Ali Rezaei"),
    ("علی بقایی", "Ali Baghai"),
    ("مینا صفایی", "Mina Safayi"),
    ("پویا خواجه‌وند", "Pouya Khajehvand"),
    ("ئاسۆ ڕەحیمی", "Aso Rahimi"),
    ("هێمن کەریمی", "Hemen Karimi"),
]
CYRILLIC = [
    ("Юрий Щербаков", "Iurii Shcherbakov"),
    ("Пётр Хомяков", "Pyotr Khomyakov"),
    ("Наталья Цветкова", "Natalja Cvetkova"),
    ("Григорій Гончар", "Hryhorii Honchar"),
]
OTHERS = [
    [("Γιώργος Παπαδάκης", "Giorgos Papadakis"), ("Ελένη Νικολάου", "Eleni Nikolaou")],
    [("सुनीता शर्मा", "Sunita Sharma"), ("कमल वर्मा", "Kamal Verma")],
    [("გიორგი ბერიძე", "Giorgi Beridze"), ("ნინო ლომიძე", "Nino Lomidze")],
]


@pytest.mark.parametrize("names", [PERSIAN, CYRILLIC, *OTHERS])
def test_a_latin_spelling_is_read_as_its_name_however_it_is_cut(names):
    found = parts(*in_two_registers(*names))
    assert found[0::2] == found[1::2]


@pytest.mark.parametrize(
    ("latin", "other"), [("Amina", "امین"), ("Hamid", "محمد"), ("Jalila", "جلیل"), ("Ivana", "Иван")]
)
def test_a_near_name_is_not_taken_for_the_name(latin, other):
    one, two = parts({"given_name": latin}, {"given_name": other})
    assert one != two


def test_a_spelling_that_can_be_read_in_two_ways_keeps_both():
    found = read({"family_name": "Karami"}, *[{"family_name": "کرمی"}] * 2, {"family_name": "کرامی"})
    readings = {found.names[codes["family_name"][0]] for codes in (found.codes, found.others)}
    assert readings == {("کرمی",), ("کرامی",)}


def test_scripts_that_cannot_be_compared_are_reported():
    japanese = ["山田太郎", "佐藤花子", "鈴木一郎", "高橋美咲", "田中健太"] * 3
    romaji = ["Yamada Taro", "Sato Hanako", "Suzuki Ichiro", "Takahashi Misaki", "Tanaka Kenta"] * 4
    [warning] = read(*in_two_registers(*zip(japanese, romaji, strict=False))).notes.warnings(["a", "b"])
    assert "100% of its names are in a script" in warning
    assert read(*in_two_registers(*CYRILLIC * 4)).notes.warnings(["a", "b"]) == []


MEN = [
    "محمود",
    "خالد",
    "يوسف",
    "سليم",
    "نبيل",
    "رامز",
    "باسل",
    "وائل",
    "عماد",
    "اشرف",
    "ماجد",
    "حسام",
    "جمال",
    "كمال",
    "زياد",
    "وليد",
    "هشام",
    "طارق",
    "سامر",
    "تامر",
]
CLANS = [
    "النجار",
    "المصري",
    "الشاعر",
    "الحداد",
    "البطش",
    "الخطيب",
    "الفرا",
    "السقا",
    "الغول",
    "الدلو",
    "الكرد",
    "الريس",
    "الصفدي",
    "الهندي",
]


@pytest.mark.parametrize("stray", ["ى ن", "لك", "بثغ", "ن ى"])
def test_a_fragment_anywhere_in_a_chain_loses_no_link(stray):
    chance, planted, background = Random(1), [], []
    for number in range(200):
        words = [*chance.sample(MEN, 3), chance.choice(CLANS)]
        person = {
            "full_name": " ".join(words),
            "born": date(1950, 1, 1) + timedelta(chance.randrange(25_000)),
        }
        if number < 9:
            words.insert(number % 3, stray)
            planted += [person, person | {"register": 1, "full_name": " ".join(words)}]
        else:
            background += [person | {"register": at} for at in chance.choice([[0], [1], [0, 1]])]
    person = people(planted, background)
    assert person[0::2] == person[1::2]
