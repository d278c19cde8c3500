import re

import pytest

from benchmarks.linked_people import invent_people
from benchmarks.registers_as_they_are import two
from undercount.audit.report.page import write_report
from undercount.flows.pipeline.headline import estimate_study
from undercount.linkage.people.counting import count_people


@pytest.fixture(scope="module")
def estimated():
    made = invent_people(two(second={"start": 100}, uneven=1, deaths=6000), 0)
    counted = count_people(made.records, made.linkage, made.study)
    return estimate_study(counted, made.study, 0).result, counted.table


def section(estimated, tmp_path, name, **options):
    write_report(tmp_path / "report.html", *estimated, title="Title", **options)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    return re.search(f'<section id="{name}">.*?</section>', page, re.S)[0]


def test_the_months_before_a_register_starts_are_drawn_as_such(estimated, tmp_path):
    first, second = section(estimated, tmp_path, "coverage").split("<figure>")[1:]
    assert [part.count('class="absent" style') for part in (first, second)] == [0, 3]


def test_it_shows_the_total_without_covariates_and_completeness_by_each(estimated, tmp_path):
    where, result = section(estimated, tmp_path, "where"), estimated[0]
    assert f"the total would be {result['headline']['covariates']['without']['total']:,.0f}" in where
    assert re.findall("<h3>Completeness by (.*?)</h3>", where) == ["age group", "place", "month", "sex"]
    infants = result["breakdown"]["age_group"][0]
    assert f"{infants['completeness']['a']['estimate']:.0%}</span>" in where.split("<tr><th>")[2]


def test_a_small_place_is_hidden_and_cannot_be_found_by_subtraction(estimated, tmp_path):
    places = sorted(estimated[0]["breakdown"]["place"], key=lambda place: place["seen"])
    where = section(estimated, tmp_path, "where", hide_below=round(places[0]["seen"]) + 2)
    table = where.split("<h3>")[2]
    assert f"<bdi>{places[0]['value']}</bdi>" not in table
    assert f"<bdi>{places[-1]['value']}</bdi></th><td>≈" in table
