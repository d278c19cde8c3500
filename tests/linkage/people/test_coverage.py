"""What a register covers, as a run finds it from linked people and `check` from the records alone."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.linked_people import Register, World, invent_people
from benchmarks.registers_as_they_are import SITUATIONS, three, two
from undercount.linkage.people.absence import absent_stretches, late_tail, stretches
from undercount.linkage.people.counting import count_people
from undercount.linkage.people.coverage import coverage_before_linking
from undercount.linkage.people.finding_gaps import SHORTEST_DAYS
from undercount.linkage.people.timeline import MONTH, Timeline
from undercount.schemas.calendars import day_span
from undercount.schemas.study import Coverage

both_ways = pytest.mark.parametrize("linked", [True, False])


def coverage_of(world, linked, covers=None):
    made = invent_people(world, 0)
    study = made.study
    if covers is not None:
        second = study.registers["b"].model_copy(update={"covers": Coverage.model_validate(covers)})
        study = study.model_copy(update={"registers": study.registers | {"b": second}})
    if linked:
        return count_people(made.records, made.linkage, study).coverage
    return coverage_before_linking(made.records, study)


@both_ways
def test_starts_gaps_and_ends_are_found_to_within_days(linked):
    found = coverage_of(three({"gap": (150, 215)}, {"start": 100}, {"end": 280}), linked)
    assert np.array([gap.span for gap in found.gaps]) == pytest.approx(
        np.array([(150, 214), (0, 99), (280, 364)]), abs=2
    )
    assert [code for code, _ in found.findings()] == [
        "coverage_gap",
        "coverage_late_start",
        "coverage_early_end",
    ]
    assert found.described()["registers"]["b"]["states"][:4] == ["absent"] * 3 + ["covered"]


@both_ways
def test_places_are_found_in_spite_of_miswritten_ones(linked):
    (gap,) = coverage_of(two(second={"misses_places": (1, 4)}, places=6), linked).gaps
    assert (gap.register, gap.values) == (1, ("p1", "p4"))


@both_ways
def test_a_register_of_infants_and_one_of_injuries(linked):
    registers = (*SITUATIONS["injury-register"].registers, Register(0.8, ages=(0, 0)))
    gaps = coverage_of(World(registers), linked).gaps
    assert [(gap.register, gap.variable, gap.span) for gap in gaps] == [
        (3, "cause_group", None),
        (4, "age", (1, 100)),
    ]
    assert "external" in gaps[0].held and "circulatory" in gaps[0].values


@both_ways
def test_a_list_of_injuries_is_named_where_no_other_gives_causes(linked):
    world = World((Register(0.7), Register(0.8, injuries_only=True, gives_cause=True)))
    assert [code for code, _ in coverage_of(world, linked).findings()] == ["coverage_cause"]


@both_ways
@pytest.mark.parametrize("situation", ["thin-register", "seasonal", "two-uneven", "small"])
def test_a_thin_seasonal_or_uneven_register_raises_no_alarm(situation, linked):
    assert not list(coverage_of(SITUATIONS[situation], linked).findings())


@pytest.mark.parametrize("covers", [{}, {"period": {"from": "2023", "to": "2023"}}])
def test_covers_overrides_what_would_be_found(covers):
    assert not coverage_of(two(second={"start": 100}), True, covers).gaps


def test_what_is_declared_is_used_without_a_warning_and_the_rest_is_still_found():
    found = coverage_of(two(second={"start": 100, "ages": (18, 200)}), True, {"ages": {"from": 18}})
    assert [(gap.variable, gap.declared) for gap in found.gaps] == [("age", True), ("month", False)]
    assert [code for code, _ in found.findings()] == ["coverage_late_start"]


def test_a_night_in_mid_year_has_no_gap_after_it():
    world = three(*[{"end": 200}] * 3, miswritten=0.1)
    found = coverage_of(replace(world, season=0), True)
    assert not list(found.findings())
    assert len(found.timeline) == pytest.approx(200, abs=3)


def test_the_thirteenth_ethiopian_month_is_not_the_first_of_the_next_year():
    first, last, _ = day_span([2015, 2016], [12, 2], 0, "ethiopian")
    starts, labels = Timeline(int(first[0]), int(last[1]), "ethiopian", MONTH).units()
    assert labels == ["2015-12", "2015-13", "2016-01", "2016-02"]
    assert starts.tolist() == [0, 30, 36, 66]


def absences(held, base):
    return list(stretches(absent_stretches(np.array(held, float), np.array(base, float), **SHORTEST_DAYS)))


def test_a_month_at_work_between_two_gaps_stays():
    held = [10] * 60 + [0] * 90 + [10] * 30 + [0] * 90 + [10] * 60
    assert absences(held, [20] * len(held)) == [(60, 150), (180, 270)]


def test_one_date_for_each_months_deaths_makes_no_gaps():
    held = ([300] + [0] * 29) * 12
    assert absences(held, np.maximum(held, 15)) == []


def test_deaths_that_truly_fall_are_not_late_reports():
    own = np.append(np.full(300, 30.0), np.linspace(30, 2, 65))
    assert late_tail(own, (0.6 * own, own)) == []
    assert late_tail(own, (0.6 * own, np.full(365, 30.0)))
