from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from undercount.audit.side_by_side import mark, side_by_side


@pytest.mark.parametrize(
    ("text", "against", "marked"),
    [
        ("زنگته", "زنگنه", ["ت"]),
        ("محمد رضا ملكيان", "محمدرضا ملکیان", []),
        ("0499370899", "۰۴۹۹۳۷۰۸۹۱", ["9"]),
        ("José García", "JOSE MARTINEZ", ["García"]),
        ("محمود رودخرانی قوچانی", "مرتضی رودخرانی", ["محمود", "قوچانی"]),
        ("Jamshid", "جمشید", []),
    ],
)
def test_only_real_differences_are_marked(text, against, marked):
    assert [run for run, is_marked in mark(text, against) if is_marked] == marked


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.text(), st.text())
def test_marking_never_changes_the_text(text, against):
    assert "".join(run for run, _ in mark(text, against)) == text


def test_one_fact_in_other_forms_is_no_difference(published):
    casebook = published.casebook()
    records = [casebook.record(name) for name in ("civil:C-1", "health:H-1", "cemetery:B-1")]
    lines = side_by_side(casebook, records).lines
    assert [cell.text for cell in lines["death_date"]] == ["۱۳۹۹/۱۱/۱۷", "2021-02-05", ""]
    assert [cell.day for cell in lines["death_date"]] == [date(2021, 2, 5), date(2021, 2, 5), None]
    assert {line for line, cells in lines.items() if any(cell.differs for cell in cells)} == {"name"}


def test_a_burial_or_an_age_that_does_not_fit_the_other_record_is_marked(published):
    casebook = published.casebook()
    lines = side_by_side(casebook, [casebook.record("civil:C-1"), casebook.record("cemetery:B-2")]).lines
    assert lines["burial_date"][1].differs and lines["age"][1].differs and lines["sex"][1].differs
