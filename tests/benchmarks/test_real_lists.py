from random import Random

import pandas as pd
import pytest

from benchmarks import real_lists
from benchmarks.standins.arabic import invent_lists


def national_id(number):
    return next(filter(real_lists.is_national_id, (f"9{int(number):07}{digit}" for digit in range(10))))


def test_it_scores_the_files_that_are_there_and_prints_no_name(tmp_path, capsys):
    lists = invent_lists(Random(0), 150, english=False).values()
    for file, rows in zip(("gaza-earlier.csv", "gaza-later.csv"), lists, strict=True):
        rows = pd.DataFrame(rows).rename(columns={"full_name": "name_ar_raw", "birth_date": "dob"})
        rows["id"] = rows["entity_id"].map(national_id)
        rows.to_csv(tmp_path / file)
    real_lists.main([str(tmp_path)])
    printed = capsys.readouterr().out
    *_, row = printed.splitlines()
    name, records, *_, f1, _ = row.strip("| ").split(" | ")
    assert (name, records) == ("gaza_arabic", "300")
    assert float(f1) > 0.9
    assert printed.isascii()


def test_an_empty_folder_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit):
        real_lists.main([str(tmp_path)])
    assert "lacks the files" in capsys.readouterr().err
