"""Web pages saved as workbooks."""

from html.parser import HTMLParser
from itertools import zip_longest

from undercount.linkage.registers.formats.choosing import choose_tables
from undercount.linkage.registers.formats.grid import MAX_COLUMNS, Grid, Options, check_shape
from undercount.schemas.arrays import texts_to_arrow


class _PageTables(HTMLParser):
    """The rows of HTML tables, and of Excel's XML of 2003."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self.in_cell = False
        self.span = 1

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        numbers = {
            key: min(int(value), MAX_COLUMNS)
            for key, value in attrs
            if value and value.isdecimal() and len(value) < 9
        }
        if tag == "table":
            self.tables.append([])
        elif tag in ("tr", "row") and self.tables:
            self.tables[-1].append([])
            self.span = 1
        elif tag in ("td", "th", "cell") and self.tables and self.tables[-1]:
            row = self.tables[-1][-1]
            row.extend([""] * max(self.span, numbers.get("ss:index", 0) - len(row)))
            self.in_cell, self.span = (
                True,
                max(numbers.get("colspan", 1 + numbers.get("ss:mergeacross", 0)), 1),
            )
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        self.in_cell &= tag not in ("td", "th", "cell", "tr", "row", "table")

    def handle_data(self, data: str) -> None:
        if self.in_cell and self.tables[-1] and self.tables[-1][-1]:
            self.tables[-1][-1][-1] += data


def read_page(data: bytes, source: str, options: Options) -> list[Grid]:
    """Many office systems export a web page and call it .xls."""
    page = _PageTables()
    page.feed(data.decode())
    tables = {str(number): rows for number, rows in enumerate(filter(None, page.tables), 1)}
    names = choose_tables(
        list(tables),
        options.sheet,
        lambda n: [c for r in tables[n][:50] for c in r],
        options,
        "sheet",
        source,
    )
    grids = []
    for name in names:
        check_shape(max(map(len, tables[name])), len(tables[name]), source)
        columns = [texts_to_arrow(column) for column in zip_longest(*tables[name])]
        grids.append(
            Grid(f"{source}#{name}" if len(names) > 1 else source, columns, None, {"format": "web page"})
        )
    return grids
