import pytest

from undercount.audit.team import access_log
from undercount.audit.team.access_log import note, read_visits
from undercount.schemas.errors import InputError

AWKWARD = 'x", "role": "\n\u2028سارا'


@pytest.mark.parametrize("block", [7, 200, 1 << 20])
def test_it_is_read_newest_first_across_months_and_past_a_torn_line(tmp_path, monkeypatch, block):
    monkeypatch.setattr(access_log, "BLOCK_BYTES", block)
    note(tmp_path, "opened", "Old", records={"a:1": "P1"})
    [path] = (tmp_path / "access").iterdir()
    path.rename(path.with_name("2001-01.jsonl"))
    note(tmp_path, "opened", AWKWARD, records={"a:11": "P11", AWKWARD: "P2"})
    with path.open("ab") as file:
        file.write(b'{"format": 1, "at')
    note(tmp_path, "signed_in", "a:1")
    assert [visit.event for visit in read_visits(tmp_path)] == ["signed_in", "unreadable", "opened", "opened"]
    assert [visit.by for visit in read_visits(tmp_path, about="a:1")] == ["Old"]
    assert [visit.by for visit in read_visits(tmp_path, by=AWKWARD.upper(), about=AWKWARD)] == [AWKWARD]
    assert path.stat().st_mode & 0o077 == 0


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "access").mkdir()
    (tmp_path / "access" / "2001-01.jsonl").write_text('{"format": 2}\n')
    with pytest.raises(InputError, match="newer undercount"):
        list(read_visits(tmp_path))
