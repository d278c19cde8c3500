"""A whole run on workers that share no disk with it."""

import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from undercount.flows.pipeline import run_study
from undercount.flows.pipeline.job import Runner
from undercount.linkage.engines.engine import Held
from undercount.linkage.engines.local_cluster import local_cluster
from undercount.linkage.engines.opening import open_engine
from undercount.schemas.addresses import Address
from undercount.schemas.errors import InputError

distributed = pytest.importorskip("distributed")

RESULTS = (
    "entities.csv",
    "estimate.json",
    "people.csv",
    "people.parquet",
    "deaths.csv",
    "quality.json",
    "problems.csv",
)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("workers")) as address:
        yield address


def on_workers(address, work):
    with distributed.Client(address, set_as_default=False) as client:
        return list(client.run(work).values())


def hide(folder):
    def refuse(event, arguments):
        if event in ("open", "os.listdir", "os.scandir") and str(arguments[0]).startswith(folder):
            raise FileNotFoundError(arguments[0])

    sys.addaudithook(refuse)


def assert_same_files(one, two):
    for name in RESULTS:
        assert (one.folder / name).read_bytes() == (two.folder / name).read_bytes(), name


def test_workers_that_cannot_open_the_studys_files_give_the_same_results(office, address, tmp_path):
    settings = office.settings()
    table = office.study.with_name("spellings.csv")
    table.write_text("place,other\nnorth,shomal\n", encoding="utf-8")
    settings["registers"]["cemetery"]["covers"] = {"places": ["shomal", office.rows("civil")[1][-1]]}
    office.set(places=table.name, registers=settings["registers"])
    on_workers(address, partial(hide, str(tmp_path)))
    with pytest.raises(FileNotFoundError):
        on_workers(address, table.read_bytes)
    for _ in range(2):  # the second night takes its registers from the first
        here = run_study(office.study, tmp_path / "here").run
        assert_same_files(here, run_study(office.study, tmp_path / "there", dask=address).run)
        office.write("civil", office.rows("civil")[:-1])


def test_with_small_workers_the_whole_steps_run_here_and_that_is_told(office, address, tmp_path, monkeypatch):
    monkeypatch.setattr("undercount.linkage.engines.engine._WORKER_PROGRAM", 10**15)
    runner, told = Runner(), []
    runner.tell = told.append
    there = run_study(office.study, tmp_path / "there", dask=address, runner=runner).run
    assert_same_files(run_study(office.study, tmp_path / "here").run, there)
    assert any("No Dask worker has" in news for news in told)


def test_a_fault_that_a_worker_finds_in_a_register_is_told_as_it_is_here(office, address):
    rows = office.rows("civil")
    column = rows[0].index(office.settings()["registers"]["civil"]["columns"]["death_date"])
    office.write(
        "civil", [rows[0], *([*row[:column], "last spring", *row[column + 1 :]] for row in rows[1:])]
    )
    faults = []
    for dask in (None, address):
        with pytest.raises(InputError, match="cannot be read") as raised:
            office.run(dask=dask)
        faults.append((str(raised.value), raised.value.example))
    assert faults[0] == faults[1] and faults[0][1] == "last spring"


def test_a_crash_comes_back_through_later_steps_and_is_in_no_log_of_the_cluster(address):
    with open_engine(address) as engine:
        crashed = engine.whole(int, "Invented Surname")
        with pytest.raises(ValueError, match="Invented Surname") as raised:
            engine.whole(id, crashed).get()
        assert "On a Dask worker" in raised.value.__notes__[0]
        logs = str([engine._client.get_worker_logs(), engine._client.get_scheduler_logs()])
        assert "Invented Surname" not in logs
        assert "erred" not in engine._client.run_on_scheduler(
            lambda dask_scheduler: [task.state for task in dask_scheduler.tasks.values()]
        )


def test_a_step_can_be_given_what_another_thread_has_yet_to_ask_the_cluster_for(address):
    with open_engine(address) as engine:
        other = ThreadPoolExecutor(1)
        waiting = Held(lambda: other.submit(lambda: engine.whole(abs, -2).get()).result(timeout=30))
        assert engine.whole(lambda held: held.get() + 1, waiting).get() == 3


def test_no_password_reaches_a_worker(address):
    database = Address("postgresql://reader:invented-secret@127.0.0.1/deaths")
    assert b"invented-secret" in pickle.dumps(database)
    with open_engine(address) as engine:
        arrived = engine.whole(pickle.dumps, database).get()
    assert b"reader" in arrived and b"invented-secret" not in arrived


def test_a_local_cluster_does_not_outlive_a_run_that_is_killed(tmp_path):
    code = (
        "import sys; from undercount.linkage.engines.local_cluster import local_cluster\n"
        "with local_cluster(sys.argv[1]) as address: print(address, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with psutil.Popen([sys.executable, "-c", code, tmp_path], env=os.environ, **pipes) as run:
        assert run.stdout.readline().startswith(b"tcp://127.0.0.1:")
        cluster = run.children(recursive=True)
        run.kill()
    assert len(cluster) >= 3
    deadline = time.monotonic() + 60
    while any(map(is_alive, cluster)):
        assert time.monotonic() < deadline
        time.sleep(0.1)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
