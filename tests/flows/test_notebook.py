import pandas as pd
import pytest

import undercount
from undercount.flows.sizes import read_memory_limit
from undercount.schemas.errors import InputError


def test_the_public_names():
    assert dir(undercount) == sorted(undercount.__all__)


def test_a_published_run_opens_as_frames(first_office):
    results = undercount.open_results(first_office.out)
    entities, people = results.entities(), results.people()
    assert (
        dict(zip(entities.register + ":" + entities.record_id, entities.entity_id, strict=True))
        == first_office.ids()
    )
    assert (
        results.overlap()["count"].sum()
        == (people.status == "counted").sum()
        == results.estimate["n_observed"]
    )
    assert results.query("SELECT count(*) AS n FROM records").n[0] == len(entities)


def test_frames_give_what_their_files_give(office, tmp_path):
    study = office.settings()
    del study["population"]
    frames = {name: pd.read_csv(office.file(name)) for name in study["registers"]}
    for register in study["registers"].values():
        del register["path"]
    results = undercount.run(study, tmp_path / "out", frames=frames)
    from_files = undercount.open_results(office.out)
    assert results.entities().equals(from_files.entities())
    assert results.estimate == from_files.estimate
    assert undercount.run(study, tmp_path / "out", frames=frames).folder == results.folder
    assert office.command("rerun", tmp_path / "out").exit_code == 0


def test_a_frame_can_stand_in_for_one_file_and_a_held_run_warns(office):
    office.set(guards={"hold": ["shrank"]})
    with pytest.warns(UserWarning, match="health shrank"):
        results = undercount.run(
            office.study, office.out, frames={"health": pd.read_csv(office.file("health"))[:50]}
        )
    assert results.details["status"] == "held"
    with pytest.raises(InputError, match="no register `helth`"):
        undercount.run(office.study, office.out, frames={"helth": pd.DataFrame()})


def test_memory_limits_are_read_as_people_write_them():
    assert [read_memory_limit(text) for text in ("2GB", "1.5 GiB", "800m", None)] == [
        2e9,
        1.5 * 2**30,
        8e8,
        None,
    ]
    for text in ("2", "lots", "-1GB", "1MB"):
        with pytest.raises(InputError):
            read_memory_limit(text)
