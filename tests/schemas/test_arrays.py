import pyarrow as pa
import pytest

from undercount.schemas.arrays import holds_byte, matches


@pytest.mark.parametrize(("start", "length"), [(0, 5), (0, 1), (1, 1), (2, 3), (2, 2), (5, 0)])
def test_a_look_for_the_needed_bytes_changes_no_match_in_any_slice(start, length):
    texts = pa.array(["ab", "a?b", None, "", "?"]).slice(start, length)
    assert holds_byte(texts, b"!?") == any("?" in (text or "") for text in texts.to_pylist())
    assert matches(texts, r"a\?", needs=b"?").tolist() == matches(texts, r"a\?").tolist()
