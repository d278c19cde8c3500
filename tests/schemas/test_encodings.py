import pytest

from undercount.schemas.encodings import to_utf8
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


def test_another_code_page_needs_the_setting():
    russian = "имя\nИван Петров\nМария Соколова\n"
    with pytest.raises(InputError, match="`encoding"):
        to_utf8(russian.encode("cp1251"), "a")
    assert to_utf8(russian.encode("cp1251"), "a", "cp1251")[0] == russian.encode()


def test_damage_that_can_be_undone():
    assert to_utf8("علی میرزایی,?".encode("cp1256", "replace"), "a")[0].decode() == "علی میرزایی,?"
    assert to_utf8(PERSIAN.encode() + PERSIAN.encode("cp1256"), "a")[0].decode() == PERSIAN * 2
    assert to_utf8(SPANISH.encode() + b"Zo\xeb,3\n", "a")[0].decode() == SPANISH + "Zoë,3\n"
    assert to_utf8("José Muñoz".encode().decode("cp1252").encode(), "a")[0].decode() == "José Muñoz"
    assert (
        to_utf8(PERSIAN.encode() + "محمد رضا احمدي".encode()[:-1], "a")[0].decode()
        == PERSIAN + "محمد رضا احمد"
    )
