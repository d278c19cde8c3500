import numpy as np
import pytest

from undercount.schemas.sorting import numbered, sorted_distinct, stable_order


@pytest.mark.parametrize("size", [0, 1, 50, 5000])
@pytest.mark.parametrize("kind", [np.int8, np.int32, np.int64, np.uint64])
@pytest.mark.parametrize("spread", ["few values", "any value", "alike but for the lowest bits"])
def test_it_sorts_and_numbers_as_numpy_does(size, kind, spread):
    random, limits = np.random.default_rng(size), np.iinfo(kind)
    anywhere = random.integers(limits.min, limits.max, size, kind, endpoint=True)
    keys = {
        "few values": limits.max - random.integers(0, 20, size, kind),
        "any value": anywhere,
        "alike but for the lowest bits": anywhere[random.integers(0, size // 9 + 1, size)] ^ anywhere & 3,
    }[spread]
    distinct, first, number = np.unique(keys, return_index=True, return_inverse=True)
    assert stable_order(keys).tolist() == np.argsort(keys, kind="stable").tolist()
    assert [part.tolist() for part in numbered(keys)] == [first.tolist(), number.tolist()]
    assert sorted_distinct(keys).tolist() == distinct.tolist()
