"""`init` finds the fields that real registers have beyond the usual ones."""

import csv

import numpy as np
import pytest
import yaml
from typer.testing import CliRunner

from undercount.cli.app import app

HEADERS = ["Name", "Mother's name", "Husband", "National ID", "Passport no", "SSN", "Date of death"]
HEADERS += ["Village", "Province", "District", "Latitude", "Longitude", "Height"]


def write(file, size, without=(), height="170"):
    random = np.random.default_rng(0)
    with file.open("w", encoding="utf-8", newline="") as out:
        writer = csv.DictWriter(
            out, [header for header in HEADERS if header not in without], extrasaction="ignore"
        )
        writer.writeheader()
        for number in range(size):
            given, family, mother = ("".join(random.choice(list("abdeiklmnorstu"), 6)) for _ in range(3))
            village = number % 12
            cells = [
                f"{given} {family}",
                mother,
                f"{family} {mother}",
                70001000 + 37 * number,
                f"P{number * 91}",
            ]
            cells += [500100 + 7 * number, f"2023-{number % 12 + 1:02}-{number % 27 + 1:02}"]
            cells += [f"Ton {'abcdefghijkl'[village]}", "NS"[village // 6], f"Shire {'wxyz'[village // 3]}"]
            writer.writerow(dict(zip(HEADERS, [*cells, 36 + village / 9, 54.4, height], strict=True)))


def drafted(folder):
    words = ["init", folder / "a.csv", folder / "b.csv", "--out", folder / "study.yaml"]
    assert CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).exit_code == 0
    assert CliRunner().invoke(app, ["check", str(folder / "study.yaml")]).exit_code == 0
    return yaml.safe_load((folder / "study.yaml").read_text(encoding="utf-8"))


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "a.csv", 90)
    return tmp_path


def test_kin_places_points_and_other_ids_are_found(folder):
    write(folder / "b.csv", 60)
    study = drafted(folder)
    columns, extra = study["registers"]["a"]["columns"], study["registers"]["a"]["extra"]
    assert (columns["mother_name"], columns["spouse_name"]) == ("Mother's name", "Husband")
    assert columns["place"] == ["Province", "District", "Village"]
    assert extra["coordinates"] == ["Latitude", "Longitude"]
    assert study["kinds"] == {
        "passport": "id",
        "other_id_ssn": "id",
        "height": "number",
        "coordinates": "coordinates",
    }


def test_places_are_not_given_in_parts_unless_every_register_has_as_many(folder):
    write(folder / "b.csv", 60, without=["Province"])
    assert drafted(folder)["registers"]["a"]["columns"]["place"] == "Village"


def test_an_extra_column_that_cannot_be_read_is_left_out_and_named(folder):
    write(folder / "b.csv", 60, height="tall")
    assert "height" not in drafted(folder)["registers"]["b"]["extra"]
    assert "CHECK: Height. Left out" in (folder / "study.yaml").read_text(encoding="utf-8")


def test_numbers_under_an_unknown_header_are_not_taken_for_causes(folder):
    rows = [f"Ana Mar{'abcdefghij'[n % 10]},2023-05-{n % 27 + 1:02},{170 + n % 7 * 100}" for n in range(60)]
    (folder / "b.csv").write_text("\n".join(["name,date,country_numeric", *rows]), encoding="utf-8")
    assert "cause" not in drafted(folder)["registers"]["b"]["columns"]
