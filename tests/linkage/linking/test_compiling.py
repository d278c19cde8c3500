import pytest
from numba.core import event

from tests.linkage.linking.invented import link, simulated
from undercount.linkage.engines.engine import Engine
from undercount.linkage.fitting import ahead
from undercount.linkage.partitions import sampler


def test_what_is_compiled_ahead_is_what_linking_calls():
    link(simulated())
    for kernel, signature in ahead.signatures().items():
        assert kernel.signatures == [signature]


@pytest.mark.parametrize(
    ("threads", "under_a_limit", "compiles", "helpers"),
    [(2, None, 3, 1), (2, None, 0, 0), (1, None, 3, 0), (2, 2, 3, 0)],
)
def test_one_helper_starts_if_there_is_compiling_and_room_for_it(
    monkeypatch, threads, under_a_limit, compiles, helpers
):
    monkeypatch.setenv("UNDERCOUNT_THREADS", str(threads))
    link(simulated())  # so that the helper finds its work done
    monkeypatch.setattr(sampler.sample, "overloads", {})
    monkeypatch.setattr(ahead, "_helpers", [])
    with ahead.compiling_ahead(Engine(most_threads=under_a_limit)):
        for _ in range(compiles):
            with event.trigger_event("numba:compile"):
                pass
    ahead.wait_for_sampler()
    assert [helper.returncode for helper in ahead._helpers] == [0] * helpers
