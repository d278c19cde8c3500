"""The result depends on what the records say and on the seed, and on nothing else."""

import os
import pickle
import socket

import numpy as np
import psutil
import pytest

from tests.linkage.linking.invented import link, simulated, without
from undercount.linkage.engines.engine import Engine
from undercount.linkage.engines.opening import open_engine
from undercount.linkage.partitions import problem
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
    monkeypatch.setattr(problem, "_RECORDS_PER_PART", 100)
    monkeypatch.setattr("undercount.linkage.engines.engine._RECORDS_PER_SHARD", 200)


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


@pytest.mark.usefixtures("many_parts")
@pytest.mark.parametrize("shards", [2, 7, 40])
def test_the_number_of_shards_changes_nothing(rows, monkeypatch, shards):
    decided = {"same": [(0, len(rows) - 1)], "different": [(3, 4)]}
    monkeypatch.setattr(Engine, "shards", lambda *_: 1)
    expected = link(rows, **decided)
    monkeypatch.setattr(Engine, "shards", lambda *_: shards)
    assert_identical(expected, link(rows, **decided))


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


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    with open_engine("local", spill_dir=tmp_path_factory.mktemp("workers")) as engine:
        yield engine


@pytest.mark.usefixtures("many_parts")
def test_a_cluster_gives_the_same_result_and_keeps_the_compared_pairs_to_itself(rows, cluster, monkeypatch):
    client, fetch, fetched = cluster._client, cluster._fetched, []
    addresses = (client.scheduler.address, *client.nthreads())
    assert all(address.startswith("tcp://127.0.0.1:") for address in addresses)

    def noting(future):
        fetched.append(pickle.dumps(value := fetch(future)))
        return value

    monkeypatch.setattr(cluster, "_fetched", noting)
    assert_identical(link(rows), link(rows, engine=cluster))
    assert any(b"Linkage" in value for value in fetched)
    assert not any(name in value for value in fetched for name in (b"Compared", b"Weighed", b"Drawn"))


@pytest.mark.usefixtures("many_parts")
@pytest.mark.parametrize("which", [slice(1), slice(None)], ids=["one", "all"])
def test_what_killed_workers_held_is_made_again(rows, cluster, monkeypatch, which):
    from distributed import wait

    client, hold, lost = cluster._client, cluster.hold, []

    def hold_and_kill(work, shared, parts):
        results = hold(work, shared, parts)
        if work.__name__ == "_with_implied" and not lost:  # by now the pairs have a long history
            with client.as_current():
                wait(futures := [result.future for result in results])
            for worker, pid in list(client.run(os.getpid).items())[which]:
                lost.extend(key for key, holders in client.who_has(futures).items() if worker in holders)
                victim = psutil.Process(pid)
                assert victim in psutil.Process().children(recursive=True)
                victim.kill()
        return results

    client.wait_for_workers(2)
    monkeypatch.setattr(cluster, "hold", hold_and_kill)
    assert_identical(link(rows), link(rows, engine=cluster))
    assert lost


def test_a_scheduler_that_has_stopped_is_reported_plainly(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("undercount.linkage.engines.opening.CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler"), open_engine(address):
            pass
