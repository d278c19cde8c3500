"""What `init` makes of other countries' files, of a register in parts, and of addresses."""

import csv
import json
from datetime import date, timedelta
from pathlib import Path

import pytest
from stdnum.br import cpf
from typer.testing import CliRunner

from tests.linkage.registers.test_office_sheets import PEOPLE, THREE_MERGES, THREE_ROWS, write_xlsx
from tests.servers import PASSWORD
from undercount.cli.app import app
from undercount.schemas.calendars import format_day, period_days
from undercount.schemas.study_file import read_study


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def undercount(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def init(*files):
    printed = undercount("init", *files, "--force")
    return read_study("study.yaml"), printed


def records():
    checked = json.loads(undercount("check", "study.yaml", "--json"))
    return {name: register["account"]["records"] for name, register in checked["registers"].items()}


def write(path, rows):
    Path(path).parent.mkdir(exist_ok=True)
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def deaths(first, last, count=60, calendar="gregorian", header="died"):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    days = [first + timedelta((last - first).days * step // (count - 1)) for step in range(count)]
    return [
        ["id", "name", header],
        *([n, f"Ana Paz{n}", format_day(day, calendar)] for n, day in enumerate(days)),
    ]


def year(number, **settings):
    return deaths(f"{number}-01-01", f"{number}-12-31", **settings)


@pytest.mark.parametrize(
    "headers",
    [
        "N° d'acte,Prénom(s),Nom,Sexe,Date de naissance,Date du décès,Âge,Commune",
        "Número,Primeiro nome,Sobrenome,SEXO,DTNASC,Data do óbito,IDADE,Município de residência",
        "№ п/п,Имя,Фамилия,Пол,Дата рождения,Дата смерти,Возраст,Район",
        "Sıra No,ADI,SOYADI,Cinsiyeti,Doğum Tarihi,ÖLÜM TARİHİ,Yaşı,İlçe",
        "Nr.,Vorname,Name,Geschlecht,Geburtsdatum,Sterbedatum,Alter,Wohnort",
        "No,Nama depan,Nama belakang,Jenis Kelamin,Tgl Lahir,Tanggal Meninggal,Umur,Kecamatan",
        "ลำดับ,ชื่อ,นามสกุล,เพศ,วันเกิด,วันที่ตาย,อายุ,อำเภอ",
        "क्र.सं.,नाम,थर,लिङ्ग,जन्म मिति,मृत्यु मिति,उमेर,जिल्ला",
        "序号,名,姓,性别,出生日期,死亡日期,年龄,地区",
    ],
)
def test_headers_of_many_languages(headers):
    headers = headers.split(",")
    people = [
        ["7", "Ana", "Paz", "F", "1950-03-25", "2023-01-31", "72", "Lima"],
        ["9", "Luis", "Sol", "M", "1961-07-01", "2023-02-20", "61", "Cusco"],
    ]
    study, printed = init(write("a.csv", [headers, *people]))
    fields = ("record_id", "given_name", "family_name", "sex", "birth_date", "death_date", "age", "place")
    assert study.registers["a"].columns == dict(zip(fields, headers, strict=True))
    assert "guessed" not in printed


def test_a_header_of_three_rows_and_headings(tmp_path):
    write_xlsx(tmp_path / "a.xlsx", [*THREE_ROWS, *PEOPLE], THREE_MERGES)
    write("b.csv", [["id", "name", "age"], ["Northam"], [1, "Ana Paz", 70], ["Southby"], [2, "Eva Mar", 82]])
    study, _ = init("a.xlsx", "b.csv")
    columns = study.registers["a"].columns
    assert columns["family_name"] == "The deceased / Name / family"
    assert columns["death_date"] == tuple(f"Date of death / {part}" for part in ("Year", "Month", "Day"))
    assert columns["birth_date"][0] == "The deceased / Date of birth / Year"
    assert study.registers["b"].columns["place"] == "heading"
    assert records() == {"a": 4, "b": 2}


def test_the_scheme_of_ids_is_found_only_where_they_pass_it():
    numbers = [f"{3_905_334 * n + 11:09}" for n in range(1, 30)]
    valid = [next(f"{n}{c:02}" for c in range(100) if cpf.is_valid(f"{n}{c:02}")) for n in numbers]
    for ids, scheme in ((valid, "brazil"), (numbers, None)):
        assert (
            init(write("a.csv", [["name", "national id"], *(["Ana", n] for n in ids)]))[0].national_id
            == scheme
        )


def test_the_years_of_one_register_are_one_register():
    files = [write(f"deaths-{number}.csv", year(number)) for number in (2015, 2016)]
    study, printed = init(*files)
    assert study.registers["deaths"].path.name == "deaths-*.csv" and "they are one register" in printed
    assert records() == {"deaths": 120}
    write("deaths-2017.csv", year(2017))
    assert init(*files)[0].registers["deaths"].path.name == "deaths-{2015,2016}.csv"
    assert records() == {"deaths": 120}


def test_offices_that_use_one_form_stay_apart():
    files = [write(f"{office}_{n}.csv", year(n)) for n in range(2001, 2013) for office in ("civil", "health")]
    init(*files, write("burial.csv", deaths("2001-01-01", "2012-12-31")))
    assert records() == {"civil": 720, "health": 720, "burial": 60}
    init(write("a1.csv", year(2015)), write("a2.csv", year(2015)), write("b.csv", year(2016, header="dod")))
    assert list(records()) == ["a1", "a2", "b"]


def test_parts_with_other_names_late_records_and_other_folders():
    late = [*year(2016), *([100 + n, "Eva Mar", "2015-12-20"] for n in range(3))]
    init(write("old/first, half.csv", year(2015)), write("new/second.csv", late))
    assert list(records().values()) == [123]


@pytest.mark.parametrize("calendar", ["gregorian", "ethiopian", "bikram_sambat", "buddhist"])
def test_the_period_is_what_all_the_registers_cover(calendar):
    strays = [[900, "Eva Mar", format_day(date(2002, 5, 5), calendar)]]
    write("a.csv", deaths("2020-01-01", "2023-12-31", 900, calendar) + strays)
    write("b.csv", deaths("2022-01-01", "2024-12-31", 900, calendar, "dod"))
    study, printed = init("a.csv", "b.csv")
    first, last = period_days(study.period)
    assert 0 <= (date(2022, 1, 1) - first).days < 31 and 0 <= (last - date(2023, 12, 31)).days < 31
    assert study.period.calendar == study.registers["a"].calendar == calendar
    assert "records lie outside" in printed


def test_a_short_ethiopian_register_is_no_earlier_part_of_another():
    span = ("2022-11-01", "2023-04-30", 12)  # with no date that only one of the calendars has
    study, printed = init(write("a.csv", deaths(*span, "ethiopian")), write("b.csv", deaths(*span)))
    assert [register.calendar for register in study.registers.values()] == ["ethiopian", "gregorian"]
    assert "only if they are Ethiopian" in printed


def test_the_period_loses_no_month_to_chance_or_to_a_wrong_date():
    write("a.csv", [*year(2023, count=400), [900, "Eva Mar", "2013-05-05"], [901, "Eva Sol", "2024-01-02"]])
    write("b.csv", deaths("2023-03-10", "2023-11-02", 8, header="dod"))
    assert period_days(init("a.csv", "b.csv")[0].period) == (date(2023, 1, 1), date(2023, 12, 31))
    write("d.csv", [*year(2023, count=120), *([n, "Eva Mar", "2023-02-01"] for n in range(200, 1000))])
    assert period_days(init("d.csv", "a.csv")[0].period)[0] == date(2023, 1, 1)
    study, printed = init("a.csv", write("c.csv", year(2019, header="dod")))
    assert study.period is None and "no period that they all cover" in printed


def test_a_database(database, monkeypatch):
    for table, number in (("civil_2015", 2015), ("civil_2016", 2016), ("burials", 2016)):
        database.execute(
            f"CREATE TABLE {table} AS SELECT n AS id, 'Ana Paz' || n AS name, date '{number}-01-01' + 9 * n"
            f" AS {'buried' if table == 'burials' else 'died'} FROM generate_series(0, 39) AS n"
        )
    database.execute("CREATE TABLE clerks (name text, phone text)")
    study, printed = init(database.address(f"clerk:{PASSWORD}"))
    assert "PGPASSWORD" in printed and "w0rd" not in printed + Path("study.yaml").read_text()
    assert study.registers["burials"].table == "burials" and "UNION ALL" in study.registers["civil"].query
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert records() == {"burials": 40, "civil": 80}
    init(database.address("clerk:${PGPASSWORD}") + "#civil_2016")
    assert records() == {"civil_2016": 40}


def test_an_object_store(bucket):
    for number in (2015, 2016):
        bucket.upload_file(write("a.csv", year(number)), f"civil/deaths-{number}.csv")
    folder = f"s3://{bucket.name}/civil"
    for given in ([f"{folder}/deaths-*.csv"], [f"{folder}/deaths-{number}.csv" for number in (2015, 2016)]):
        init(*given)
        assert records() == {"deaths": 120}


def test_the_period_starts_where_a_late_register_does_in_its_own_calendar():
    write("a.csv", deaths("2023-03-21", "2024-03-19", 400))
    write("b.csv", deaths("2023-07-23", "2024-03-19", 400, "jalali", "dod"))
    period = init("a.csv", "b.csv")[0].period
    assert (period.start, period.end) == ("1402/05/01", "1402/12/29")
