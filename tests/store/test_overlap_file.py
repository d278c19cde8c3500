import numpy as np
import pandas as pd
import pytest

from undercount import estimate
from undercount.schemas.errors import InputError
from undercount.schemas.overlap import OverlapTable
from undercount.store.overlap_file import read_overlap, write_overlap

COUNTS = np.array([[0, 90, 80, 70], [0, 60, 0, 0], [0, 3, 2, 0]])


def test_a_written_table_gives_the_same_estimate(tmp_path):
    labels = (("007", "all"), ("007", "without b, c"), (None, "all"))
    covered = np.array([[True, True], [True, False], [True, True]])
    table = OverlapTable(("ثبت", "b, c"), COUNTS, ("place", "coverage"), labels, covered)
    write_overlap(table, tmp_path / "overlap.csv")
    assert estimate(read_overlap(tmp_path / "overlap.csv")) == estimate(table)


def test_a_table_of_nobody_reads_back(tmp_path):
    write_overlap(OverlapTable(("a", "b"), np.zeros((1, 4), int)), tmp_path / "overlap.csv")
    assert estimate(read_overlap(tmp_path / "overlap.csv"))["headline"]["reason_detail"]["code"] == "nobody"


def test_row_order_and_the_route_change_nothing(tmp_path):
    path = tmp_path / "overlap.csv"
    write_overlap(OverlapTable(("a", "b"), COUNTS, ("sex",), (("f",), ("m",), (None,))), path)
    assert estimate(pd.read_csv(path).sample(frac=1, random_state=0)) == estimate(read_overlap(path))


def test_tables_as_people_type_them(tmp_path):
    path = tmp_path / "overlap.csv"
    path.write_text("A;B;Freq\n۱;۱;۱۲\nTRUE;FALSE;5\n1;0;2\n0;1;9\n0;0;\n", encoding="utf-16")
    assert read_overlap(path).counts.tolist() == [[0, 7, 9, 12]]


def test_spellings_of_a_stratum_are_one_stratum(tmp_path):
    path = tmp_path / "overlap.csv"
    rows = ["1,1,5,Male.", "1,0,6,male", "0,1,7,male", "1,0,1,<1", "1,0,2,1"]
    path.write_text("\n".join(["a,b,count,group", *rows]))
    table = read_overlap(path)
    assert dict(zip(table.labels, table.counts.sum(axis=1), strict=True)) == {
        ("male",): 18,
        ("<1",): 1,
        ("1",): 2,
    }


def test_count_may_come_first(tmp_path):
    def read(header, rows):
        (tmp_path / "a.csv").write_text("\n".join([header, *rows.split()]))
        return read_overlap(tmp_path / "a.csv")

    usual = read("a,b,count,town", "1,0,10,x 0,1,20,x 1,1,5,x 1,1,7,y")
    for header, rows in (
        ("count,a,b,town", "10,1,0,x 20,0,1,x 5,1,1,x 7,1,1,y"),
        ("Freq,town,a,b", "10,x,1,0 20,x,0,1 5,x,1,1 7,y,1,1"),
    ):
        table = read(header, rows)
        assert (table.lists, table.strata, table.labels) == (usual.lists, usual.strata, usual.labels)
        assert (table.counts == usual.counts).all()
    assert read("count,a,b,sex", "10,1,0,0 20,0,1,1 5,1,1,1").strata == ("sex",)
    with pytest.raises(InputError, match="`urban` could be a list or a stratum"):
        read("count,a,b,urban", "10,1,0,0 20,0,1,0 5,1,1,1")
    with pytest.raises(InputError, match="not 0 or 1"):
        read("count,a,b,c", "10,1,0,0 20,0,1,0 3,0,0,1 5,1,1,2")
