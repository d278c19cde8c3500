import sys
import time
import weakref
from dataclasses import dataclass

import numpy as np
import psutil
import pyarrow as pa
import pytest

from undercount.schemas.spill import Spill, is_mapped


@dataclass(frozen=True)
class Owner:
    own: object
    others: object


@pytest.mark.parametrize("seed", range(8))
def test_parts_are_joined_on_disk_as_they_would_be_in_memory(seed, tmp_path):
    random = np.random.default_rng(seed)
    widths = [*random.integers(0, 40, random.integers(0, 6)), 3, 0]
    parts = [
        (random.random(width), random.integers(0, 99, (4, 2 * width), np.int16)[:, ::2]) for width in widths
    ]
    joined = Spill(1, tmp_path).joined(iter(parts))
    for found, arrays in zip(joined, zip(*parts, strict=True), strict=True):
        assert is_mapped(found)
        np.testing.assert_array_equal(found, np.concatenate(arrays, axis=-1), strict=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("seed", range(4))
def test_many_small_values_go_to_one_file_and_come_back_fit_for_the_kernels(seed, tmp_path):
    random = np.random.default_rng(seed)
    values = [
        Owner(random.integers(0, 9, size, np.int8), (random.random((3, size)), "text"))
        for size in (7, *random.integers(0, 9, 300))
    ]
    open_before = len(psutil.Process().open_files())
    found = Spill(1, tmp_path).gathered(iter(values))
    assert len(psutil.Process().open_files()) <= open_before + 1
    for one, value in zip(found, values, strict=True):
        assert one.others[1] == "text"
        for array, expected in ((one.own, value.own), (one.others[0], value.others[0])):
            np.testing.assert_array_equal(array, expected, strict=True)
            assert array.flags.aligned and array.flags.writeable
            assert is_mapped(array) or not array.size


def test_what_is_moved_is_let_go_and_what_was_shared_stays_shared(tmp_path):
    array, table = np.arange(50), pa.table({"name": ["a", None, "ج"]})
    owner, gone = (
        Owner(array, [{"again": array}, Owner(table, np.array(["text"], object))]),
        weakref.ref(array),
    )
    del array
    Spill(1, tmp_path).within(owner)
    assert gone() is None
    assert is_mapped(owner.own)
    assert owner.own is owner.others[0]["again"]
    assert owner.own.tolist() == list(range(50))
    assert owner.others[1].own.equals(table)
    assert owner.others[1].others.tolist() == ["text"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux is known to hand mapped pages back at once")
def test_pages_that_were_read_are_handed_back_near_the_limit_and_nothing_is_lost(tmp_path):
    size = 80_000_000
    with Spill(size, tmp_path, beside=psutil.Process().memory_info().rss) as spill:
        array = spill.array(np.ones(size, np.uint8))
        array[-1] = 7
        assert array.sum() == size + 6
        deadline = time.monotonic() + 30
        while spill.used() > 0.8 * size and time.monotonic() < deadline:
            time.sleep(0.01)
        assert spill.used() <= 0.8 * size
        assert array.sum() == size + 6
