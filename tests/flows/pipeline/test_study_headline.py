from dataclasses import replace

import numpy as np
import pytest

from benchmarks.linked_people import Register, World, invent_people
from undercount.flows.pipeline.headline import estimate_study
from undercount.linkage.people.counting import count_people


def estimated(thin=0, **settings):
    made = invent_people(World((Register(0.5), Register(0.5)), deaths=1600), 0, covariates=False, **settings)
    alone = np.flatnonzero(np.bincount(made.linkage.person)[made.linkage.person] == 1)
    linkage = replace(made.linkage, thin=np.isin(np.arange(len(made.records)), alone[:thin]))
    return estimate_study(count_people(made.records, linkage, made.study), made.study, seed=0).result


@pytest.mark.parametrize(
    ("first_day", "last_day", "years"),
    [
        ("2023-01-01", "2023-12-31", 1),
        ("2023-01-01", "2024-12-31", 2),
        ("2023-01-01", "2023-06-30", 181 / 365.25),
    ],
)
def test_rates_are_per_thousand_a_year(first_day, last_day, years):
    result = estimated(population={"total": 200_000}, period={"from": first_day, "to": last_day})
    rates, per_death = result["rates"], 1 / 200 / years
    assert rates["registered_per_1000"] == pytest.approx(result["n_observed"] * per_death)
    assert rates["corrected_per_1000"] == pytest.approx(result["headline"]["total"] * per_death)
    assert rates["interval"] == pytest.approx([limit * per_death for limit in result["headline"]["interval"]])


@pytest.mark.parametrize(("thin", "warned"), [(5, False), (200, True)])
def test_thin_records_are_shown_beside_the_total(thin, warned):
    result = estimated(thin)
    assert (result["thin_records"]["people"], result["thin_records"]["total"]) == (
        thin,
        pytest.approx(estimated()["headline"]["total"], rel=0.002),
    )
    assert any("too little to link" in warning for warning in result["headline"]["warnings"]) == warned
    assert result["rates"] is None
