import pytest

from undercount.audit.decisions.log import read_log

SIGNED = ("--by", "Sara", "--why", "Seen")


def test_a_contradiction_through_a_chain_is_refused_with_the_chain(office, undercount):
    office.decide("same", "civil:C-1", "health:H-1", why="first link")
    office.decide("different", "health:H-1", "cemetery:B-2", why="the bar")
    office.decide("same", "cemetery:B-2", "civil:C-2", why="last link")
    status, _, error = undercount("decide", office.out, "same", "civil:C-1", "civil:C-2", *SIGNED)
    assert status == 2
    assert error.index("first link") < error.index("the bar") < error.index("last link")
    assert len(read_log(office.out).entries) == 3
    undercount("decide", office.out, "undo", "2", *SIGNED)
    assert undercount("decide", office.out, "same", "civil:C-1", "civil:C-2", *SIGNED)[0] == 0


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("same", "civil:C-1", "civil:nobody", *SIGNED), "no record civil:nobody"),
        (("same", "C-1", "civil:C-2", *SIGNED), "civil, health, cemetery"),
        (("same", "civil:C-1", "civil:' OR 1=1 --", *SIGNED), "no record"),
        (("same", "civil:C-1", "civil:C-1", *SIGNED), "named twice"),
        (("same", "civil:C-1", *SIGNED), "two records"),
        (("same", "civil:C-1", "civil:C-2", "--by", "Sara"), "--why"),
        (("same", "civil:C-1", "civil:C-2", "--by", "Sara", "--why", "x" * 3000), "longer than"),
        (("undo", "7", *SIGNED), "no such decision"),
        (("--from", "absent.csv"), "absent.csv"),
        ((), "an answer and two records"),
    ],
)
def test_bad_input_exits_2_and_records_nothing(office, undercount, arguments, said):
    status, _, error = undercount("decide", office.out, *arguments)
    assert (status, read_log(office.out).entries) == (2, ())
    assert said in error


def test_an_excluded_record_cannot_be_linked(office, undercount):
    [(name,)] = office.casebook().query(
        "SELECT register || ':' || record_id FROM entities WHERE status = 'excluded' LIMIT 1"
    )
    status, _, error = undercount("decide", office.out, "same", "civil:C-1", name, *SIGNED)
    assert status == 2
    assert "aside" in error


def test_a_reason_stays_text_on_one_line(office, undercount):
    why = 'a\nb\u2028"c" [/b] \x1b[2J'
    status, printed, _ = undercount(
        "decide", office.out, "unsure", "civil:C-1", "civil:C-2", "--by", "S", "--why", why
    )
    assert status == 0
    assert "[/b]" in printed and "\x1b" not in printed
    assert len((office.out / "decisions.jsonl").read_text(encoding="utf-8").splitlines()) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1256"])
def test_a_file_from_a_spreadsheet_is_entered_once(office, undercount, tmp_path, encoding):
    file = tmp_path / "decided.csv"
    rows = "Verdict;Left;Right;Reviewer;Reason\r\nSame;civil:C-2;cemetery:B-2;سارا;با سند مقابله شد\r\n"
    file.write_bytes((rows + "نامطمئن;civil:C-1;health:H-1;;دو نفر هم نام هستند\r\n").encode(encoding))
    for _ in range(2):
        assert undercount("decide", office.out, "--from", file, "--by", "Office")[0] == 0
    assert [(e.verdict, e.by) for e in read_log(office.out).entries] == [
        ("same", "سارا"),
        ("unsure", "Office"),
    ]


@pytest.mark.parametrize(
    ("last", "said"),
    [
        ("different,civil:C-2,cemetery:B-2", "earlier in this file"),
        ("perhaps,civil:C-2,cemetery:B-1", "not understood"),
        ("same,civil:C-2,cemetery:B-9", "no record"),
    ],
)
def test_a_file_with_one_bad_row_enters_nothing(office, undercount, tmp_path, last, said):
    file = tmp_path / "decided.csv"
    file.write_text(f"verdict,left,right\nsame,civil:C-2,cemetery:B-2\n{last}\n")
    status, _, error = undercount("decide", office.out, "--from", file, *SIGNED)
    assert (status, read_log(office.out).entries) == (2, ())
    assert said in error and "decided.csv, row 3" in error
