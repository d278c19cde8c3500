import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from undercount.schemas.text import fold, fold_code, squeeze


@pytest.mark.parametrize(
    ("text", "folded"),
    [
        ("  JOSÉ\u00a0 Muñoz ", "jose munoz"),
        ("علي‌اكبر", "علی اکبر"),
        ("مُحَمّـــد", "محمد"),
        ("فاطمة", "فاطمه"),
        ("ﻣﺤﻤﺪ", "محمد"),
        ("\u200f۱۲٣", "123"),
        ("Straße", "strasse"),
    ],
)
def test_fold(text, folded):
    assert fold(text) == folded


def test_codes_and_headers():
    assert {fold_code(text) for text in ("007", "7", "7.0", "۰۷")} == {"7"}
    assert (fold_code("0"), fold_code("D007"), fold_code("100")) == ("0", "d007", "100")
    assert squeeze("Date of death") == squeeze("DATE_OF_DEATH")


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.text())
def test_folding_twice_changes_nothing(text):
    assert fold(fold(text)) == fold(text)
