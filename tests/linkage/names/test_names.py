import pytest

from tests.linkage.names.named import parts
from undercount.linkage.names.parts import PARTS
from undercount.linkage.names.search import search_keys
from undercount.schemas.records import NAME_FIELDS


def split(given, family):
    return {"given_name": given, "family_name": family}


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ("علی", "علي"),
        ("کریم", "كريم"),
        ("محمد", "مُحَمَّد"),
        ("محمد", "محـــمد"),
        ("محمدرضا", "محمد‌رضا"),
        ("محمدرضا", " محمد   رضا "),
        ("عبدالله", "عبد الله"),
        ("علی", "مرحوم حاج سید علی"),
        ("علی", "کربلایی علی"),
        ("زهرا", "حاجیه زهرا خانم"),
        ("زهرا", "زهرا سادات"),
        ("مریم", "مرحومه بانو مریم"),
        ("علی", "زنده‌یاد علی"),
        ("jose", "JOSÉ"),
        ("john", "The late Mr. John"),
        ("mohammad", "Mohd."),
    ],
)
def test_ways_of_typing_one_given_name(plain, typed):
    one, two = parts({"given_name": plain}, {"given_name": typed})
    assert one == two != {}


@pytest.mark.parametrize("field", NAME_FIELDS)
@pytest.mark.parametrize(
    "text",
    [
        "نوزاد",
        "نوزاد پسر",
        "بی نام",
        "بی‌نام",
        "مجهول الهویه",
        "نامعلوم",
        "Unknown",
        "baby girl",
        "N.N.",
        "???",
        "-",
        "",
    ],
)
def test_a_placeholder_is_no_name(field, text):
    assert parts({field: text}) == [{}]


@pytest.mark.parametrize("text", ["نوزاد کریمی", "بی نام کریمی", "مرحوم نوزاد کریمی", "نوزاد دختر کریمی"])
def test_an_unnamed_child_keeps_the_family_name(text):
    assert parts({"full_name": text}) == [{"family_name": "کریمی"}]


@pytest.mark.parametrize("name", [("Sayed", "Ahmed"), ("علی", "شیخ"), ("Mary", "Lord"), ("رضا", "مشهدی")])
def test_a_title_that_is_the_whole_name_is_kept(name):
    assert parts(split(*name))[0].keys() == {"given_name", "family_name"}


@pytest.mark.parametrize(
    ("given", "family", "full"),
    [
        ("محمد رضا", "کریمی", "محمد رضا کریمی"),
        ("علی", "کریمی اردکانی", "علی کریمی اردکانی"),
        ("علی", "حسن زاده", "حاج علی حسن زاده"),
        ("علی", "کریمی", "کریمی، علی"),
        ("علی", "کریمی", "کریمی علی"),
        ("Ana Maria", "Lopez Diaz", "Ana Maria Lopez Diaz"),
        ("Ana", "de la Cruz Diaz", "DE LA CRUZ DIAZ, Ana"),
    ],
)
def test_a_full_name_is_divided_as_another_register_divides_it(given, family, full):
    found = parts(*[split(given, family)] * 10, {"register": 1, "full_name": full})
    assert found[-1] == found[0]


def test_a_chain_is_read_as_given_father_grandfather_and_family():
    chains = ["محمد خالد یوسف النجار", "خالد یوسف محمد حمدان", "یوسف محمد خالد عابد", "محمد خالد النجار"]
    found = parts(*({"full_name": chain} for chain in chains))
    assert found[0] == dict(zip(PARTS, chains[0].split(), strict=True))
    assert found[3] == {"given_name": "محمد", "father_name": "خالد", "family_name": "النجار"}


def test_names_in_each_other_s_columns_are_put_back():
    found = parts(*[split("علی", "کریمی")] * 30, split("کریمی", "علی"))
    assert found[-1] == found[0]


SPELLINGS = {
    "محمد": ["Mohammad", "Muhammed", "Mohamed"],
    "محمود": ["Mahmoud", "Mahmood"],
    "احمد": ["Ahmad", "Ahmed"],
    "حامد": ["Hamed"],
    "حمید": ["Hamid", "Hameed"],
    "حسن": ["Hasan", "Hassan"],
    "حسین": ["Hossein", "Hussein", "Husain"],
    "فاطمه": ["Fatemeh", "Fatima"],
    "خدیجه": ["Khadijeh", "Khadija"],
    "قاسم": ["Ghasem", "Qasim"],
    "مصطفی": ["Mostafa", "Mustapha"],
    "عبدالله": ["Abdollah", "Abdullah"],
    "یوسف": ["Yousef", "Yusuf"],
}


def test_latin_spellings_find_their_own_name_among_close_ones():
    texts = [text for name, spellings in SPELLINGS.items() for text in (name, *spellings)]
    found = dict(zip(texts, parts(*({"given_name": text} for text in texts)), strict=True))
    assert [text for name, latin in SPELLINGS.items() for text in latin if found[text] != found[name]] == []


def test_a_latin_name_with_no_counterpart_is_left_alone():
    found = parts(*({"given_name": text} for text in (*SPELLINGS, "Christopher")))
    assert found[-1] == {"given_name": "christopher"}


@pytest.mark.parametrize("name", SPELLINGS)
def test_search_keys_are_the_same_in_either_script(name):
    assert len(set(search_keys([name, *SPELLINGS[name]]))) == 1


def test_search_keys_keep_order_and_blanks():
    karim, none, empty, both = search_keys(["Karim", None, "", "حاج کریم ناصری"])
    assert none == empty == ""
    assert both.split() == [karim, *search_keys(["Naseri"])]


def test_a_study_adds_titles_and_placeholders():
    records = [{"given_name": text} for text in ("Colonel Ali", "Ali", "pending", "to be named")]
    found = parts(*records, titles=["colonel"], placeholders=["pending", "to be named"])
    assert found == [{"given_name": "ali"}, {"given_name": "ali"}, {}, {}]
