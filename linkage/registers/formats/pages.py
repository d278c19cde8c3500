"""Web pages saved as workbooks."""

from html.parser import HTMLParser
from itertools import zip_longest

from undercount.linkage.registers.formats.choosing import choose_tables
from undercount.linkage.registers.formats.grid import MAX_COLUMNS, Grid, Merge, Options, check_shape
from undercount.schemas.arrays import texts_to_arrow

_MOST_ROWS = 65_534  # that a cell may span in HTML


class _PageTables(HTMLParser):
    """The rows of HTML tables, and of Excel's XML of 2003."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self.merges: list[list[Merge]] = []
        self.in_cell = False
        self.span = 1
        self.reaching: list[Merge] = []  # from the rows above into this one

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        numbers = {
            key: min(int(value), _MOST_ROWS if key in ("rowspan", "ss:mergedown") else MAX_COLUMNS)
            for key, value in attrs
            if value and value.isdecimal() and len(value) < 9
        }
        if tag == "table":
            self.tables.append([])
            self.merges.append([])
            self.reaching = []
        elif tag in ("tr", "row") and self.tables:
            rows = self.tables[-1]
            rows.extend([] for _ in range(max(numbers.get("ss:index", 0) - len(rows), 1)))
            self.span = 1
            self.reaching = sorted(
                (merge for merge in self.reaching if merge.bottom >= len(rows) - 1),
                key=lambda merge: merge.left,
            )
        elif tag in ("td", "th", "cell") and self.tables and self.tables[-1]:
            row = self.tables[-1][-1]
            top, left = len(self.tables[-1]) - 1, max(len(row) + self.span, numbers.get("ss:index", 0)) - 1
            for above in self.reaching:  # a row leaves out the cells that are merged into it
                if above.top < top and above.left <= left <= above.right:
                    left = above.right + 1
            row.extend([""] * (left + 1 - len(row)))
            self.in_cell = True
            self.span = max(numbers.get("colspan", 1 + numbers.get("ss:mergeacross", 0)), 1)
            height = max(numbers.get("rowspan", 1 + numbers.get("ss:mergedown", 0)), 1)
            if height * self.span > 1:
                self.merges[-1].append(Merge(top, left, top + height - 1, left + self.span - 1))
                self.reaching.append(self.merges[-1][-1])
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
    merges = dict(
        zip(
            tables, (found for found, rows in zip(page.merges, page.tables, strict=True) if rows), strict=True
        )
    )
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
            Grid(
                f"{source}#{name}" if len(names) > 1 else source,
                columns,
                None,
                {"format": "web page"},
                merges=merges[name],
            )
        )
    return grids
