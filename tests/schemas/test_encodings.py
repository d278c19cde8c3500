import random

import pytest

from undercount.schemas.encodings import OR_ELSE, to_utf8
from undercount.schemas.errors import InputError

PERSIAN = "نام,سن\nعلي احمدي,71\nزهرا كريمي,64\n"
SPANISH = "nombre,año\nJosé Muñoz,71\nÁngela Peña,64\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PERSIAN, "cp1256"),
        (SPANISH, "cp1252"),
        ("a\nRené\n", "cp1252"),
        (PERSIAN, "utf-16-be"),
        (SPANISH, "utf-16-le"),
    ],
)
def test_an_unmarked_encoding_is_told_by_its_text(text, encoding):
    assert to_utf8(text.encode(encoding), "a") == (text.encode(), encoding)


NAMES = {
    "cp1250": [
        "Nataša Hodžević; Đorđe Kovačić; Željko Šarić; Anđelko Ćosić",
        "Łukasz Wróbel; Małgorzata Dąbrowska; Paweł Woźniak",
    ],
    "cp1254": ["Ayşe Yılmaz; İbrahim Doğan; Çağla Şahin; Gülşen Aydın"],
    "cp850": [
        "José Muñoz; Ángela Peña; Raúl Martínez; Inés Gómez",
        "João Conceição; Antônio Araújo; Inês Simões",
    ],
    "mac_roman": [
        "José Muñoz; Ángela Peña; Raúl Martínez; Inés Gómez; Ramón Ibáñez",
        "Hélène Lefèvre; François Bézier; André Noël",
    ],
    "cp1252": ["Jürgen Müller; Søren Bæk; José Peña; Hélène Lefèvre; João Simões"],
    "cp1251": ["Иван Петров; Мария Соколова; Ольга Кузнецова"],
    "koi8_u": ["Иван Петров; Мария Соколова; Ольга Кузнецова"],
    "cp866": ["Иван Петров; Мария Соколова; Ольга Кузнецова"],
    "cp1253": ["Γιώργος Παπαδάκης; Μαρία Νικολάου"],
    "cp1255": ["דוד כהן; שרה לוי; משה פרידמן"],
    "cp1257": ["Žydrūnas Petrauskas; Eglė Kazlauskienė; Rūta Jankauskaitė; Kęstutis Šimkus"],
    "cp874": ["สมชาย ใจดี; สมหญิง รักไทย"],
    "gb18030": ["王伟; 李秀英; 张敏; 刘洋; 陈静; 杨丽"],
    "cp950": ["陳志明; 林淑芬; 黃雅婷; 張家豪"],
    "cp949": ["김민준; 이서연; 박지훈; 최수빈"],
    "cp932": ["佐藤 健; 鈴木 花子; 高橋 さくら"],
}


@pytest.mark.parametrize("case", [str, str.upper])
@pytest.mark.parametrize(("encoding", "names"), [(key, one) for key, lists in NAMES.items() for one in lists])
def test_a_few_names_tell_the_code_page_or_the_doubt_is_named(encoding, names, case):
    text = "id,name\n" + "".join(f"{n},{case(name)}\n" for n, name in enumerate(names.split("; ")))
    decoded, said = to_utf8(text.encode(encoding), "a")
    assert decoded.decode() == text
    assert said.partition(OR_ELSE)[0] == encoding


def test_a_single_letter_leaves_doubt_that_a_setting_or_the_file_settles():
    data = "name\nBellò\n".encode("cp1252")
    assert OR_ELSE in to_utf8(data, "a")[1]
    assert to_utf8(data, "a", "cp1250") == ("name\nBellň\n".encode(), "cp1250")
    assert to_utf8(data, "a", declared="cp1252") == ("name\nBellò\n".encode(), "cp1252")
    assert to_utf8(PERSIAN.encode("cp1256"), "a", declared="cp437") == (PERSIAN.encode(), "cp1256")


def test_latin_text_whose_accents_fit_no_code_page_is_read_as_damaged():
    names = ["Quintero", "Valdemar", "Ibarrola", "Montoya", "Zelaya", "Orozco"]
    lines = [f"{one[:3]}\xcc_\xe5\xb1{one[3:]} {other},male" for one in names for other in names]
    text, name = to_utf8("\n".join(["name,sex", *lines]).encode("latin-1"), "a")
    assert name == "cp1252, damaged"
    assert text.decode().splitlines()[1:] == lines


def test_words_of_an_unknown_script_among_latin_columns_still_need_the_setting():
    noise = random.Random(1)
    rest = b",male,died at home in the district of the northern hills after a long illness"
    data = b"\n".join(bytes(noise.choices(range(128, 256), k=7)) + rest for _ in range(100))
    with pytest.raises(InputError, match="`encoding"):
        to_utf8(data, "a")


def test_bytes_of_no_language_need_the_setting():
    noise = random.Random(1)
    data = b"\n".join(bytes(noise.choices(range(128, 256), k=7)) for _ in range(100))
    with pytest.raises(InputError, match="`encoding"):
        to_utf8(data, "a")


@pytest.mark.parametrize("name", ["José", "Đorđe Kovačić", "علی", "Иван", "王伟", "Ayşe"])
@pytest.mark.parametrize("stray", [b"\xa0", b"\x92", b"\xff", b"\xe9"])
def test_one_stray_byte_leaves_a_small_file_utf8(name, stray):
    for data in (f"name,note\n{name},x".encode() + stray, f"name,note\n{name},x\nAnn,y".encode() + stray):
        decoded, said = to_utf8(data, "a")
        assert name in decoded.decode() and said.startswith("utf-8")


def test_damage_that_can_be_undone():
    assert to_utf8("علی میرزایی,?".encode("cp1256", "replace"), "a")[0].decode() == "علی میرزایی,?"
    assert to_utf8(PERSIAN.encode() + PERSIAN.encode("cp1256"), "a")[0].decode() == PERSIAN * 2
    assert to_utf8(SPANISH.encode() + b"Zo\xeb,3\n", "a")[0].decode() == SPANISH + "Zoë,3\n"
    assert to_utf8("José Muñoz".encode().decode("cp1252").encode(), "a")[0].decode() == "José Muñoz"
    assert (
        to_utf8(PERSIAN.encode() + "محمد رضا احمدي".encode()[:-1], "a")[0].decode()
        == PERSIAN + "محمد رضا احمد"
    )
