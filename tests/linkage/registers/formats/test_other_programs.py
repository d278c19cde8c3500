"""Every format, on files that other programs wrote. All hold the four invented deaths of `deaths.csv`.

The workbooks have a cover sheet, an empty first column, a title, a header of two rows, and one date of death
merged down over two rows. They were laid out with openpyxl as `sheet.xlsx`, and saved anew by each program.
"""

from pathlib import Path

import pytest

from undercount.schemas.errors import InputError

FOLDER = Path(__file__).resolve().parents[3] / "fixtures" / "formats"
_LIBREOFFICE = "LibreOffice 7.4: soffice --headless --convert-to SUFFIX sheet.xlsx"
_PSPP = "GNU PSPP 1.6, with sex as labelled codes (2 is male) and an age of 77 declared missing"
_READSTAT = "ReadStat 1.1.8: readstat FILE.dta FILE.SUFFIX, which leaves dates as bare days since 1960"
MADE_BY = {
    "deaths.csv.gz": "gzip -kn deaths.csv",
    "deaths.csv.bz2": "bzip2 -k deaths.csv",
    "deaths.csv.xz": "xz -k deaths.csv",
    "deaths.zip": "Info-ZIP: zip -X deaths.zip deaths.csv",
    "libreoffice.ods": _LIBREOFFICE,
    "libreoffice.xls": _LIBREOFFICE,
    "libreoffice.xlsx": _LIBREOFFICE,
    "libreoffice.html": _LIBREOFFICE,
    "sheetjs.xlsb": "SheetJS 0.15.6: writeFile(readFile('sheet.xlsx'), FILE)",
    "sheetjs.xlsm": "SheetJS 0.18.5, likewise",
    "sheetjs-2003.xml": "SheetJS 0.18.5, likewise, with bookType 'xlml'",
    "pspp.sav": f"{_PSPP}: SAVE",
    "pspp-cp1252.sav": f"{_PSPP}: SET LOCALE='windows-1252', then SAVE",
    "pspp.zsav": f"{_PSPP}: SAVE /ZCOMPRESSED",
    "pspp.por": f"{_PSPP}: EXPORT",
    "pandas-114.dta": "pandas 2.3: to_stata(version=114), in Latin-1, with a %td and a %tc date",
    "pandas-118.dta": "pandas 2.3: to_stata(version=118), in UTF-8",
    "r.dta": "R 4.2: foreign::write.dta, which leaves dates as bare days since 1960",
    "r.dbf": "R 4.2: foreign::write.dbf",
    "readstat.sas7bdat": _READSTAT,
    "readstat.xpt": _READSTAT,
    "duckdb.parquet": "DuckDB 2.0: COPY ... TO",
    "duckdb.jsonl": "DuckDB 2.0: COPY ... TO (FORMAT json)",
    "duckdb.json": "DuckDB 2.0: COPY ... TO (FORMAT json, ARRAY true)",
    "sqlite3.sqlite": "the sqlite3 shell: .import --csv deaths.csv deaths",
}
COLUMNS = {"record_id": "no", "full_name": "name", "sex": "sex", "national_id": "nid", "age": "age"}
COLUMNS |= {"birth_date": "born", "death_date": "died"}


@pytest.mark.parametrize("name", MADE_BY)
def test_each_file_gives_the_same_records(name, load):
    expected, loaded = (load(path=FOLDER / file, columns=COLUMNS) for file in ("deaths.csv", name))
    assert expected.records["birth_date_year"].to_pylist() == [1951, 1959, 2023, 1929]
    if name == "pspp.por":  # the format has no letters beyond ASCII, and that is said
        assert "4 values of full_name look garbled" in loaded.account["warnings"][0]
        assert loaded.records.drop_columns("full_name") == expected.records.drop_columns("full_name")
    else:
        assert (loaded.records, loaded.account["warnings"]) == (expected.records, [])


def test_cells_that_the_reader_would_skip_are_refused(load):
    """SheetJS 0.18.5 wrote this one."""
    with pytest.raises(InputError, match="Save it as xlsx"):
        load(path=FOLDER / "sheetjs-short-cells.xlsb", columns={"record_id": "no", "birth_date": "born"})
