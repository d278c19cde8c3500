"""Lists that copy each other, among invented people whose number is known."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.linked_people import Register, World, faultless, invent_people
from undercount.flows.pipeline.headline import estimate_study
from undercount.linkage.people.counting import count_people
from undercount.schemas.arrays import to_numpy

DEATHS = 6000


def with_copies(rates, copies, seed=0, ends=365, thin=0):
    """Each copy is (source, share kept); the first source stops on day `ends`, and its copies go on."""
    sources = [*range(len(rates)), *(source for source, _ in copies)]
    made = invent_people(World(tuple(Register(rates[one]) for one in sources), DEATHS, miswritten=0), seed)
    rng, register = np.random.default_rng(seed), to_numpy(made.records["register"])
    day = made.day[made.records["record_id"].cast(pa.int64()).to_numpy()]
    shares = [0.99] * len(rates) + [share for _, share in copies]
    rows = [
        np.flatnonzero((register == source) & (rng.random(len(day)) < share) & ((day < ends) | (at > 0)))
        for at, (source, share) in enumerate(zip(sources, shares, strict=True))
    ]
    taken = np.concatenate(rows)
    records = made.records.take(taken)
    column = pa.array(np.repeat(np.arange(len(rows)), list(map(len, rows))), records["register"].type)
    records = records.set_column(records.column_names.index("register"), "register", column)
    person, is_thin = made.linkage.person[taken], made.linkage.person[taken] % DEATHS < thin
    linkage = faultless(np.where(is_thin, person.max() + 1 + np.arange(len(person)), person))
    made = replace(made, records=records, linkage=replace(linkage, thin=is_thin))
    found = estimate_study(count_people(made.records, made.linkage, made.study), made.study, 0)
    return found, {one["code"]: one["parameters"] for one in found.result["headline"]["warning_details"]}


@pytest.mark.parametrize("seed", range(2))
def test_two_sources_and_a_copy_of_each_give_the_total_of_the_two(seed):
    found, warnings = with_copies([0.8, 0.7], [(0, 0.97), (1, 0.97)], seed)
    headline = found.result["headline"]
    assert headline["total"] == pytest.approx(DEATHS, rel=0.02)
    assert headline["interval"][0] < DEATHS < headline["interval"][1] < 1.15 * DEATHS
    assert "copied_lists" in warnings
    assert "near_copy" not in warnings
    assert np.nansum(found.weights) == pytest.approx(headline["total"])
    assert list(found.result["breakdown"]["sex"][0]["completeness"]) == list("abcd")


def test_a_partial_copy_that_outlasts_its_source_is_not_taken_for_the_whole():
    found, warnings = with_copies([0.8, 0.7], [(0, 0.6)], ends=200)
    assert warnings["copied_lists"] == {"names": "a + c"}
    assert found.result["headline"]["total"] == pytest.approx(DEATHS, rel=0.03)


@pytest.mark.parametrize("copies", [1, 2])
def test_copies_of_one_source_give_only_a_lower_limit_and_say_so(copies):
    found, warnings = with_copies([0.6], [(0, 0.99)] * copies)
    assert found.result["headline"]["total"] < 0.7 * DEATHS
    assert "near_copy" in warnings


def test_lists_that_were_kept_apart_are_not_pooled():
    _, warnings = with_copies([0.9, 0.9, 0.8], [])
    assert not {"copied_lists", "near_copy"} & set(warnings)


def test_thin_records_on_copies_stand_for_about_as_many_deaths():
    found, _ = with_copies([0.8, 0.7], [(0, 0.97), (1, 0.97)], thin=40)
    thin, total = found.result["thin_records"], found.result["headline"]["total"]
    assert 0 < thin["total"] - total < 2 * thin["people"]
