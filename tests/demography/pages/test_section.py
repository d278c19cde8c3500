import copy
import re

import pytest

from benchmarks.cross_check_coverage import check, invent
from undercount.demography.pages.section import METHOD_DOUBTS, TABLE_DOUBTS, render_section


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    world = invent(tmp_path_factory.mktemp("world"), 20_000, seed=2)
    return check(world.study, world.people)


@pytest.fixture
def result(checked):
    return copy.deepcopy(checked)


def test_persian_has_no_english_sentence(result):
    result["completeness"][0]["methods"]["brass"]["doubts"] = list(METHOD_DOUBTS)
    result["life_tables"]["male"]["doubts"] = list(TABLE_DOUBTS)
    text = re.sub(r"<[^>]*>", " ", render_section(result, "fa"))
    assert set(re.findall("[a-z]{3,}", text)) == {"civil", "health", "cemetery", "place", "delta"}


def test_small_counts_cannot_be_worked_back_from_rates_or_the_life_table(result):
    rows = result["rates"]["male"]
    rows[2] |= {"registered": 3, "registered_per_1000": 123.45}
    rows[3] |= {"registered": 12, "registered_per_1000": 234.56}
    result["life_tables"]["male"]["q"][2] = 0.3456
    result["places"][0] |= {"place": "Hamlet", "registered": 7}
    telling = ["123.45", "234.56", "0.3456", "Hamlet"]  # the second would give the first by subtraction
    assert all(text in render_section(result) for text in telling)
    hidden = render_section(result, hide_below=10)
    assert not any(text in hidden for text in telling)
    assert f"{rows[10]['registered_per_1000']:.2f}" in hidden


def test_names_stay_text(result):
    result["places"][0]["place"] = result["completeness"][1]["register"] = "<b>x"
    page = render_section(result)
    assert "<b>" not in page
    assert page.count("&lt;b&gt;x") == 3
