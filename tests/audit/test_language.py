import ast
import tomllib
from pathlib import Path
from string import Formatter

import pytest
from jinja2 import Environment, nodes

from undercount.audit.language import CATALOGUES, PLURAL, Language, persian_catalogue
from undercount.linkage import explainer
from undercount.linkage.fields.evidence import ALL_LEVEL_LABELS
from undercount.schemas.wording import Message

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("audit", "demography", "estimation", "flows", "linkage", "schemas", "simulation", "store")
LEVELS = ALL_LEVEL_LABELS | {text for name, text in vars(explainer).items() if name.endswith("_LEVEL")}
ENGLISH, PERSIAN = Language("en"), Language("fa")


def sentences_in_source():
    """Every literal that is said to a reader of the pages: `Message(...)`, `say(...)` and `_(...)`."""
    found = {}
    for path in sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", ""))
            if called in ("Message", "say") and node.args and isinstance(node.args[0], ast.Constant):
                found[node.args[0].value] = path
    for path in sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.html")):
        for call in Environment().parse(path.read_text(encoding="utf-8")).find_all(nodes.Call):
            if getattr(call.node, "name", "") == "_" and isinstance(call.args[0], nodes.Const):
                found[call.args[0].value] = path
    return found


def placeholders(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def test_every_sentence_has_its_persian():
    sentences = sentences_in_source()
    assert len(sentences) > 200
    wanted = {*sentences, *LEVELS}
    assert sorted(wanted - persian_catalogue().keys()) == [], "add these to audit/persian/"


def test_translations_keep_their_values():
    for english, persian in persian_catalogue().items():
        assert placeholders(persian) == placeholders(english), english
        assert not PLURAL.search(persian)


def test_no_sentence_is_translated_in_two_ways():
    seen = {}
    for path in CATALOGUES.glob("*.toml"):
        for english, persian in tomllib.loads(path.read_text(encoding="utf-8")).items():
            assert seen.setdefault(english, persian) == persian, english


def test_numbers():
    assert ENGLISH.number(1234567.4) == "1,234,567"
    assert PERSIAN.number(1234.56, 1) == "۱٬۲۳۴٫۶"
    assert PERSIAN.percent(0.225) == "۲۲٫۵٪"
    assert ENGLISH.span([1280, None]) == "1,280–∞"
    assert PERSIAN.span([0.1, 0.2], percent=True) == "۱۰٪ تا ۲۰٪"
    assert ENGLISH.number(-0.01, 1) == "0.0"


@pytest.mark.parametrize(
    ("language", "jalali", "written"),
    [(ENGLISH, None, "20 Mar 2025"), (ENGLISH, True, "30 Esfand 1403"), (PERSIAN, None, "۳۰ اسفند ۱۴۰۳")],
)
def test_days(language, jalali, written):
    assert language.day("2025-03-20", jalali) == written


def test_values_are_escaped_and_plurals_follow_them():
    assert ENGLISH.say("{n} [n: list|lists] in {x}", n=1, x="<b>") == "1 list in &lt;b&gt;"
    assert ENGLISH.say("{n} [n: list|lists] in {x}", n=2, x="{n}") == "2 lists in {n}"


def test_a_message_is_said_again_in_persian_and_an_unknown_one_stays_english():
    assert PERSIAN.message(Message("Entry {n}", n=12)) == "مدخل ۱۲"
    assert PERSIAN.message(Message("Not {n} <known>", n=12)) == "<bdi>Not 12 &lt;known&gt;</bdi>"
