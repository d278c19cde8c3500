import ast
import subprocess
import sys
from pathlib import Path

import pytest
from babel.messages.pofile import read_po
from jinja2 import Environment, nodes

from undercount.audit.catalogues import keeps_values, read_catalogue, translations, write_template
from undercount.audit.language import Language
from undercount.linkage import explainer
from undercount.linkage.fields.kinds import all_kinds
from undercount.schemas.errors import InputError
from undercount.schemas.languages import catalogue_files, language_code, languages
from undercount.schemas.study_file import study_from_settings
from undercount.schemas.wording import Message

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("audit", "demography", "estimation", "flows", "linkage", "schemas", "simulation", "store")
LEVELS = {level.label for kind in all_kinds().values() for level in kind.levels}
LEVELS |= {text for name, text in vars(explainer).items() if name.endswith("_LEVEL")}
ENGLISH, PERSIAN = Language("en"), Language("fa")


def sentences_in_source():
    """Every literal that is said to a reader of the pages: `Message(...)`, `say(...)` and `_(...)`."""
    found = {}
    for path in sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", ""))
            if (
                called in ("Message", "say", "_pattern")
                and node.args
                and isinstance(node.args[0], ast.Constant)
            ):
                found[node.args[0].value] = path
    for path in sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.html")):
        for call in Environment().parse(path.read_text(encoding="utf-8")).find_all(nodes.Call):
            if getattr(call.node, "name", "") == "_" and isinstance(call.args[0], nodes.Const):
                found[call.args[0].value] = path
    return found


def test_every_sentence_has_its_persian():
    sentences = sentences_in_source()
    assert len(sentences) > 200
    wanted = {*sentences, *LEVELS}
    assert sorted(wanted - translations("fa").keys()) == [], "add these to schemas/translations/fa/"


@pytest.mark.parametrize("language", catalogue_files())
def test_translations_keep_their_values_and_no_sentence_has_two(language):
    seen = {}
    for path in catalogue_files()[language]:
        with path.open("rb") as file:
            for entry in read_po(file, abort_invalid=True):
                if entry.id and entry.string:
                    assert keeps_values(entry.id, entry.string), entry.id
                    assert seen.setdefault(entry.id, entry.string) == entry.string, entry.id


@pytest.fixture
def add_language(tmp_path, monkeypatch):
    def add(code, text):
        (tmp_path / code).mkdir()
        (tmp_path / code / "all.po").write_bytes(text if isinstance(text, bytes) else text.encode())
        return Language(language_code(code))

    monkeypatch.setenv("UNDERCOUNT_TRANSLATIONS", str(tmp_path))
    yield add
    translations.cache_clear()


def study_in(language):
    registers = {"civil": {"path": "civil.csv", "columns": {"full_name": "name"}}}
    return study_from_settings({"name": "a", "registers": registers, "report": {"language": language}}, ROOT)


def test_a_language_is_added_by_filling_in_the_template(add_language, tmp_path):
    write_template(tmp_path / "undercount.pot")
    template = (tmp_path / "undercount.pot").read_text(encoding="utf-8")
    assert {entry.id for entry in read_catalogue(tmp_path / "undercount.pot")} >= {*sentences_in_source()}
    brazilian = add_language(
        "pt_BR", template.replace('"Entry {n}"\nmsgstr ""', '"Entry {n}"\nmsgstr "Item {n}"')
    )
    assert languages() == ["en", "fa", "pt-br"]
    assert brazilian.say("Entry {n}", n=12345) == "Item 12.345"
    assert study_in("pt_BR").report.language == "pt-br"
    with pytest.raises(InputError, match="no translation into `de`"):
        study_in("de")
    assert brazilian.say("Queue") == "Queue"
    assert (brazilian.direction, brazilian.day("2025-02-20")) == ("ltr", "20 fev. 2025")


