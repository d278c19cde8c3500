import csv
import json
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from undercount.cli.app import app
from undercount.schemas.errors import InputError
from undercount.schemas.study_file import read_study

PEOPLE = [
    ["A1", "Ana", "García", "López", "F", "25/03/1950", "14/01/2023", "72", "Lima"],
    ["A2", "Luis", "Paz", "Ruiz", "M", "01/07/1961", "20/02/2023", "61", "Cusco"],
]
HEADERS = {
    "spanish": "Folio,Nombre(s),Apellido paterno,Apellido materno,Sexo,"
    "Fecha de nacimiento,FECHA_DEFUNCION,Edad,Municipio de residencia",
    "english": "Case No.,FirstName,Surname,Second surname,Gender,D.O.B.,DateOfDeath,Age (years),Town",
    "arabic": "رقم القيد,الاسم الأول,اسم العائلة,apellido2,الجنس,"
    "تاريخ الميلاد,تاريخ الوفاة,العمر,مكان الإقامة",
    "persian": "شماره سند,نام متوفي,نام‌خانوادگي,last name 2,جنسيت,تاريخ تولد,تاریخ فوت (میلادی),سن,محل سكونت",
}


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, rows):
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)


def undercount(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.mark.parametrize("language", HEADERS)
def test_init_knows_the_headers_of_four_languages(language):
    headers = HEADERS[language].split(",")
    write("deaths 2023.csv", [["Deaths"], headers, *PEOPLE])
    undercount("init", "deaths 2023.csv", "--out", "studies/study.yaml")
    fields = ("record_id", "given_name", "family_name", "sex", "birth_date", "death_date", "age", "place")
    expected = dict(zip(fields, [*headers[:2], tuple(headers[2:4]), *headers[4:]], strict=True))
    assert read_study("studies/study.yaml").registers["deaths 2023"].columns == expected
    assert "gregorian, day first" in undercount("check", "studies/study.yaml")


@pytest.mark.parametrize("world", ["town", "two_scripts"])
def test_init_writes_what_a_person_wrote_by_hand(world, shared):
    by_hand = read_study(shared / "worlds" / world / "study.yaml")
    undercount("init", *(register.path for register in by_hand.registers.values()))
    study = read_study("study.yaml")
    assert (study.national_id, study.strata) == (by_hand.national_id, by_hand.strata)
    for name, register in by_hand.registers.items():
        written = study.registers[name]
        assert (written.columns, written.calendar, written.exclude) == (
            register.columns,
            register.calendar,
            register.exclude,
        )


def test_init_goes_by_the_values_where_headers_say_nothing(tmp_path):
    rows = [
        [
            f"X{n}",
            f"{'ABCDEFGH'[n % 8]}li {'KLMNOPQ'[n % 7]}uri",
            "مرد" if n % 2 else "زن",
            f"{1310 + n}/02/15",
            f"1402/{n % 12 + 1}/20",
        ]
        for n in range(56)
    ]
    write("a.csv", [["v1", "v2", "v3", "v4", "v5"], *rows])
    undercount("init", "a.csv")
    register = read_study("study.yaml").registers["a"]
    assert register.columns == {
        "record_id": "v1",
        "full_name": "v2",
        "sex": "v3",
        "birth_date": "v4",
        "death_date": "v5",
    }
    assert register.calendar == "jalali"


def test_init_flags_its_doubts_and_the_study_still_runs(tmp_path):
    write(
        "count.csv",
        [
            ["id", "name: #1", "name", "sex", "date of death"],
            ["1", "x", "Ana Paz", "0", "01/02/2023"],
            ["1", "y", "Luis Paz", "1", "03/04/2023"],
        ],
    )
    printed = undercount("init", "count.csv")
    text = (tmp_path / "study.yaml").read_text("utf-8")
    assert "date_order: dmy" in text and "# sex: sex" in text and text.count("CHECK") == 2
    assert "guess" in printed and "sex_codes" in printed
    assert (
        json.loads(undercount("check", "study.yaml", "--json"))["registers"]["count_2"]["account"]["records"]
        == 2
    )


def test_init_sets_aside_stillbirths_but_not_their_mothers():
    write(
        "a.csv",
        [
            ["name", "age", "cause"],
            ["Baby Paz", "0", "Stillbirth"],
            ["Baby Sol", "0", "P95"],
            ["Ana Paz", "31", "سقط جنین"],
        ],
    )
    undercount("init", "a.csv")
    assert read_study("study.yaml").registers["a"].exclude == {"cause": ("P95", "Stillbirth")}


def test_init_takes_folders_and_sheets(tmp_path):
    headers = HEADERS["english"].split(",")
    (tmp_path / "months").mkdir()
    for month, person in enumerate(PEOPLE):
        write(f"months/{month}.csv", [headers, ["1", *person[1:]]])
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("deaths")
    for row in (headers, *PEOPLE):
        sheet.append(row)
    book.save("book.xlsx")
    undercount("init", "months", "book.xlsx")
    registers = read_study("study.yaml").registers
    assert (registers["months"].ids_per_file, registers["book"].sheet) == (True, ("deaths",))


def test_init_loses_nothing(tmp_path):
    write("a.csv", [HEADERS["english"].split(","), *PEOPLE])
    write("bare.csv", PEOPLE)
    (tmp_path / "study.yaml").write_text("edited by hand")
    for arguments, cause in (
        (["a.csv"], "--force"),
        (["a.csv", "--out", "a.csv", "--force"], "no name for a study"),
        (["a.csv", "absent.csv", "--force"], "no such file"),
        (["bare.csv", "--force"], "no header"),
    ):
        with pytest.raises(InputError, match=cause):
            undercount("init", *arguments)
    assert (tmp_path / "study.yaml").read_text() == "edited by hand"


def test_check_says_what_it_could_not_read_and_writes_only_when_asked(tmp_path):
    write(
        "a.csv",
        [
            HEADERS["english"].split(","),
            *PEOPLE,
            ["A3", "Eva", "Sol", "", "F", "", "15/03/2023", "=[bold]old", ""],
        ],
    )
    undercount("init", "a.csv")
    before = set(tmp_path.iterdir())
    assert 'age: not an age (1, missing): row 4 "=[bold]old"' in undercount("check", "study.yaml")
    assert set(tmp_path.iterdir()) == before
    for _ in range(2):
        undercount("check", "study.yaml", "--problems", "problems.csv")
    assert "'=[bold]old" in (tmp_path / "problems.csv").read_text("utf-8")
    with pytest.raises(InputError, match="no list of problems"):
        undercount("check", "study.yaml", "--problems", "a.csv")


def test_check_reports_every_register_that_fails(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "registers:\n" + "".join(f"  {name}: {{path: {name}.csv, columns: {{age: age}}}}\n" for name in "ab")
    )
    result = CliRunner().invoke(app, ["check", "study.yaml"])
    assert "a.csv: there is no such file" in result.stderr
    assert "b.csv: there is no such file" in str(result.exception)
