"""Where a workbook's merged cells are. The reader of its values does not say."""

import io
import posixpath
import re
import struct
import zipfile
from xml.etree import ElementTree

from undercount.linkage.registers.formats.grid import Merge

_XLSX_MERGE = re.compile(rb"mergeCell\s+ref=[\"']\$?([A-Z]+)\$?([0-9]+):\$?([A-Z]+)\$?([0-9]+)")
_XLSB_MERGES = re.compile(rb"(?s)\xb1\x01\x04.{4}((?:\xb0\x01\x10.{16})+)\xb2\x01\x00")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def merged_cells(data: bytes, position: int) -> list[Merge]:
    """Of the sheet at that position among all the workbook's sheets."""
    if not data.startswith(b"PK"):
        from python_calamine import CalamineWorkbook

        sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(position)
        return [Merge(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return _of_ods(archive.read("content.xml"), position)
        part = _sheet_parts(archive)[position]
        content = archive.read(part)
    if part.endswith(".bin"):
        records = b"".join(_XLSB_MERGES.findall(content)[-1:])
        return [
            Merge(top, left, low, right) for top, low, left, right in struct.iter_unpack("<3x4I", records)
        ]
    return [
        Merge(int(top) - 1, column_number(left) - 1, int(bottom) - 1, column_number(right) - 1)
        for left, top, right, bottom in _XLSX_MERGE.findall(content, max(content.rfind(b"sheetData>"), 0))
    ]


def is_chart(data: bytes, position: int) -> bool:
    """A sheet may be a chart and nothing else."""
    if not data.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return "content.xml" not in archive.namelist() and "chartsheets" in _sheet_parts(archive)[position]


def column_number(letters: bytes) -> int:
    """A is 1 and AA is 27."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _sheet_parts(archive: zipfile.ZipFile) -> list[str]:
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    book = next((name for name in names if re.fullmatch(r"([^/]+/)?workbook\.(xml|bin)", name)), "")
    folder, file = posixpath.split(book)
    links = ElementTree.fromstring(archive.read(names[posixpath.join(folder, "_rels", f"{file}.rels")]))
    parts = {
        link.attrib["Id"]: posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"]))[1:].lower()
        for link in links
        if link.attrib["Type"].endswith("sheet")
    }
    content = archive.read(names[book])
    if book.endswith(".bin"):  # each link's name stands in it, after its length
        found = {key: content.find(struct.pack("<I", len(key)) + key.encode("utf-16-le")) for key in parts}
        order = sorted((key for key in parts if found[key] >= 0), key=lambda key: found[key])
    else:
        sheets = ElementTree.fromstring(content).findall(".//{*}sheet")
        order = [value for sheet in sheets for key, value in sheet.attrib.items() if key.endswith("}id")]
    return [names[parts[key]] for key in order]


def _of_ods(content: bytes, position: int) -> list[Merge]:
    merges: list[Merge] = []
    if b"-spanned" not in content:
        return merges

    def number(element: ElementTree.Element, name: str) -> int:
        return int(element.get(f"{_ODS}number-{name}", 1))

    sheet = row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag == f"{_ODS}table":
            sheet, row = sheet + 1, 0
        elif element.tag == f"{_ODS}table-row":
            column = 0
            for cell in element if sheet == position else ():
                rows, columns = number(cell, "rows-spanned"), number(cell, "columns-spanned")
                if rows * columns > 1:
                    merges.append(Merge(row, column, row + rows - 1, column + columns - 1))
                column += number(cell, "columns-repeated")
            row += number(element, "rows-repeated")
            element.clear()
    return merges
