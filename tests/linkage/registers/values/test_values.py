import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from undercount.linkage.registers.values.ages import NOT_AN_AGE, OLDEST, parse_age, unit_of_header
from undercount.linkage.registers.values.causes import read_causes
from undercount.linkage.registers.values.ids import ROUNDED, read_ids
from undercount.linkage.registers.values.reading import folded, without_unknowns
from undercount.linkage.registers.values.sexes import read_sexes
from undercount.schemas.arrays import texts_to_arrow
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold

seeded = settings(derandomize=True, max_examples=300, deadline=None)
TEXTS = st.one_of(st.text(max_size=15), st.text("0123456789۱٢.,/-+eE <>ymd", max_size=14))


def ids(texts, scheme="iran", column="national_id"):
    return read_ids(texts_to_arrow(texts), scheme).columns[column].to_pylist()


@pytest.mark.parametrize(
    "text",
    [
        "0012345679",
        "12345679",
        "12345679.0",
        "۰۰۱۲۳۴۵۶۷۹",
        "001-234567-9",
        "'0012345679",
        "1.2345679E+07",
        "\u202a٠٠١٢٣٤٥٦٧٩",
    ],
)
def test_one_id_in_many_forms(text):
    assert (ids([text]), ids([text], column="national_id_valid")) == (["0012345679"], [True])
    assert ids([text], None) == ["12345679"]


def test_a_rounded_id_is_missing_and_a_mistyped_one_is_kept():
    reading = read_ids(texts_to_arrow(["1.23E+09", "4,60897E+09", "4608968883", "1111111111", "0"]), "iran")
    assert reading.columns["national_id"].to_pylist() == [None, None, "4608968883", None, None]
    assert reading.columns["national_id_valid"].to_pylist() == [None, None, False, None, None]
    assert reading.unreadable[ROUNDED].tolist() == [True, True, False, False, False]


def test_without_a_scheme_an_id_is_any_text():
    assert ids(["12.345.678-k", "ab 12", "7", "999999999"], None) == ["12345678K", "AB12", "7", None]


@seeded
@given(st.lists(TEXTS, max_size=4), st.sampled_from(["iran", None]))
def test_any_text_gives_an_id_or_none(texts, scheme):
    assert all(read is None or read for read in ids(texts, scheme))


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("71", 71),
        ("۷۱", 71),
        ("71.0", 71),
        ("7.1E+01", 71),
        ("71 años", 71),
        ("۷۱ ساله", 71),
        ("about 40", 40),
        ("85+", 85),
        ("0,5", 0.5),
        ("۲/۵", 2.5),
        ("6/12", 0.5),
        ("6 months", 0.5),
        ("6m", 0.5),
        ("٦ أشهر", 0.5),
        ("۶ ماهه", 0.5),
        ("2 years 6 months", 2.5),
        ("۲ سال و ۶ ماه", 2.5),
        ("10 días", 10 / 365.25),
        ("سنتان", 2),
        ("شهر", 1 / 12),
        ("less than 1", 0),
        ("<1", 0),
        ("menor de un año", 0),
        ("أقل من سنة", 0),
        ("زیر یک سال", 0),
        ("20-24", 22),
        ("0 days", 0.5 / 365.25),
        ("0.002739726", 1 / 365),
        ("نوزاد", 1 / 365.25),
    ],
)
def test_ages(text, years):
    assert parse_age(text) == pytest.approx(years)


def test_what_is_no_age():
    assert {
        parse_age(text) for text in ("250", "-4", "old", "1950", "18-64", "4 5", "2023-01-05", "under")
    } == {NOT_AN_AGE}
    assert parse_age("999") is parse_age("under 5") is None
    assert parse_age("999", "days") == pytest.approx(2.735, abs=0.001)
    assert [unit_of_header(header) for header in ("age_days", "AgeInMonths", "سن (روز)", "age")] == [
        "days",
        "months",
        "days",
        None,
    ]


@seeded
@given(TEXTS)
def test_any_text_gives_an_age_or_a_reason(text):
    age = parse_age(text)
    assert age in (None, NOT_AN_AGE) or 0 <= age <= OLDEST


@pytest.mark.parametrize(
    "pair",
    [
        "M F",
        "H M",
        "V M",
        "Hombre MUJER",
        "1 2",
        "۱ ۲",
        "1.0 2.0",
        "1 6",
        "مرد زن",
        "مذكر مؤنث",
        "ذكر أنثى",
        "م ز",
        "ذ م",
        "ذ أ",
        "1-Male 2-Female",
        "m. f.",
    ],
)
def test_sexes(pair):
    assert read_sexes(texts_to_arrow(pair.split())).columns["sex"].to_pylist() == ["male", "female"]


def test_what_is_no_sex():
    reading = read_sexes(texts_to_arrow(["male", "1402/01/05", "4608968882", "Tehran"]))
    assert reading.columns["sex"].to_pylist() == ["male", None, None, None]


def test_sex_coded_0_and_1_needs_the_setting():
    with pytest.raises(InputError, match="sex_codes"):
        read_sexes(texts_to_arrow(["0", "1"]))
    reading = read_sexes(texts_to_arrow(["0", "1"]), {"male": ("0",), "female": ("1",)})
    assert reading.columns["sex"].to_pylist() == ["male", "female"]


def test_causes_and_their_groups():
    texts = texts_to_arrow(
        ["i219", "I21.9 Infarct", "I46", "C34", "Lung cancer", "ايست قلبي", "تصادف", "gout", None]
    )
    read = read_causes(texts, {}).columns
    assert read["cause"].to_pylist()[:3] == ["I21.9", "I21.9", "I46"]
    assert read["cause_group"].to_pylist() == [
        *(
            "circulatory",
            "circulatory",
            "ill-defined",
            "neoplasms",
            "neoplasms",
            "ill-defined",
            "external",
            "other",
            None,
        )
    ]
    own = read_causes(texts, {"heart": ["I20-I25"], "road": ["تصادف"]}).columns["cause_group"].to_pylist()
    assert (own[0], own[2], own[6]) == ("heart", "other", "road")


@pytest.mark.parametrize("text", ["Cerebrovascular accident", "Accidente cerebrovascular", "Fallo cardíaco"])
def test_words_that_only_look_like_injuries(text):
    assert read_causes(texts_to_arrow([text]), {}).columns["cause_group"].to_pylist() == ["circulatory"]


def test_unknowns():
    unknown = [
        "Unknown",
        "N/A",
        "NA",
        "-",
        "؟",
        "نا معلوم",
        "نامشخص",
        "غير معروف",
        "Se ignora",
        "#N/A",
        "(not stated)",
        "-99",
        "77",
    ]
    names = ["Nan", "Na", "Nada", "علی"]
    assert (
        without_unknowns(texts_to_arrow(unknown + names), ("77",), is_name=True).drop_null().to_pylist()
        == names
    )


@seeded
@given(st.text("aZ19۱٢ يكé\u200c\t-", min_size=1).map(str.strip))
def test_folding_a_column_is_folding_its_cells(text):
    assert folded(texts_to_arrow([text, None])).to_pylist() == [fold(text), None]
