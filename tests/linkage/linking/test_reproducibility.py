"""The result depends on what the records say and on the seed, and on nothing else."""

import os
import socket

import numpy as np
import psutil
import pytest

from tests.linkage.linking.invented import link, simulated, without
from undercount.linkage.engines.opening import open_engine
from undercount.linkage.partitions import parts
from undercount.schemas.errors import InputError
from undercount.schemas.spill import Spill, is_mapped


@pytest.fixture(scope="module")
def rows():
    return without(simulated(errors="harsh"), "national_id")


@pytest.fixture(scope="module")
def reference(rows):
    linked = link(rows)
    assert len(linked.linkage.unsettled) > 10
    return linked


@pytest.fixture
def many_parts(monkeypatch):
    monkeypatch.setattr(parts, "_RECORDS_PER_PART", 100)


def by_first_row(labels):
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return first[inverse].tolist()


def assert_identical(one, two):
    for name in ("person", "probability", "thin", "unsettled", "draws"):
        np.testing.assert_array_equal(getattr(one.linkage, name), getattr(two.linkage, name), name)
    assert one.linkage.pairs.equals(two.linkage.pairs)
    assert one.linkage.model == two.linkage.model


def assert_same_people(one, two, order):
    """`two` was given the rows of `one` in this order."""
    back = np.argsort(order)
    assert by_first_row(one.person) == by_first_row(two.person[back])
    assert list(map(by_first_row, one.draws)) == list(map(by_first_row, two.draws[:, back]))
    np.testing.assert_array_equal(
        one.linkage.probability[one.position], two.linkage.probability[two.position][back]
    )


def test_the_seed_decides_the_draws(rows, reference):
    assert_identical(reference, link(rows))
    other = link(rows, seed=1)
    assert not np.array_equal(reference.draws, other.draws)
    assert other.f1 == pytest.approx(reference.f1, abs=0.02)


@pytest.mark.parametrize("seed", [-1, 2**70])
def test_any_whole_number_is_a_seed(rows, seed):
    assert link(rows, seed=seed).f1 > 0.9


def test_the_order_of_rows_changes_nothing(rows, reference):
    order = np.random.default_rng(0).permutation(len(rows))
    assert_same_people(reference, link([rows[n] | {"record_id": f"r{n:06}"} for n in order]), order)


def test_record_ids_change_nothing(rows, reference):
    order = np.random.default_rng(0).permutation(len(rows))
    assert_same_people(reference, link([rows[n] for n in order]), order)


def test_excluded_rows_change_nothing(rows, reference):
    linked = link(rows + [entry | {"kind": "still"} for entry in rows[::5]])
    assert by_first_row(linked.person[: len(rows)]) == by_first_row(reference.person)
    assert list(map(by_first_row, linked.draws[:, : len(rows)])) == list(map(by_first_row, reference.draws))


@pytest.mark.usefixtures("many_parts")
def test_the_number_of_threads_changes_nothing(rows, monkeypatch):
    results = []
    for threads in ("1", "2", "7"):
        monkeypatch.setenv("UNDERCOUNT_THREADS", threads)
        results.append(link(rows))
    assert_identical(results[0], results[1])
    assert_identical(results[0], results[2])


def test_past_the_memory_limit_work_spills_and_leaves_nothing_behind(rows, reference, tmp_path):
    with Spill(1, tmp_path / "spill") as spill, open_engine(spill=spill) as engine:
        linked = link(rows, engine=engine)
    assert_identical(reference, linked)
    assert is_mapped(linked.linkage.draws)
    del linked
    assert not list((tmp_path / "spill").iterdir())


def test_under_the_memory_limit_nothing_spills(rows, tmp_path):
    with open_engine(spill=Spill(2**50, tmp_path / "spill")) as engine:
        assert not is_mapped(link(rows, engine=engine).linkage.draws)
    assert not (tmp_path / "spill").exists()


@pytest.mark.usefixtures("many_parts")
def test_a_local_cluster_gives_the_same_result_even_when_a_worker_is_killed(rows, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    expected = link(rows)
    with open_engine("local", spill_dir=tmp_path) as engine:
        client, spread = engine._client, engine.map
        workers = client.run(os.getpid)
        assert all(address.startswith("tcp://127.0.0.1:") for address in (client.scheduler.address, *workers))
        assert_identical(expected, link(rows, engine=engine))

        victim, killed = psutil.Process(next(iter(workers.values()))), []
        assert victim in psutil.Process().children(recursive=True)

        def spread_and_kill(work, shared, parts):
            parts = list(parts)
            for result in spread(work, shared, parts):
                if len(parts) > 5 and not killed:
                    victim.kill()
                    killed.append(victim)
                yield result

        monkeypatch.setattr(engine, "map", spread_and_kill)
        assert_identical(expected, link(rows, engine=engine))
        assert killed


def test_a_scheduler_that_has_stopped_is_reported_plainly(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("undercount.linkage.engines.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler"), open_engine(address):
            pass
