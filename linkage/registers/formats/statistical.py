"""dBase, SPSS, Stata and SAS files, whose text is often in another code page than they declare."""

import re
from pathlib import Path

from undercount.linkage.registers.formats.grid import Grid, Options, damaged
from undercount.linkage.registers.formats.typed import cell_text, from_columns
from undercount.schemas.arrays import distinct, texts_to_arrow, to_arrow
from undercount.schemas.code_pages import guess_code_page
from undercount.schemas.encodings import to_utf8
from undercount.schemas.errors import InputError

_PADDING = re.compile(rb"\.0*$|(?<=[1-9])0+$(?<![eE][-+][1-9]0)")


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
                if field.type in "NF":  # padded with zeros to the field's decimals, or with stars for none
                    cells = [_PADDING.sub(b"", cell) if b"." in cell else cell.strip(b"*") for cell in cells]
            elif field.type in "MGP":  # memos and pictures are in another file
                continue
            else:
                cells = [(cell_text(parser.parse(field, row[index])) or "").encode() for row in rows]
            columns.append(b"\n".join([field.name.encode("latin-1"), *cells]))
    except InputError:
        raise
    except Exception:  # dbfread has no error of its own
        raise damaged(source, "dBase") from None
    # The code page that the file declares is often only the default of the program that wrote it.
    driver = table.header.language_driver
    page = None if driver in (0x00, 0x03, 0x57) else dbfread.codepages.codepages.get(driver, (None,))[0]
    text, encoding = to_utf8(b"\n".join(columns), source, options.encoding, page)
    lines, step = text.decode().split("\n"), len(rows) + 1
    texts = [texts_to_arrow(lines[start + 1 : start + step]) for start in range(0, len(lines), step)]
    return Grid(source, texts, lines[::step], {"format": "dBase", "encoding": encoding})


def read_statistical(path: Path, source: str, kind: str, options: Options) -> Grid:
    """SPSS, Stata and SAS. A coded value is read as its label, unless the options say not to."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    name = {"sav": "SPSS", "por": "SPSS", "dta": "Stata"}.get(kind, "SAS")
    failure: Exception | None = None
    for encoding in [options.encoding] if options.encoding else [None, "latin1"]:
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
    return grid if options.encoding else _in_its_own_code_page(grid, encoding or about.file_encoding or "")


def _in_its_own_code_page(grid: Grid, read_as: str) -> Grid:
    """Old files hold any code page's text under a Western one's name, or under none."""
    columns = [distinct(column) for column in grid.columns]
    headers = grid.headers or []
    foreign = [
        text for texts in (headers, *(texts for texts, _ in columns)) for text in texts if not text.isascii()
    ]
    as_read = "latin-1" if re.fullmatch("latin1|iso-8859-1", read_as.lower()) else "cp1252"
    try:
        data = [text.encode(as_read) for text in foreign]
    except UnicodeError:
        return grid
    if not data:
        return grid
    if read_as.lower() == "utf-8":  # so only another alphabet, seen through cp1252, is put right
        guess = guess_code_page(b"\n".join(data))
        if guess.name not in ("cp1256", "cp1251") or guess.rival:
            return grid
    text, encoding = to_utf8(
        b"\x1e\n".join(data), grid.source, declared=None if read_as == "latin1" else "cp1252"
    )
    mended = dict(zip(foreign, text.decode().split("\x1e\n"), strict=True))
    return Grid(
        grid.source,
        [
            texts_to_arrow([mended.get(text, text) for text in texts]).take(to_arrow(rows))
            for texts, rows in columns
        ],
        [mended.get(header, header) for header in headers],
        grid.facts | {"encoding": encoding},
    )
