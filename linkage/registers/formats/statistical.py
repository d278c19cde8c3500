"""dBase, SPSS, Stata and SAS files, whose text is often in another code page than they declare."""

from pathlib import Path

from undercount.linkage.registers.formats.grid import Grid, Options, damaged
from undercount.linkage.registers.formats.typed import cell_text, from_columns
from undercount.schemas.arrays import texts_to_arrow
from undercount.schemas.encodings import code_page, to_utf8
from undercount.schemas.errors import InputError


def read_dbase(path: Path, source: str, options: Options) -> Grid:
    import dbfread

    try:
        # Raw bytes, because a date field may hold a Jalali date, and the declared code page is often wrong.
        table = dbfread.DBF(path, encoding="latin-1", raw=True, recfactory=list, ignore_missing_memofile=True)
        declared = table.header.headerlen + table.header.numrecords * table.header.recordlen
        if path.stat().st_size < declared:
            raise damaged(source, "dBase")
        rows = [[cell for _, cell in record] for record in table]
        parser = dbfread.FieldParser(table)
        columns = []
        for index, field in enumerate(table.fields):
            if field.type in "CVNFDL0":
                cells = [row[index].replace(b"\0", b"").replace(b"\n", b" ").strip() for row in rows]
            elif field.type in "MGP":  # memos and pictures are in another file
                continue
            else:
                cells = [(cell_text(parser.parse(field, row[index])) or "").encode() for row in rows]
            columns.append(b"\n".join([field.name.encode("latin-1"), *cells]))
    except InputError:
        raise
    except Exception:  # dbfread has no error of its own
        raise damaged(source, "dBase") from None
    encoding = options.encoding
    if not encoding and table.header.language_driver in (0x01, 0x02) and not _is_arabic(columns, source):
        encoding = ("cp437", "cp850")[table.header.language_driver - 1]
    text, encoding = to_utf8(b"\n".join(columns), source, encoding)
    lines, step = text.decode().split("\n"), len(rows) + 1
    texts = [texts_to_arrow(lines[start + 1 : start + step]) for start in range(0, len(lines), step)]
    return Grid(source, texts, lines[::step], {"format": "dBase", "encoding": encoding})


def _is_arabic(columns: list[bytes], source: str) -> bool:
    try:
        return code_page(b"\n".join(columns), source) == "cp1256"
    except InputError:
        return False


def read_statistical(path: Path, source: str, kind: str, options: Options) -> Grid:
    """SPSS, Stata and SAS. A coded value is read as its label, unless the options say not to."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    name = {"sav": "SPSS", "por": "SPSS", "dta": "Stata"}.get(kind, "SAS")
    failure: Exception | None = None
    for encoding in [options.encoding] if options.encoding else [None, "cp1252", "cp1256"]:
        try:
            cells, about = read(
                str(path), output_format="dict", **({"encoding": encoding} if encoding else {})
            )
            break
        except Exception as error:  # the library raises its own errors and those of decoding
            failure = error
    else:
        raise damaged(source, name) from failure
    labels = about.variable_value_labels if options.value_labels else {}
    columns = [
        [labels[header].get(value, value) for value in values] if header in labels else values
        for header, values in cells.items()
    ]
    grid = from_columns(list(cells), columns, source, name)
    return grid if options.encoding else _as_arabic(grid)


def _as_arabic(grid: Grid) -> Grid:
    """Old files hold cp1256 text under a Western code page's name."""
    sample = "\n".join(text for column in grid.columns for text in column[:500].to_pylist() if text)
    try:
        if sample.isascii() or not _is_arabic([sample.encode("cp1252")], grid.source):
            return grid
        columns = [
            texts_to_arrow([text and text.encode("cp1252").decode("cp1256") for text in column.to_pylist()])
            for column in grid.columns
        ]
    except UnicodeError:
        return grid
    return Grid(grid.source, columns, grid.headers, grid.facts | {"encoding": "cp1256"})
