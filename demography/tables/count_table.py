"""A table of counts as the demographic commands read it: columns by their usual names, and sexes apart."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from undercount.demography.methods.factors import Factor
from undercount.demography.methods.life_table import Sex
from undercount.demography.methods.results import Floats, Integers, RowError, refuse_rows
from undercount.linkage.registers.age_groups import read_age_groups
from undercount.linkage.registers.headers import find_header
from undercount.linkage.registers.numbers import read_numbers
from undercount.linkage.registers.tables import read_table, row_number
from undercount.linkage.registers.values.sexes import read_sexes
from undercount.schemas.arrays import whole
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold, squeeze

OTHER_NAMES = {
    "age": ("age_group", "ages", "سن", "گروه سنی"),
    "sex": ("gender", "جنس", "جنسیت"),
    "place": ("district", "province", "شهرستان", "استان"),
    "population": ("pop", "جمعیت"),
    "population1": ("pop1",),
    "population2": ("pop2",),
    "deaths": ("فوت", "مرگ", "تعداد فوت"),
    "net_migration": ("migration", "خالص مهاجرت"),
    "males": ("male", "men", "مرد"),
    "females": ("female", "women", "زن"),
    "period": ("year", "سال", "دوره"),
    "events": ("deaths", "cases", "فوت", "مرگ"),
    "exposure": ("person_years", "population", "جمعیت"),
    "count": ("target", "تعداد"),
}
POPULATIONS = ("population", "population1", "population2", "males", "females", "census", "base")
BOTH_SEXES = {squeeze(word) for word in ("both", "both sexes", "all", "total", "مرد و زن", "هر دو جنس")}


class CountTable:
    def __init__(self, path: Path, expect: Sequence[str] = ()) -> None:
        self.path = path
        self._table = read_table(path, expect=expect)
        self.headers: list[str] = self._table.column_names
        self.rows: int = self._table.num_rows
        if not self.rows:
            raise InputError("The table has no rows", "Check that this is the right file.", path)

    def find(self, name: str) -> str | None:
        return find_header(self.headers, name, *OTHER_NAMES.get(name, ()))

    def header(self, name: str) -> str:
        found = self.find(name)
        if found is None:
            raise InputError(
                f"There is no column `{name}`",
                "Add it, or rename the column that holds it; the command's --help lists the columns.",
                self.path,
                example=f"the columns found are {', '.join(self.headers)}",
            )
        return found

    def others(self, *names: str) -> list[str]:
        taken = {self.find(name) for name in names}
        return [header for header in self.headers if header not in taken]

    def numbers(self, name: str, default: float | None = None, *, gaps: bool = False) -> Floats:
        """`default` fills a column that is absent. With `gaps`, an empty cell is NaN."""
        if default is not None and self.find(name) is None:
            return np.full(self.rows, default)
        header = self.header(name)
        try:
            return read_numbers(self._table, header, self.path, allow_missing=gaps)
        except InputError:
            if name not in POPULATIONS:
                raise
        # A column of values such as 94,045 may be doubtful as numbers, but not as people.
        return read_numbers(self._table, header, self.path, whole=True)

    def age_groups(self, name: str = "age") -> tuple[Integers, Floats]:
        """Each group's first age, and the age after its last where the label gives one."""
        start, end = read_age_groups(self._table, self.header(name), self.path)
        with self.blamed():
            refuse_rows(
                start != np.floor(start), "The age is not whole", "Name each group by its first year."
            )
        return start.astype(np.int64), end

    def texts(self, name: str) -> list[str]:
        header = self.header(name)
        cells = self._table[header].to_pylist()
        with self.blamed():
            refuse_rows(
                np.array([not cell for cell in cells]), f"The cell of `{header}` is empty", "Fill it."
            )
        return cells

    def factor(self, name: str) -> Factor:
        """Labels that differ only in case or letter form are one level, under its first spelling."""
        spelling: dict[str, str] = {}
        return Factor.of([spelling.setdefault(fold(text), text) for text in self.texts(name)])

    def row_names(self, names: Sequence[str]) -> list[str]:
        """Each row's cells in these columns or, failing that, its number in the file."""
        columns = [self._table[self.header(name)].to_pylist() for name in names]
        return [
            ", ".join(cells[row] for cells in columns if cells[row]) or f"row {row_number(self._table, row)}"
            for row in range(self.rows)
        ]

    def sexes(self) -> list[Sex]:
        if self.find("sex") is None:
            return ["both"] * self.rows
        texts = self.texts("sex")
        read = read_sexes(whole(self._table[self.header("sex")])).columns["sex"].to_pylist()
        found: list[Sex] = [
            "both" if squeeze(text) in BOTH_SEXES else sex for text, sex in zip(texts, read, strict=True)
        ]
        with self.blamed():
            unknown = np.array([sex not in ("male", "female", "both") for sex in found])
            refuse_rows(
                unknown, "The sex is neither male nor female", "Write one, or share the row between them."
            )
        return found

    @contextmanager
    def blamed(self, place: str | None = None) -> Iterator[None]:
        """Names this file in the errors of methods that know nothing of files."""
        try:
            yield
        except InputError as error:
            if error.file:
                raise
            if isinstance(error, RowError):
                place = f"row {row_number(self._table, error.position)}"
            raise InputError(
                error.cause, error.remedy, self.path, place or error.place, error.example
            ) from error
