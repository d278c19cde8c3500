"""`check` says all that would stop a run or its estimate."""

import json
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

from undercount.cli.app import app
from undercount.schemas import databases

NAMES = [
    f"{given} {family}"
    for given in ("Ana", "Luis", "Eva", "Raul", "Ines")
    for family in ("Paz", "Solano", "Marin", "Reyes", "Gil", "Oca")
]
COLUMNS = {"record_id": "id", "full_name": "name", "sex": "sex", "death_date": "died"}


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def register(file, names, year=2023, **settings):
    rows = [
        f"{n},{name},F,{year}-{len(name) % 12 + 1:02}-{ord(name[0]) % 28 + 1:02}\n"
        for n, name in enumerate(names)
    ]
    Path(file).write_text("id,name,sex,died\n" + "".join(rows))
    return {"path": file, "columns": COLUMNS} | settings


def check(*flags, **study):
    Path("study.yaml").write_text(yaml.safe_dump(study))
    return CliRunner().invoke(app, ["check", "study.yaml", *flags])


def errors(result):
    return [*(line for line in result.stderr.splitlines() if line.startswith("error")), str(result.exception)]


def test_every_fault_of_the_study_file_is_named_at_once():
    result = check(
        registers={"a": register("a.csv", NAMES, calender="jalali", date_order="ydm")}, stratum="sex"
    )
    found = errors(result)
    assert len(found) == 3 and all(
        any(word in line for line in found) for word in ("calender", "ydm", "stratum")
    )


def test_every_fault_of_the_registers_and_beside_them_is_named_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(databases, "WAITS", ())
    Path("b.csv").write_text("id,name,sex,died\n1,Ana,0,01/02/2023\n1,Luis,1,03/04/2023\n")
    a = register("a.csv", NAMES, columns=COLUMNS | {"age": "years", "place": "town"}, exclude={"kind": "x"})
    result = check(
        registers={"a": a, "b": {"path": "b.csv", "columns": COLUMNS}},
        places="places.csv",
        model="13",
        publish={"database": f"postgresql://me@/db?host={tmp_path}"},
    )
    causes = (
        "places.csv",
        "`years`",
        "`town`",
        "`kind`",
        "id repeats",
        "sex_codes",
        "date_order",
        "model",
        "server",
    )
    assert [cause in line for cause, line in zip(causes, errors(result), strict=True)] == [True] * len(causes)


@pytest.mark.parametrize(
    ("other", "settings", "reason"),
    [
        ({"names": NAMES[10:]}, {}, None),
        ({"names": [" ".join(name.split()[::-1]) for name in NAMES[10:]]}, {}, None),
        (None, {}, "only one register"),
        ({"names": NAMES[10:], "year": 2019}, {}, "cover the same time"),
        ({"names": NAMES[10:], "year": 2019}, {"period": {"from": "2023", "to": "2023"}}, "No record of b"),
        ({"names": NAMES[10:], "exclude": {"sex": "F"}}, {}, "No record of b"),
        ({"names": NAMES[:9]}, {}, "on a too"),
        ({"names": ["Kim Wu", "Otto Berg"], "columns": {"full_name": "name"}}, {}, "probably nobody"),
    ],
)
def test_what_would_leave_a_run_without_an_estimate(other, settings, reason):
    registers = {"a": register("a.csv", NAMES[:25])} | ({"b": register("b.csv", **other)} if other else {})
    obstacles = json.loads(check("--json", registers=registers, **settings).stdout)["no_estimate"]
    assert [reason in obstacle for obstacle in obstacles] == ([True] if reason else [])
    result = check(registers=registers, **settings)
    assert result.exit_code == 0 and ("would give no estimate" in result.stdout) == bool(reason)


def test_registers_with_no_records_stop_a_run():
    assert "No register has any records" in errors(check(registers={"a": register("a.csv", [])}))[0]
