"""Calendars, languages, codes and ids beyond the Persian, Arabic, Spanish and English ones."""

import math
import random
from datetime import date, timedelta

import pytest
from babel.dates import format_date

from undercount.linkage.registers.values.ages import read_ages
from undercount.linkage.registers.values.causes import read_causes
from undercount.linkage.registers.values.dates import DateContext, read_dates
from undercount.linkage.registers.values.garbled import garbled_rows
from undercount.linkage.registers.values.ids import read_ids
from undercount.linkage.registers.values.sexes import read_sexes
from undercount.schemas.arrays import texts_to_arrow
from undercount.schemas.calendars import calendar_parts, day_number
from undercount.schemas.errors import InputError
from undercount.schemas.id_schemes import countries, scheme_module

DAYS = [date(2023, 3, 21) + timedelta(days) for days in range(365)]
PERIOD = (day_number(DAYS[0]), day_number(DAYS[-1]))


def read(texts, field="death_date", **context):
    reading = read_dates(texts_to_arrow(texts), field, DateContext(**context))
    return reading.columns[f"{field}_from"].to_pylist(), reading.notes


def written(days, calendar, form="{y}-{m:02}-{d:02}"):
    parts = zip(*calendar_parts([day_number(day) for day in days], calendar), strict=True)
    return [form.format(y=y, s=y % 100, m=m, d=d) for y, m, d in parts]


@pytest.mark.parametrize("calendar", ["ethiopian", "bikram_sambat", "buddhist"])
@pytest.mark.parametrize(
    "form", ["{y}-{m:02}-{d:02}", "{d}/{m}/{y}", "{y}{m:02}{d:02}", "{d:02}/{m:02}/{s:02}"]
)
def test_a_year_of_dates_in_another_calendar(calendar, form):
    texts = written(DAYS, calendar, form)
    assert read(texts, calendar=calendar) == (DAYS, [])
    assert read(texts, period=PERIOD, suggested_calendars=(calendar,))[0] == DAYS
    if "{y}" in form:
        assert read(texts)[0] == DAYS


def test_ethiopian_dates_never_pass_for_gregorian_in_silence():
    assert "ethiopian" in read(written(DAYS, "ethiopian"))[1][0]
    assert "`calendar`" in read(["2015-13-02", "2015-12-30", "2016-01-04"])[1][0]


@pytest.mark.parametrize("calendar", ["ethiopian", "bikram_sambat", "buddhist"])
def test_gregorian_dates_stay_so_beside_another_calendar(calendar):
    texts = written(DAYS, "gregorian")
    assert read(texts, period=PERIOD, suggested_calendars=(calendar,)) == (DAYS, [])
    assert read(texts[:9], period=PERIOD, suggested_calendars=(calendar,)) == (DAYS[:9], [])
    days, notes = read(texts, calendar=calendar)
    assert days == DAYS and "these years are gregorian" in notes[0]
    assert read(written(DAYS[:340], calendar) + texts[340:], calendar=calendar)[0] == DAYS


@pytest.mark.parametrize("calendar", ["ethiopian", "bikram_sambat", "buddhist"])
def test_births_follow_the_calendar_of_the_deaths(calendar):
    births = [date(1925, 1, 1) + timedelta(1009 * step) for step in range(30)]
    assert read(written(births, calendar), "birth_date", usual_calendar=calendar)[0] == births


@pytest.mark.parametrize(
    "text",
    [
        "17 Miyazia 2015",
        "ሚያዝያ 17 ቀን 2015 ዓ.ም",
        "12 Baisakh 2080",
        "२०८० वैशाख १२ गते",
        "25 เม.ย. 2566",
        "๒๕ เมษายน พ.ศ. ๒๕๖๖",
        "25 avr. 2023 à 14h30",
        "25 апреля 2023 года",
        "25-Nis-2023",
        "2023年4月25日",
    ],
)
def test_one_day_in_many_languages(text):
    assert read([text])[0] == [date(2023, 4, 25)]


def test_words_with_two_meanings():
    assert read(["5 Tir 2015", "5 Tir 1402"])[0] == [date(2023, 1, 13), date(2023, 6, 26)]
    assert read(["25 เม.ย. 66"], period=PERIOD)[0] == [date(2023, 4, 25)]
    assert read(["5 listopada 2023", "5 grudnia 2023"])[0][0] == date(2023, 11, 5)
    assert read(["5 listopada 2023", "5 prosinca 2023"])[0][0] == date(2023, 10, 5)
    with pytest.raises(InputError, match="`month_language: pl` or `month_language: hr`"):
        read(["5 listopada 2023"])
    assert read(["5 listopada 2023"], month_language="hr")[0] == [date(2023, 10, 5)]


