from types import SimpleNamespace

import numpy as np
import pytest

from undercount.flows.pipeline.headline import estimate_study
from undercount.schemas.overlap import OverlapTable
from undercount.schemas.study import Study


def estimated(thin=0, **settings):
    table = OverlapTable(("a", "b"), np.array([[0, 400, 400, 400]]))
    with_thin = OverlapTable(("a", "b"), np.array([[0, 400 + thin, 400, 400]])) if thin else None
    registers = {name: {"path": f"{name}.csv", "columns": {}} for name in table.lists}
    study = Study.model_validate({"name": "test", "registers": registers, **settings})
    return estimate_study(SimpleNamespace(table=table, table_with_thin=with_thin), study, seed=0)


@pytest.mark.parametrize(
    ("last_day", "years"), [("2020-12-31", 1), ("2021-12-31", 2), ("2020-06-30", 182 / 365.25)]
)
def test_rates_are_per_thousand_a_year(last_day, years):
    rates = estimated(population={"total": 200_000}, period={"from": "2020-01-01", "to": last_day})["rates"]
    assert [rates["registered_per_1000"], rates["corrected_per_1000"]] == pytest.approx(
        [6 / years, 8 / years]
    )
    assert rates["interval"][0] < 8 / years < rates["interval"][1]


@pytest.mark.parametrize(("thin", "warned"), [(5, False), (200, True)])
def test_thin_records_are_shown_beside_the_total(thin, warned):
    result = estimated(thin)
    assert (result["thin_records"]["people"], result["thin_records"]["total"]) == (
        thin,
        pytest.approx(1600 + 2 * thin),
    )
    assert any("too little to link" in warning for warning in result["headline"]["warnings"]) == warned
    assert result["rates"] is None
