import re

import pytest

from undercount.flows.pipeline import loading, memory, run_study
from undercount.flows.sizes import read_memory_limit
from undercount.schemas import spill
from undercount.schemas.errors import InputError

RESULTS = ("entities.csv", "estimate.json", "people.csv", "deaths.csv")


def test_a_limit_that_cannot_be_kept_is_refused_unread_with_one_that_is_taken(office, tmp_path, monkeypatch):
    with (
        monkeypatch.context() as patch,
        pytest.raises(InputError, match="cannot be kept within 200 MB") as refusal,
    ):
        patch.setattr(loading, "load_register", None)
        run_study(office.study, tmp_path / "out", memory_limit=200_000_000)
    least = read_memory_limit(re.search(r"--memory-limit (\w+) or more", refusal.value.remedy)[1])
    assert run_study(office.study, tmp_path / "out", memory_limit=least).status == "published"


def test_with_everything_on_disk_a_first_and_a_later_night_give_the_same(office, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_PER_RECORD_UNSPILLED", 10**9)
    monkeypatch.setattr(spill, "_SMALL", 0)
    monkeypatch.setattr(spill, "_SPILLS_FROM", -1)
    monkeypatch.setattr(spill, "_RELEASES_FROM", -1)
    for _ in range(2):
        run = run_study(
            office.study, tmp_path / "out", force=True, memory_limit=memory.least_memory(10_000)
        ).run
        for name in RESULTS:
            assert (run.folder / name).read_bytes() == (office.out / "latest" / name).read_bytes(), name


def test_a_limit_that_was_passed_all_the_same_is_told():
    stages = [{"stage": "load", "peak_memory": 1_300_000_000}, {"stage": "link", "peak_memory": 900_000_000}]
    [warning] = memory.Memory(10**9, spill.Spill(beside=100_000_000)).overrun(stages)
    assert "`load` took 1,200 MB" in warning
    assert not list(memory.Memory(2 * 10**9, spill.Spill()).overrun(stages))
    assert not list(memory.Memory(None, spill.Spill()).overrun(stages))
