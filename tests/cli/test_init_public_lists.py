"""`init` on invented lists, headed as those of commissions and newsrooms are."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

from undercount.cli.app import app
from undercount.linkage.registers.drafting.roles import header_role


@pytest.fixture
def people():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"town": random.choice(["Aston", "Brill", "Corby", "Deal"], 120)})
    frame["state"] = np.where(frame.town < "C", "North", "South")
    frame["name"] = [
        " ".join(map("".join, random.choice(list("abdeiklmnorstu"), (2, 6)))) for _ in frame.town
    ]
    frame["age"], frame["male"] = random.integers(15, 70, 120), random.integers(0, 2, 120)
    frame["died"] = pd.Timestamp("2015-01-01") + pd.to_timedelta(np.arange(120) * 9, "D")
    return frame


def drafted(folder, **frames):
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    files, study = sorted(map(str, folder.iterdir())), folder / "study.yaml"
    said = CliRunner().invoke(app, ["init", *files, "--out", str(study)], catch_exceptions=False)
    assert said.exit_code == 0, said.output
    assert CliRunner().invoke(app, ["check", str(study)]).exit_code == 0
    return yaml.safe_load(study.read_text(encoding="utf-8")), said.stdout


@pytest.mark.parametrize(
    ("header", "role"),
    [
        ("apellido_paterno_nombres", "full_name"),
        ("Surname, forenames", "full_name"),
        ("family_names", "family_name"),
        ("documentos", "national_id"),
        ("properties.fullName", "full_name"),
        ("officer.name", None),
        ("deaths", None),
        ("Location of death (state)", "province"),
        ("Location of death (city)", "death_place"),
    ],
)
def test_headers(header, role):
    assert header_role(header) == role


def test_columns_are_known_by_half_a_header_and_their_values(tmp_path, people):
    died = people.died.dt
    columns = {
        "age_of_mother": people.age + 20,
        "age_at_disappearance": people.age,
        "event_month": died.month.astype(float),
        "event_day": died.day,
        "event_year": died.year.astype(float),
    }
    study, said = drafted(tmp_path, a=people[["name", "male"]].assign(**columns))
    assert study["registers"]["a"]["columns"] == {
        "full_name": "name",
        "sex": "male",
        "age": "age_at_disappearance",
        "death_date": ["event_year", "event_month", "event_day"],
    }
    assert study["registers"]["a"]["sex_codes"] == {"male": 1, "female": 0}
    assert "  age: age_at_disappearance\n" in said and "age is guessed" in said


def test_a_province_is_compared_with_provinces_and_not_with_towns(tmp_path, people):
    records = [{"fields": one} for one in people[["name", "state"]].to_dict("records")]
    (tmp_path / "c.json").write_text(json.dumps(records))
    study, _ = drafted(tmp_path, a=people[["name", "town", "state"]])
    assert study["registers"]["a"]["extra"] == {"province": "state"}
    assert study["registers"]["c"]["extra"] == {"province": "fields.state"}
    assert study["registers"]["c"]["columns"] == {"full_name": "fields.name"}


def test_no_period_cuts_some_registers_and_counts_another_whole(tmp_path, people):
    dated = people[["name", "died"]]
    study, said = drafted(tmp_path, a=dated, b=dated[40:80].assign(age=30), c=people[["name", "age"]])
    assert "period" not in study
    assert "most records of c have no date of death" in said
    assert said.count("No date of death was recognised") == 1


def test_a_few_dates_do_not_set_the_period(tmp_path, people):
    few = people[["name", "age"]].assign(died=people.died[50:70])
    study, _ = drafted(tmp_path, a=people[["name", "died"]], b=few)
    assert [str(study["period"][end]) for end in ("from", "to")] == ["2015-01-01", "2017-12-31"]


def test_a_register_whose_names_were_not_found_is_pointed_out(tmp_path, people):
    _, said = drafted(tmp_path, a=people[["name", "died"]], b=people[["age", "died"]])
    assert said.index("b: 120 records") < said.index("No given name was recognised")
    assert "CHECK: No given name" in (tmp_path / "study.yaml").read_text(encoding="utf-8")


def test_a_sheet_or_a_pattern_named_for_its_year_keeps_its_owner_s_name(tmp_path, people):
    people.to_excel(tmp_path / "civil.xlsx", sheet_name="2015", index=False)
    (tmp_path / "health").mkdir()
    people[["name", "died"]].to_csv(tmp_path / "health/2015-01.csv", index=False)
    words = ["init", f"{tmp_path}/civil.xlsx#2015", f"{tmp_path}/health/2015-*.csv"]
    assert CliRunner().invoke(app, [*words, "--out", f"{tmp_path}/s.yaml"]).exit_code == 0
    study = yaml.safe_load((tmp_path / "s.yaml").read_text(encoding="utf-8"))
    assert list(study["registers"]) == ["civil-2015", "health-2015"]
