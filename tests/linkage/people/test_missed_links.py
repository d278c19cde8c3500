from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from undercount.estimation.capture.missed_links import plausible_rejoining
from undercount.linkage.link import link_records
from undercount.linkage.people import relinking
from undercount.linkage.people.missed_links import Measured, Trial, allow_for_missed_links
from undercount.linkage.people.relinking import relink_without_ids
from undercount.linkage.registers.loading import combine_records, load_register
from undercount.schemas.arrays import null_where, to_numpy
from undercount.schemas.study import Study
from undercount.schemas.study_file import read_study
from undercount.simulation.saving import save_world
from undercount.simulation.scenario import Scenario
from undercount.simulation.world import invent_world


@pytest.fixture
def allowance(make_records, make_linkage):
    """For 100 links that share an id and 200 that do not."""

    def allow(measured, excluded=0, probability=1.0):
        rows = [
            {"register": register, "national_id": str(person) if person < 100 else None}
            for person in range(300)
            for register in (0, 1)
        ]
        linkage = make_linkage([*np.arange(600) // 2 * 2, *range(600, 600 + excluded)])
        linkage = replace(linkage, probability=np.full(600 + excluded, probability, np.float32))
        records = make_records(rows + [{"excluded": True}] * excluded)
        return allow_for_missed_links(records, linkage, np.arange(len(records)) < 600, measured)

    return allow


@pytest.mark.parametrize("change", [{}, {"excluded": 1800}, {"probability": 0.8}])
def test_the_measured_loss_falls_on_links_with_no_id_whatever_is_excluded_or_decided(allowance, change):
    assert allowance(Measured(Trial(sure=110, lost=10)), **change).links == pytest.approx(20)


def test_the_loss_may_well_be_twice_what_records_with_ids_show_but_hardly_less(allowance):
    found = allowance(Measured(Trial(sure=11_000, lost=1000)))
    missed = found.for_lists([[0], [1]], np.array([0, 0, 0, 300]))
    _, links = plausible_rejoining(np.array([[0, 500, 500, 300.0]]), missed, 200, 0)
    assert np.quantile(links, [0.025, 0.5, 0.84]) == pytest.approx([18.8, 20, 40], rel=0.02)


def test_a_trial_that_loses_nothing_still_leaves_room_for_poissons_upper_limit(allowance):
    found = allowance(Measured(Trial(sure=100, lost=0)))  # each lost link would stand for two
    assert found.links == 0 and 1.96 * (found.error + found.skew) == pytest.approx(2 * 3.69, rel=0.02)


def test_with_nothing_measured_nothing_is_corrected_but_doubt_widens(allowance):
    sure, doubtful = allowance(Measured()), allowance(Measured(), probability=0.9)
    assert (sure.links, sure.error, doubtful.links, doubtful.sources) == (0, 0, 0, ())
    assert doubtful.error == pytest.approx(30 / 1.96, rel=0.01)


def test_a_blind_audit_counts_the_near_misses_that_nobody_saw(allowance):
    stratum = {"linked": False, "high": 0.01, "pairs": 220, "same": 2, "different": 18}
    found = allowance(Measured(blind_audit={"strata": [stratum]}))
    assert (found.links, found.sources) == (pytest.approx(20), ("blind_audit",))


@pytest.mark.parametrize(
    ("third_has", "left"),
    [
        ({"full_name": "A B"}, {"full_name"}),
        ({"family_name": "B", "mother_name": "C"}, {"full_name", "mother_name"}),
        ({"spouse_name": "D"}, {"spouse_name"}),
    ],
)
def test_relinking_goes_without_the_names_that_the_register_without_ids_lacks(
    make_records, make_linkage, monkeypatch, third_has, left
):
    names = {"full_name": "A B", "mother_name": "C", "spouse_name": "D"}
    rows = [
        {"register": register} | (third_has if register == 2 else names | {"national_id": str(person)})
        for person in range(300)
        for register in range(3)
    ]
    given = []

    def link_nobody(records, study, **_):
        given.append(records)
        return make_linkage(range(len(records)))

    monkeypatch.setattr(relinking, "link_records", link_nobody)
    registers = {name: {"path": name, "columns": {}} for name in "abc"}
    study = Study.model_validate({"name": "invented", "registers": registers})
    relink_without_ids(make_records(rows), make_linkage(np.arange(900) // 3 * 3), study, 0)
    second = given[0].filter(pa.array(to_numpy(given[0]["register"]) == 1))
    assert {name for name in names if second[name].null_count < len(second)} == left


def test_relinking_finds_the_links_that_only_the_id_holds_together(tmp_path):
    study = read_study(save_world(invent_world(Scenario(900, errors="none")), tmp_path))
    records = combine_records([load_register(study, name) for name in study.registers])
    linkage = link_records(records, study)
    clean = relink_without_ids(records, linkage, study, 0)
    assert clean.sure > 200 and clean.lost < 3

    # A tenth of one register's records get other people's details, and keep their own ids.
    rows, order = np.flatnonzero(to_numpy(records["register"]) == 1)[::10], np.arange(len(records))
    order[rows] = np.roll(rows, 1)
    kept = {"national_id", "national_id_valid", "record_id", "row", "excluded"}
    columns = [records[name] if name in kept else records[name].take(order) for name in records.column_names]
    spoilt = relink_without_ids(pa.table(columns, schema=records.schema), linkage, study, 0)
    assert spoilt.lost / spoilt.sure == pytest.approx(0.1, abs=0.04)

    position = records.column_names.index("national_id")
    no_ids = records.set_column(
        position, "national_id", null_where(records[position], np.ones(len(records), bool))
    )
    assert relink_without_ids(no_ids, linkage, study, 0) is None


def test_the_sample_is_whole_people_of_the_middle_days_in_any_order_of_the_rows(
    make_records, make_linkage, monkeypatch
):
    rows = [
        {"register": register, "national_id": f"{person:03}", "death_date": f"2023-05-{1 + person // 70:02}"}
        for person in range(400)
        for register in range(2)
    ]
    samples = []

    def link_nobody(records, study, **_):
        samples.append(sorted(day.day for day in records["death_date_from"].to_pylist()))
        return make_linkage(range(len(records)))

    monkeypatch.setattr(relinking, "link_records", link_nobody)
    monkeypatch.setattr(relinking, "SAMPLE_LIMITS", (400, 400))
    registers = {name: {"path": name, "columns": {}} for name in "ab"}
    study = Study.model_validate({"name": "invented", "registers": registers})
    for order in (np.arange(800), np.random.default_rng(0).permutation(800)):
        person = np.argsort(order)[order // 2 * 2]
        relink_without_ids(make_records(rows).take(order), make_linkage(person), study, 0)
    assert samples == [[1 + person // 70 for person in range(100, 300) for _ in range(2)]] * 2


def test_one_more_death_leaves_the_others_with_or_without_their_ids_as_they_were(
    make_records, make_linkage, monkeypatch
):
    kept = []

    def link_nobody(records, study, **_):
        kept.append(set(records["national_id"].to_pylist()) - {None, "0000000000"})
        return make_linkage(range(len(records)))

    monkeypatch.setattr(relinking, "link_records", link_nobody)
    registers = {name: {"path": name, "columns": {}} for name in "ab"}
    study = Study.model_validate({"name": "invented", "registers": registers})
    for people in (range(1, 600), range(600)):
        rows = [{"register": side, "national_id": f"{person:010}"} for person in people for side in range(2)]
        relink_without_ids(make_records(rows), make_linkage(np.arange(len(rows)) // 2 * 2), study, 0)
    assert kept[0] == kept[1] and len(kept[0]) == pytest.approx(200, abs=35)
