import pytest

from undercount.schemas.errors import InputError
from undercount.simulation.saving import save_world
from undercount.simulation.scenario import Scenario
from undercount.simulation.world import invent_world


def save(folder, **settings):
    save_world(invent_world(Scenario(50, **settings)), folder)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_simulation_replaces_an_earlier_one_whole_and_nothing_else(tmp_path):
    save(tmp_path / "again", latin=True)
    (tmp_path / "again" / "notes.txt").write_text("mine")
    save(tmp_path / "again", seed=1)
    save(tmp_path / "fresh", seed=1)
    assert contents(tmp_path / "again") == contents(tmp_path / "fresh") | {"notes.txt": b"mine"}


@pytest.mark.parametrize("simulated_before", [False, True])
def test_a_users_own_or_edited_file_is_never_overwritten(tmp_path, simulated_before):
    if simulated_before:
        save(tmp_path)
    (tmp_path / "study.yaml").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"study\.yaml"):
        save(tmp_path, seed=1)
    assert contents(tmp_path) == before


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write here"):
        save(tmp_path / "file")
