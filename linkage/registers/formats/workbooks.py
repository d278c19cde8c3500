"""Excel and OpenDocument workbooks."""

import re
import zipfile
from xml.etree.ElementTree import ParseError

import pyarrow.compute as pc

from undercount.linkage.registers.formats.choosing import choose_tables
from undercount.linkage.registers.formats.grid import Grid, Options, check_shape, damaged
from undercount.linkage.registers.formats.merged_cells import column_number, is_chart, merged_cells
from undercount.linkage.registers.formats.typed import column_text
from undercount.schemas.errors import InputError

_RECORD_HEAD = re.compile(rb"([\x80-\xff]?[\x00-\x7f])([\x80-\xff]{0,3}[\x00-\x7f])")  # its kind and size
_SHORT_CELLS = range(13, 19)


def check_extent(archive: zipfile.ZipFile, source: str) -> None:
    """The Excel reader makes room for every cell up to the farthest, so a stray value can fill memory."""
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.bin", name):
            with archive.open(name) as sheet:
                _refuse_short_cells(sheet.read(50_000), source)
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            continue
        with archive.open(name) as sheet:
            head = sheet.read(4096)
            if re.search(rb'<dimension ref="[A-Z]+[0-9]+:([A-Z][0-9]+|[A-Z]{2}[0-9]{1,5})"', head):
                continue
            cells = head + sheet.read()
        # Cells that are only formatted close at once, with />.
        width, height = 0, 0
        for cell in re.finditer(rb'<c r="([A-Z]{2,3})([0-9]+)"[^>/]*>', cells):
            width = max(width, column_number(cell[1]))
        if width and (last := re.search(rb'(?s).*<c r="[A-Z]+([0-9]+)"[^>/]*>', cells)):
            height = int(last[1])
        check_shape(width, 4 * height, source)  # the reader's cells are four times the size of Arrow's


def _refuse_short_cells(records: bytes, source: str) -> None:
    """Some programs write xlsb cells in a short form, which the reader would pass over in silence."""
    position = 0
    while head := _RECORD_HEAD.match(records, position):
        kind, size = (sum((byte & 127) << 7 * n for n, byte in enumerate(part)) for part in head.groups())
        if kind in _SHORT_CELLS:
            raise InputError(
                "this xlsb file has cells of a kind that cannot be read", "Save it as xlsx.", source
            )
        position = head.end() + size


def read_workbook(data: bytes, source: str, options: Options) -> list[Grid]:
    import fastexcel

    try:
        book = fastexcel.read_excel(data)

        def top(name: str) -> list[str]:
            if is_chart(data, book.sheet_names.index(name)):
                return []
            sheet = book.load_sheet(name, header_row=None, n_rows=50, dtypes="string")
            if sheet.visible != "visible" or not sheet.width:
                return []
            return [cell for column in sheet.to_arrow().columns for cell in column.to_pylist() if cell]

        grids = []
        for name in choose_tables(book.sheet_names, options.sheet, top, options, "sheet", source):
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            check_shape(sheet.width, sheet.height, source)
            columns = [
                pc.replace_substring_regex(column_text(column), r"^(\d{4}-\d\d-\d\d) 00:00:00$", r"\1")
                for column in (sheet.to_arrow().columns if sheet.width else [])
            ]
            named = f"{source}#{name}" if len(book.sheet_names) > 1 else source
            margin = sheet.available_columns()[0].absolute_index if columns else 0  # of empty columns
            merges = [
                merge._replace(left=merge.left - margin, right=merge.right - margin)
                for merge in merged_cells(data, book.sheet_names.index(name))
                if merge.left >= margin
            ]
            grids.append(Grid(named, columns, None, {"format": "Excel", "sheet": name}, merges=merges))
    except (fastexcel.FastExcelError, ParseError, zipfile.BadZipFile, LookupError):
        raise damaged(source, "an Excel workbook") from None
    except BaseException as error:
        if type(error).__name__ not in ("PanicException", "CalamineError"):  # of the Rust inside
            raise
        raise damaged(source, "an Excel workbook") from None
    return grids