@pytest.mark.parametrize(
    "entry",
    [
        '#, fuzzy\nmsgid "Entry {n}"\nmsgstr "Eintrag {n}"',
        *(
            f'msgid "Entry {{n}}"\nmsgstr "{wrong}"'
            for wrong in ("", "Eintrag", "{m}", "{n", "{n} {}", "{n.real}", "{n:q}", "{n} [m: a|b]")
        ),
        'msgid "Entry {n}"\nmsgstring "Eintrag {n}"',
    ],
)
def test_a_faulty_sentence_stays_english_and_spoils_no_other(add_language, entry, capsys):
    german = add_language("de", f'{entry}\n\nmsgid "Queue"\nmsgstr "<Liste>"\n')
    assert (german.say("Entry {n}", n=3), german.say("Queue")) == ("Entry 3", "&lt;Liste&gt;")
    assert capsys.readouterr().out == ""


def test_a_catalogue_that_is_not_text_is_named_and_passed_over(add_language, caplog):
    assert add_language("de", b'msgid "Queue"\nmsgstr "\xff"\n').say("Queue") == "Queue"
    assert "all.po cannot be read" in caplog.text


def test_plural_forms_follow_the_language(add_language):
    russian = add_language("ru", 'msgid "{n} [n: day|days]"\nmsgstr "{n} [n: день|дня|дней|дня]"')
    assert [russian.say("{n} [n: day|days]", n=n) for n in (21, 3, 5)] == ["21 день", "3 дня", "5 дней"]
    assert russian.say("{n} [n: list|lists]", n=21) == "21 lists"


def test_an_english_page_does_not_load_babel():
    code = "import sys, undercount.audit.shell as shell; shell.render_page('a', 'b'); print(*sys.modules)"
    assert "babel" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_numbers():
    assert ENGLISH.number(1234567.4) == "1,234,567"
    assert PERSIAN.number(1234.56, 1) == "۱٬۲۳۴٫۶"
    assert PERSIAN.percent(0.225) == "۲۲٫۵٪"
    assert ENGLISH.span([1280, None]) == "1,280–∞"
    assert PERSIAN.span([0.1, 0.2], percent=True) == "۱۰٪ تا ۲۰٪"
    assert ENGLISH.number(-0.01, 1) == "0.0"


@pytest.mark.parametrize(
    ("language", "jalali", "written"),
    [
        (ENGLISH, None, "20 Mar 2025"),
        (ENGLISH, True, "30 Esfand 1403"),
        (PERSIAN, None, "۳۰ اسفند ۱۴۰۳"),
        (PERSIAN, False, "۲۰ مارس ۲۰۲۵"),
    ],
)
def test_days(language, jalali, written):
    assert language.day("2025-03-20", jalali) == written


def test_values_are_escaped_and_plurals_follow_them():
    assert ENGLISH.say("{n} [n: list|lists] in {x}", n=1, x="<b>") == "1 list in &lt;b&gt;"
    assert ENGLISH.say("{n} [n: list|lists] in {x}", n=2, x="{n}") == "2 lists in {n}"


def test_a_message_is_said_again_in_persian_and_an_unknown_one_stays_english():
    assert PERSIAN.message(Message("Entry {n}", n=12)) == "مدخل ۱۲"
    assert PERSIAN.message(Message("Not {n} <known>", n=12)) == "<bdi>Not 12 &lt;known&gt;</bdi>"


def test_a_warning_that_was_stored_as_text_is_still_translated():
    template = "{inner} is nested in {outer}: everyone on the first is on the second. If it was copied "
    nested = Message(template + "from there, it says nothing about who was missed.", inner="<a>", outer="b")
    undated = Message("People with no date of death, counted as in the period: {count:,}.", count=1200)
    for language in map(Language, ("fa", "en")):
        for warning in (nested, undated, "Something that no catalogue has, and {braces}."):
            assert language.recalled("".join(warning)) == language.message(warning)
    assert "People" not in Language("fa").recalled("".join(undated))


@pytest.mark.parametrize(("count", "english"), [(1, "1 record names"), (7, "7 records name")])
def test_a_warning_agrees_with_its_count_and_is_translated_even_from_its_text(count, english):
    warning = Message(
        "{count} [count: record names|records name] a place that the table of places lacks.", count=count
    )
    assert warning == ENGLISH.message(warning) == f"{english} a place that the table of places lacks."
    assert PERSIAN.recalled(str(warning)) == PERSIAN.message(warning)
    assert "جدول" in PERSIAN.message(warning)
