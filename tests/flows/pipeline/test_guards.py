from datetime import UTC, datetime, timedelta

import pytest

from undercount.flows.pipeline.guards import growth, raise_alarms
from undercount.schemas.study import Study

NOW = datetime(2024, 6, 1, tzinfo=UTC)


def study(**settings):
    register = {"path": "a.csv", "columns": {"full_name": "name"}}
    return Study.model_validate({"name": "s", "registers": {"a": register, "b": register}, **settings})


def facts(records=100, columns=("name", "sex"), filled=0.9, idle=0, grown=False):
    since = (NOW - timedelta(days=idle)).isoformat()
    return {
        "records": records,
        "columns": list(columns),
        "filled": {"sex": filled},
        "growth": {"since": since, "seen": grown},
    }


def raised(a=None, b=None, total=1000, **settings):
    last = {"registers": {"a": facts(), "b": facts()}, "headline": {"total": 1000}}
    alarms = raise_alarms(study(**settings), {"a": a or facts(), "b": b or facts()}, total, last, NOW)
    return [(alarm.guard, alarm.holds) for alarm in alarms]


@pytest.mark.parametrize(
    ("change", "guard"),
    [
        ({"a": facts(records=89)}, "shrank"),
        ({"a": facts(columns=["name"])}, "lost_column"),
        ({"a": facts(filled=0.4)}, "lost_column"),
        ({"a": facts(idle=15, grown=True)}, "stalled"),
        ({"a": facts(idle=15), "b": facts(grown=True)}, "stalled"),
        ({"a": facts(idle=15), "period": {"from": "2024-01-01", "to": "2024-12-31"}}, "stalled"),
        ({"total": 1101}, "jumped"),
        ({"total": 899}, "jumped"),
        ({"total": None}, "jumped"),
    ],
)
def test_a_guard_warns_holds_or_keeps_quiet_as_the_study_says(change, guard):
    assert raised(**change) == [(guard, False)]
    assert raised(**change, guards={"hold": [guard]}) == [(guard, True)]
    assert raised(**change, guards={"ignore": [guard]}) == []


@pytest.mark.parametrize(
    "change",
    [
        {"a": facts(records=90)},
        {"a": facts(records=70), "guards": {"shrank": 0.5}},
        {"a": facts(columns=["NAME ", "Sex", "new"])},
        {"a": facts(filled=0.5)},
        {"a": facts(idle=13, grown=True)},
        {"a": facts(idle=400), "b": facts(idle=400)},
        {
            "a": facts(idle=400, grown=True),
            "b": facts(idle=401, grown=True),
            "period": {"from": "2020-01-01", "to": "2020-12-31"},
        },
        {"total": 1099},
    ],
)
def test_ordinary_nights_raise_nothing(change):
    assert raised(**change) == []


def test_the_clock_of_a_register_starts_again_only_when_it_grows():
    before = facts(idle=9)
    assert growth(100, before, NOW) == growth(99, before, NOW) == before["growth"]
    assert growth(101, before, NOW) == {"since": NOW.isoformat(), "seen": True}
