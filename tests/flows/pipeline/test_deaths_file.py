import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from undercount.schemas.people import Classes
from undercount.store.deaths_file import write_deaths


def test_the_deaths_and_the_weights_add_up_to_the_headline_and_agree(first_office):
    latest = first_office.out / "latest"
    estimate = json.loads((latest / "estimate.json").read_text(encoding="utf-8"))
    deaths, people = pd.read_csv(latest / "deaths.csv"), pd.read_csv(latest / "people.csv")
    assert deaths["seen"].sum() == estimate["n_observed"]
    assert [deaths["total"].sum(), people["weight"].sum()] == pytest.approx(
        [estimate["headline"]["total"]] * 2, abs=0.05
    )
    assert (people["weight"].notna() == (people["status"] == "counted")).all()
    assert (np.diff(deaths[["seen", "low", "total", "high"]].to_numpy()) >= 0).all()
    by_sex = people.fillna({"sex": "unknown"}).groupby("sex")["weight"].sum()
    assert deaths.groupby("sex")["total"].sum().to_dict() == pytest.approx(by_sex.to_dict(), abs=0.05)


def test_with_no_estimate_only_the_seen_are_given_and_a_place_stays_text(tmp_path):
    of_person = np.array([0, 0, 1, -1])
    classes = Classes(("place",), (("=cmd()",),), np.array([[0], [-1]]), of_person, of_person)
    write_deaths(classes, None, tmp_path / "deaths.csv")
    assert (tmp_path / "deaths.csv").read_text() == "place,seen,total,low,high\n'=cmd(),2,,,\nunknown,1,,,\n"
    write_deaths(
        replace(classes, codes=np.zeros((0, 1), int), of_person=of_person[3:]), None, tmp_path / "none.csv"
    )
    assert (tmp_path / "none.csv").read_text() == "place,seen,total,low,high\n"
