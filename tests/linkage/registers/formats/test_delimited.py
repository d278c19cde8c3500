import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from undercount.linkage.registers.tables import read_table
from undercount.schemas.errors import InputError


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", "،", "؛"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_separators_and_line_ends(separator, line_end, rows, as_csv, load, clean):
    assert load(as_csv(rows, separator, line_end)).records == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1256"])
def test_encodings(encoding, rows, as_csv, load, clean):
    assert load(as_csv(rows).encode(encoding)).records == clean


def test_what_other_programs_write(rows, as_csv, load, clean):
    assert load("sep=;\n" + as_csv(rows, ";")).records == clean
    assert load("\n".join(", ".join(f'"{cell}"' for cell in row) for row in rows)).records == clean
    assert load("\n".join(",".join(f'="{cell}"' for cell in row) for row in rows)).records == clean
    assert load(as_csv(rows, ":"), separator=":").records == clean


def test_decimal_commas_are_not_the_separator(tmp_path):
    (tmp_path / "a.csv").write_text("age;rate;share\n0;1,5;0,2\n5;2,5;0,3\n10;3,5;0,5\n")
    assert read_table(tmp_path / "a.csv").column_names == ["age", "rate", "share"]


@pytest.mark.parametrize(("first", "second"), [('"Ali', "Reza"), ('"Ali', '"Reza'), ('"', '"')])
def test_an_open_quote_does_not_swallow_records(first, second, load):
    with pytest.raises(InputError, match=r"line 2: a quotation mark"):
        load(f"no,name,sex,nid,age,died\n1,{first},M,,1,\n2,Sara,F,,2,\n3,{second},M,,3,\n4,Nur,F,,4,\n")


def test_ragged_rows_keep_their_places(load):
    loaded = load("no,name,sex,nid,age,died\n1,Ali\n2,Sara,F,,2,,\n3,Reza,M,,3,,more\n4,Nur,F,,4,\n")
    assert loaded.records["age"].to_pylist() == [None, 2, 3, 4]
    assert (loaded.account["short_rows"], loaded.account["long_rows"]) == (1, 1)
    assert loaded.problems["row"].to_pylist() == [4]


CELLS = st.text("ab1 ,;\"'\n\tی", min_size=1, max_size=8).map(lambda text: f"x{text}9")


@settings(derandomize=True, max_examples=100, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.lists(CELLS, min_size=4, max_size=4), min_size=1, max_size=6), st.sampled_from(",;\t"))
def test_any_cells_come_back_as_written(tmp_path, as_csv, cells, separator):
    headers = ["one", "two", "three", "four"]
    (tmp_path / "a.csv").write_bytes(as_csv([headers, *cells], separator).encode())
    assert [list(row.values()) for row in read_table(tmp_path / "a.csv", expect=headers).to_pylist()] == cells
