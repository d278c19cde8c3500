import csv
import json
from datetime import date, timedelta

import numpy as np
import pytest

from tests.frames import load_frame
from undercount.linkage.registers.agreement import cause_shares, register_agreement, sex_agreement
from undercount.linkage.registers.loading import combine_records
from undercount.linkage.registers.quality import register_quality
from undercount.linkage.registers.shares import share
from undercount.schemas.study_file import study_from_settings


def study_with(tmp_path, frames, register=None, **settings):
    registers = {
        name: {"path": name, "columns": {field: field for field in frame if field != "kind"}}
        | (register or {})
        for name, frame in frames.items()
    }
    study = study_from_settings({"name": "test", "registers": registers} | settings, tmp_path)
    return study, [load_frame(study, name, frame) for name, frame in frames.items()]


@pytest.fixture
def quality(tmp_path):
    def quality(frame, register=None, **settings):
        study, (loaded,) = study_with(tmp_path, {"a": frame}, register, **settings)
        return register_quality(loaded, study)

    return quality


def test_the_cemetery_study(shared, quality):
    folder = shared / "reference" / "demography"
    reference = json.loads((folder / "cemetery_quality.json").read_text("utf-8"))
    printed, expected = reference["printed"], reference["expected"]
    kinds = ["مرده زایی"] * printed["stillbirths"] + ["فوت"] * printed["live_births"]
    stillbirths = quality({"age": ["0"] * len(kinds), "kind": kinds})["stillbirths"]
    assert stillbirths["share"] == pytest.approx(expected["stillbirth_share"])
    assert stillbirths["interval"] == pytest.approx(expected["stillbirth_share_wilson_95"])
    arrests = printed["cardiac_arrest_in_register"]
    causes = ["cardiac arrest"] * arrests + ["C34"] * (printed["older_certificates"] - arrests)
    assert quality({"cause": causes})["mode_of_dying"]["share"] == pytest.approx(
        expected["cardiac_arrest_share_register"]
    )
    counts = np.ravel(printed["sex_hospital_by_certificate"]["counts"])
    sex = sex_agreement(np.repeat([0, 0, 0, 1, 1, 1], counts), np.repeat([0, 1, -1] * 2, counts))
    assert sex["agree"]["share"] == pytest.approx(expected["sex_agreement_without_blanks"])
    assert sex["kappa"] == pytest.approx(expected["sex_kappa_without_blanks"])
    for name, *counts in list(csv.reader((folder / "cemetery_quality.csv").read_text().splitlines()))[1:]:
        shares = [part["share"] for part in cause_shares(list(map(int, counts))).values()]
        assert shares == pytest.approx(expected["shares_of_all"][name])


def test_wilsons_interval():
    from statsmodels.stats.proportion import proportion_confint

    for count, of in ((0, 10), (3, 10), (10, 10)):
        assert share(count, of)["interval"] == pytest.approx(
            proportion_confint(count, of, method="wilson"), abs=1e-12
        )
    assert share(0, 0)["share"] is None


def test_counts_and_their_denominators(quality):
    frame = {
        "sex": ["M", "M", "F", "نوزاد", "M"],
        "age": ["0", "3 days", "70", "0", "0"],
        "national_id": ["0012345679", "0012345679", "0012345670", None, None],
        "cause": ["P07", "R99", "I46.9", None, None],
        "death_date": ["2022-12-30", "2023-01-05", "2023-01-06", "2023-01-07", "2023-01-08"],
        "kind": ["death"] * 4 + ["stillbirth"],
    }
    found = quality(frame, {"exclude": {"kind": "stillbirth"}}, national_id="iran")
    keys = (
        "bad_ids",
        "repeated_ids",
        "stillbirths",
        "infants_without_detail",
        "ill_defined",
        "mode_of_dying",
    )
    assert [(found[key]["count"], found[key]["of"]) for key in keys] == [
        (1, 3),
        (2, 3),
        (1, 4),
        (2, 3),
        (2, 3),
        (1, 3),
    ]
    assert (
        found["sex_ratio"]["ratio"],
        found["missing"]["sex"]["count"],
        found["by_age"][0]["sex_missing"]["of"],
    ) == (2, 1, 3)
    assert [(year["year"], year["records"]) for year in found["by_year"]] == [(2022, 1), (2023, 4)]
    assert found["stillbirths_counted"] == 0
    assert "1 stillbirth is counted as a death" in quality(frame)["warnings"][0]


def test_age_heaping(quality):
    even = [str(age) for age in range(23, 83)] * 5
    assert quality({"age": even})["age_heaping"]["whipple"] == pytest.approx(100)
    heaped = quality({"age": [str(int(age) // 5 * 5) for age in even]})
    assert heaped["age_heaping"]["whipple"] == pytest.approx(500)
    assert "heap" in heaped["warnings"][0]


def test_gaps_and_spikes_but_not_chance(quality):
    def flags(days):
        months = quality({"death_date": list(map(str, days))}, period={"from": "2023", "to": "2023"})[
            "by_month"
        ]
        assert sum(month["count"] for month in months) == len(days)
        return {month["month"]: month["flag"] for month in months if month["flag"]}

    days = [date(2023, 1, 1) + timedelta(int(day)) for day in np.random.default_rng(0).integers(0, 365, 900)]
    assert flags(days) == flags(days[:20]) == {}
    spoiled = [day for day in days if day.month != 12] + [date(2023, 3, 1)] * 120
    assert flags(spoiled) == {"2023-03": "spike", "2023-12": "gap"}


def test_agreement_after_linking(tmp_path):
    ids = list("12345")
    frames = {
        "a": {
            "record_id": ids,
            "sex": list("MMFFM"),
            "age": ["50", "60", "70", "80", "9"],
            "cause": ["I21", "I21", "I21", "gout", "C34"],
        },
        "b": {
            "record_id": ids,
            "sex": list("MFFFM"),
            "age": ["50", "61", "75", "60", "9"],
            "cause": ["I21.9", "I64", "C34", "I21", "C34"],
        },
    }
    study, loaded = study_with(tmp_path, frames)
    (pair,) = register_agreement(combine_records(loaded), np.array([0, 1, 2, 3, 4, 0, 1, 2, 3, 5]), study)[
        "pairs"
    ]
    assert (pair["people"], pair["sex"]["table"], pair["sex"]["kappa"]) == (4, [[1, 1], [0, 2]], 0.5)
    assert [pair["age"][key]["count"] for key in ("same", "within_1", "within_5")] == [1, 2, 3]
    assert [
        pair["cause"][key]["share"]
        for key in ("same_cause", "same_group", "different_group", "not_comparable")
    ] == [0.25] * 4