@pytest.mark.parametrize(
    "language",
    [
        "fr",
        "pt",
        "pt_PT",
        "ru",
        "tr",
        "de",
        "it",
        "nl",
        "pl",
        "uk",
        "cs",
        "hr",
        "ro",
        "el",
        "hu",
        "id",
        "vi",
        "hi",
        "bn",
        "ur",
        "sw",
        "am",
        "th",
        "zh",
        "ja",
        "ko",
        "ar_DZ",
        "es",
    ],
)
def test_month_names_as_each_language_writes_them(language):
    days = DAYS[::11]
    for form in ("long" if language in ("th", "zh", "ja") else "full", "d MMM y", "dd-LLLL-y"):
        texts = [format_date(day, form, locale=language) for day in days]
        assert read(texts)[0] == days, texts[0]
        assert read([text.upper() for text in texts])[0] == days, texts[0]


@pytest.mark.parametrize(
    "pair",
    [
        "Homme Femme",
        "H F",
        "Masculino Feminino",
        "Homem Mulher",
        "М Ж",
        "муж. жен.",
        "Мужской Женский",
        "Erkek Kadın",
        "ERKEK KADIN",
        "E K",
        "M K",
        "M Ž",
        "L P",
        "Laki-laki Perempuan",
        "男 女",
        "ชาย หญิง",
        "पुरुष महिला",
        "ወንድ ሴት",
        "Nam Nữ",
        "Maschio Femmina",
        "männlich weiblich",
    ],
)
def test_sexes(pair):
    reading = read_sexes(texts_to_arrow(pair.split()))
    assert reading.columns["sex"].to_pylist() == ["male", "female"]


def test_v_is_a_man_in_spanish_and_a_woman_in_dutch():
    column = texts_to_arrow(["M", "V"])
    assert read_sexes(column, header="Geslacht").columns["sex"].to_pylist() == ["male", "female"]
    assert read_sexes(column, header="Sexo").columns["sex"].to_pylist() == ["female", "male"]
    assert "sex_codes" in read_sexes(column, header="sex").notes[0]


@pytest.mark.parametrize(
    "codes",
    [
        "467 401 503 306 215 112 999",  # Brazil
        "4067 4001 4103 3006 2015 1012 4998",  # Mexico
        "1067 1001 1103 2006 4015 5012 9999",  # the United States
    ],
)
def test_ages_with_the_unit_in_the_first_digit(codes):
    reading = read_ages(texts_to_arrow(codes.split()))
    *ages, unknown = reading.columns["age"].to_pylist()
    assert ages == pytest.approx([67, 1, 103, 0.5, 15 / 365.25, 12 / 8766])
    assert unknown is None and not any(rows.any() for rows in reading.unreadable.values())


def test_ages_are_taken_for_codes_only_on_evidence():
    assert read_ages(texts_to_arrow(["45", "12", "103", "467"])).columns["age"].to_pylist() == [
        45,
        12,
        103,
        None,
    ]
    assert read_ages(texts_to_arrow(["467"]), "days").columns["age"][0].as_py() == pytest.approx(467 / 365.25)
    assert read_ages(texts_to_arrow(["306", "103"]), "coded").columns["age"][0].as_py() == 0.5


def ages_at_death(count, mode):
    chance = random.Random(count)
    return [max(0, round(mode + 9 * math.log(chance.expovariate(1)))) for _ in range(count)]


@pytest.mark.parametrize(("count", "heap"), [(30, 4), (300, 15), (20_000, 400)])
def test_a_heap_of_99_is_unknown_and_is_said_to_be(count, heap, load):
    rows = [["age"], *([age] for age in ages_at_death(count, 72) + [99] * heap)]
    loaded = load(rows, columns={"age": "age"})
    assert loaded.records["age"].null_count == heap
    assert f"{heap} ages are 99" in loaded.account["warnings"][0]
    kept = load(rows, columns={"age": "age"}, age_unit="years")
    assert not kept.records["age"].null_count and "`missing`" in kept.account["warnings"][0]


@pytest.mark.parametrize("count", [100, 3000, 50_000])
@pytest.mark.parametrize("oldest", [99, 130])
def test_the_very_old_are_no_heap(count, oldest, load):
    loaded = load(
        [["age"], *([min(age, oldest)] for age in ages_at_death(count, 89))], columns={"age": "age"}
    )
    assert not loaded.records["age"].null_count and not loaded.account["warnings"]


GROUPS = [
    "external",
    "external",
    "circulatory",
    "circulatory",
    "neoplasms",
    "endocrine",
    "infectious",
    "ill-defined",
]


@pytest.mark.parametrize(
    ("revision", "codes"),
    [
        ("ICD-9", "E812 E880 410.9 436 162.9 250.00 38.9 427.5"),
        ("ICD-9", "E8120 8540 4109 436 1629 2500 0389 7999"),
        ("ICD-10", "V892 W19 I219 I64 C349 E880 A419 I469"),
        ("ICD-11", "PA04 NA07.0 BA41.Z 8B20 2C25.Z 5A11 1G40 MC82.Z"),
    ],
)
def test_each_revision_is_recognised_and_grouped(revision, codes):
    reading = read_causes(texts_to_arrow(codes.split()), {})
    assert reading.columns["cause_group"].to_pylist() == GROUPS
    assert (reading.understood["written_as"], reading.notes) == (revision, [])


