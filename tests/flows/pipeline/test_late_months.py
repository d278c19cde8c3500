from datetime import date

import numpy as np
import pyarrow as pa

from undercount.flows.pipeline.late_months import count_by_month, late_warnings
from undercount.schemas.study import Study


def months(*counts, last_days=30):
    days = [30] * (len(counts) - 1) + [last_days]
    return {f"2024-{at + 1:02}": {"records": count, "days": days[at]} for at, count in enumerate(counts)}


def test_thin_last_months_are_named_from_the_first():
    [warning] = late_warnings("civil", months(300, 310, 290, 305, 200, 100), {})
    assert "civil looks under-registered from 2024-05 on, with 50%" in warning


def test_a_month_that_has_just_begun_is_judged_by_its_days():
    assert not list(late_warnings("civil", months(300, 310, 290, 305, 50, last_days=5), {}))


def test_a_dip_that_is_over_is_not_lateness():
    assert not list(late_warnings("civil", months(300, 310, 290, 100, 300), {}))


def test_chance_and_seasons_seldom_warn():
    rng, season = np.random.default_rng(0), np.cos(np.arange(12) * np.pi / 6)
    years = [
        rng.poisson(size * (1 + 0.15 * np.roll(season, at))) for size in (5, 50, 5000) for at in range(100)
    ]
    assert sum(bool(list(late_warnings("a", months(*year.tolist()), {}))) for year in years) <= 3


def test_records_that_arrive_for_a_past_month_are_noticed():
    [warning] = late_warnings("civil", months(300, 300, 300, 300), months(300, 300, 270, 280))
    assert "30 more for 2024-03" in warning


def test_months_are_the_studys_own_and_end_today():
    days = pa.array([date(2023, 3, 21), date(2023, 4, 20), date(2023, 4, 21), date(2030, 1, 1), None])
    nothing = pa.nulls(5, pa.date32())
    records = pa.table(
        {
            "register": pa.array([0] * 5, pa.int8()),
            "excluded": [False] * 5,
            **{"burial_date_from": days, "burial_date_to": days},
            **{"death_date_from": nothing, "death_date_to": nothing},
        }
    )
    study = Study.model_validate(
        {
            "name": "s",
            "period": {"from": "1402/01/01", "to": "1402/12/29"},
            "registers": {"a": {"path": "a.csv", "columns": {"burial_date": "d"}}},
        }
    )
    assert count_by_month(records, study, date(2023, 4, 25)) == {
        "a": {"1402-01": {"records": 2, "days": 31}, "1402-02": {"records": 1, "days": 5}}
    }