def test_codes_that_leave_doubt_name_the_setting():
    injuries = texts_to_arrow(["E880", "E850", "E890"])
    reading = read_causes(injuries, {})
    assert set(reading.columns["cause_group"].to_pylist()) == {"external"} and "`icd`" in reading.notes[0]
    assert set(read_causes(injuries, {}, 10).columns["cause_group"].to_pylist()) == {"endocrine"}
    own = read_causes(texts_to_arrow(["101", "102", "203", "7"]), {})
    assert own.columns["cause_group"].null_count == 4 and "`cause_groups`" in own.notes[0]
    both = read_causes(texts_to_arrow(["410.9", "E812", "I21.9", "C34"]), {})
    assert both.columns["cause_group"].to_pylist() == ["circulatory", "external", "circulatory", "neoplasms"]
    assert both.understood["written_as"] == "ICD-9 and ICD-10"


def test_own_groups_list_codes_of_any_revision():
    own = {"road": ["V01-V89", "E810-E819", "PA00-PA5Z"], "heart": ["410-414", "7"]}
    for codes, groups in (
        ("E812 410.9 V27.1", "road heart other"),
        ("V89.2 E81", "road other"),
        ("PA04 7", "road heart"),
    ):
        assert (
            read_causes(texts_to_arrow(codes.split()), own).columns["cause_group"].to_pylist()
            == groups.split()
        )
    assert "no such code" in read_causes(texts_to_arrow(["410.9"]), {"heart": ["I20-I25"]}).notes[0]


@pytest.mark.parametrize(
    ("scheme", "forms", "wrong"),
    [
        ("brazil", ["390.533.447-05", "39053344705.0"], "39053344706"),
        ("br.cpf", ["39053344705"], "39053344706"),
        ("chile", ["12.531.909-2", "125319092"], "12531909-3"),
        ("tr", ["17291716060"], "17291716050"),
        ("finland", ["131052-308T", "131052-308t"], "131052-308U"),
        ("poland", ["02070803628", "2070803628"], "02070803629"),
    ],
)
def test_ids_of_other_countries(scheme, forms, wrong):
    columns = read_ids(texts_to_arrow([*forms, wrong]), scheme).columns
    assert columns["national_id_valid"].to_pylist() == [True] * len(forms) + [False]
    *same, other = columns["national_id"].to_pylist()
    assert len(set(same)) == 1 and other not in (None, same[0])


def test_every_country_has_its_scheme_and_another_is_refused(study_of):
    assert all(map(scheme_module, countries()))
    with pytest.raises(InputError, match="Did you mean `brazil`"):
        study_of(study={"national_id": "brasil"})


@pytest.mark.parametrize(
    ("names", "saved", "opened"),
    [
        ("José Muñoz; Inés Peña", "utf-8", "cp1252"),
        ("José Muñoz; Inés Peña", "utf-8", "mac_roman"),
        ("Ana Muñoz; Inés Peña", "cp850", "cp1252"),
        ("José Muñoz; Inés Peña", "cp1252", "utf-8"),
        ("Nataša Hodžević; Đorđe Kovačić; Anđelko Ćosić; Saša Bečić", "cp1250", "cp1252"),
        ("Ayşe Yılmaz; İbrahim Doğan; Gülşen Aydın", "cp1254", "cp1252"),
        ("Иван Петров; Мария Соколова", "cp1251", "cp1252"),
        ("Иван Петров; Мария Соколова", "utf-8", "cp1251"),
        ("علي احمدي; زهرا كريمي", "utf-8", "cp1256"),
        ("علي احمدي; زهرا كريمي", "cp1256", "cp1252"),
    ],
)
def test_text_that_was_garbled_before_it_came(names, saved, opened):
    assert not garbled_rows(texts_to_arrow(names.split("; "))).any()
    assert garbled_rows(texts_to_arrow(names.encode(saved).decode(opened, "replace").split("; "))).all()


def test_garbled_names_and_a_doubtful_code_page_are_warned_of(load):
    loaded = load("name\nJosÃ© Paz\nRené Sol\nMu?oz\n", columns={"full_name": "name"})
    assert "2 values of full_name look garbled" in loaded.account["warnings"][0]
    assert loaded.problems["row"].to_pylist() == [2, 4]
    loaded = load("name\nBellò\n".encode("cp1252"), columns={"full_name": "name"})
    assert "set `encoding`" in loaded.account["warnings"][-1]


def test_violent_deaths_in_words_are_external_and_like_words_of_illness_are_not():
    def groups(*causes):
        return set(read_causes(texts_to_arrow(causes), {}).columns["cause_group"].to_pylist())

    assert groups("Taser", "Beaten", "Stabbed", "Struck by vehicle", "Physical restraint") == {"external"}
    assert "external" not in groups("Stable angina", "Birth asphyxia", "Strangulated hernia")


def test_letters_left_as_escapes_are_garbled():
    escaped = [r"Ren\xe9 Paz", "Renxe9 Paz", r"Ren\u00e9", "Ren&eacute;", "Ren&#233;", "Ren%C3%A9"]
    sound = ["Alexei Oxford", "Maxfield & Sons", "Ward 3, 50% burns", "Axe 1", None]
    assert garbled_rows(texts_to_arrow(escaped + sound)).tolist() == [True] * 6 + [False] * 5
