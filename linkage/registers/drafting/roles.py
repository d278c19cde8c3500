"""What a column is, by its header and by the look of its values."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.header_rows import UNDER
from undercount.linkage.registers.values.ages import parse_age, unit_of_header
from undercount.linkage.registers.values.causes import is_code, parse_cause
from undercount.linkage.registers.values.date_forms import split_date
from undercount.linkage.registers.values.ids import compact_ids, read_ids
from undercount.linkage.registers.values.reading import without_unknowns
from undercount.linkage.registers.values.sexes import parse_sex
from undercount.linkage.registers.vocabulary import meanings, word_list
from undercount.schemas.arrays import to_arrow, to_numpy
from undercount.schemas.calendars import has_year
from undercount.schemas.id_schemes import IRAN, countries
from undercount.schemas.text import fold

EVENTS = ("birth", "death", "burial")
PARTS = ("year", "month", "day")
_SAMPLE = 2000  # cells that a column is judged by
_RELATIVES = ("father_name", "mother_name", "spouse_name")
_NAMES = ("name", "given_name", "middle_name", "family_name")
# Exports to JSON put a record's own values under such a key.
_WRAPPER = re.compile(r"(?i)^(?:(?:fields|properties|attributes|data|record|_source)\.)+(?=\w)")


def _words(header: str) -> list[str]:
    spaced = re.sub(r"([a-z])([A-Z])", r"\1 \2", re.sub(r"\(.*\)|\[.*\]", " ", header))
    words = re.findall(r"[^\W\d_]+", fold(spaced))
    return [word for word in words if word not in word_list("headers")["filler"]]


@cache
def _roles() -> dict[str, str]:
    """Headers by their words joined and by their words sorted."""
    roles: dict[str, str] = {}
    for role, forms in word_list("headers").items():
        if role not in ("filler", "joiner", "other", "date", *EVENTS, *PARTS):
            for words in map(_words, forms):
                roles |= {"".join(words): role, " ".join(sorted(words)): role}
    for event in EVENTS:
        for part in ("date", *PARTS):
            for one in word_list("headers")[event]:
                for other in word_list("headers")[part]:
                    role = f"{event}_date" if part == "date" else f"{event} {part}"
                    for key in (one + other, other + one, f"{other}of{one}"):
                        roles.setdefault(key, role)
    return roles | {"birthday": "birth_date"}


def header_role(header: str) -> str | None:
    role = _plain_role(header) or _plain_role(_WRAPPER.sub("", header)) or _role_of_names(_words(header))
    unit = re.search(r"\((.+)\)", header)
    if role in ("place", "residence", "death_place") and unit and _plain_role(unit[1]) == "province":
        return "province"
    return role


def _role_of_names(words: list[str]) -> str | None:
    """`family names` is `family name`, and `surname forenames` is both parts in one cell."""
    if (role := _roles().get("".join(words).removesuffix("s"))) in (*_NAMES, "national_id"):
        return role
    for cut in range(1, len(words)):
        halves = {_roles().get("".join(half)) for half in (words[:cut], words[cut:])}
        if halves == {"family_name", "given_name"}:
            return "full_name"
    return None


def part_of_date(header: str) -> tuple[str, str] | None:
    """`event` and `year` of `event_year`."""
    words = _words(header)
    for part in PARTS:
        rest = [word for word in words if word not in word_list("headers")[part]]
        if len(rest) == len(words) - 1:
            return " ".join(rest), part
    return None


def _plain_role(header: str) -> str | None:
    if UNDER in header and (role := _role_in_group(header.split(UNDER))):
        return role
    words = _words(header)
    if "".join(words) not in _roles():
        words = [word for word in words if word not in word_list("headers")["joiner"]]
    if not words:
        return "record_id" if header == "#" else None
    if role := _roles().get("".join(words)) or _roles().get(" ".join(sorted(words))):
        return role
    kinds = {
        kind for kind in ("other", "date", *EVENTS, *PARTS) if set(words) & set(word_list("headers")[kind])
    }
    if "other" in kinds:
        return "other"
    if words[0] in word_list("headers")["age"] and unit_of_header(header):
        return "age"
    if "/" in header and len(words) == 2 and {header_role(word) for word in words} == {"province", "place"}:
        return "place"
    if not all(meanings("headers").get(word) or word == "و" for word in words):
        return None
    event = next((event for event in EVENTS if event in kinds), None)
    part = next((part for part in PARTS if part in kinds), None)
    if part and len(words) <= 2 and (event or len(words) == 1):
        return f"{event or 'death'} {part}"
    if "date" in kinds and (event or len(words) == 1):
        return f"{event or 'death'}_date"
    return f"{event}_date" if event and len(words) == 1 else None


def _role_in_group(labels: list[str]) -> str | None:
    """Of a column under a header of several rows: `Day` under `Date of birth`, `Name` under `Father`."""
    group, own = header_role(labels[-2]), header_role(labels[-1])
    part = next((part for part in PARTS if own == f"death {part}"), None)
    if part and group and group.endswith("_date"):
        return f"{group.removesuffix('_date')} {part}"
    if together := header_role(" ".join(labels[-2:])):
        return together
    of_someone_else = group in ("father_name", "mother_name", "spouse_name", "other")
    if of_someone_else or (group or "").startswith("extra "):
        return group if own in ("name", "full_name", "given_name") else "other"
    if group in ("residence", "death_place"):
        return group if own == "place" else own
    return own or (group if group == "cause" else None)


def _year_of(cell: str) -> int | None:
    date = split_date(cell)
    readings = date.readings.values() if date and date.shape not in ("number", "six_digits") else ()
    return next(
        (
            year
            for year, month, day in readings
            if (1200 < year < 2100 or has_year("buddhist", year)) and 0 < month <= 12 and day <= 31
        ),
        None,
    )


@dataclass(eq=False)
class Column:
    header: str
    cells: pa.Array
    sizes: list[int]  # rows from each of the register's files

    @cached_property
    def sample(self) -> list[str]:
        """Cells from all through the column that say something."""
        cells = self.cells.drop_null()
        spread = cells.take(to_arrow(np.arange(0, len(cells), len(cells) // _SAMPLE + 1)))
        return without_unknowns(spread).drop_null().to_pylist()

    def share(self, test: Callable[[str], object]) -> float:
        return sum(bool(test(cell)) for cell in self.sample) / max(len(self.sample), 1)

    @cached_property
    def variety(self) -> float:
        return len(set(self.sample)) / max(len(self.sample), 1)

    @cached_property
    def is_key(self) -> bool:
        """Whether it is nearly full, and no file repeats a value."""
        files = [
            self.cells.slice(end - size, size).drop_null()
            for end, size in zip(accumulate(self.sizes), self.sizes, strict=True)
        ]
        return self.cells.null_count <= 0.01 * len(self.cells) and all(
            len(pc.unique(cells)) == len(cells) for cells in files
        )

    @cached_property
    def holds_iranian_ids(self) -> bool:
        """One number in eleven passes the check by chance, and all of Brazil's codes of hospitals do."""
        if self.variety < 0.5 or self.share(lambda cell: len(cell) >= 8) < 0.8:
            return False
        valid = read_ids(self.cells.drop_null()[:_SAMPLE], "iran").columns["national_id_valid"].drop_null()
        return len(valid) >= max(len(self.sample) / 2, 3) and to_numpy(valid).mean() > 0.6

    @cached_property
    def id_scheme(self) -> str | None:
        """The country whose check most ids pass, and fail once a digit is changed."""
        if self.holds_iranian_ids:
            return IRAN
        ids = list(dict.fromkeys(map(fold, self.sample)))[:100]
        spoiled = [
            re.sub(r"\d(?=\D*\d\D*$)", lambda digit: str((int(digit[0]) + 1) % 10), text) for text in ids
        ]

        def passing(texts: list[str], country: str) -> float:
            return sum(map(bool, compact_ids(texts, country))) / len(texts)

        shares = {country: passing(ids, country) for country in countries()} if len(ids) >= 10 else {}
        fitting = [name for name, share in shares.items() if share > 0.6 and passing(spoiled, name) < 0.3]
        return max(fitting, key=lambda name: shares[name], default=None)

    @cached_property
    def years(self) -> list[int]:
        """The year of each cell that is a date with a month; none if the column is not of dates."""
        years = list(filter(None, map(_year_of, self.sample)))
        return years if len(years) > 0.8 * len(self.sample) else []

    @cached_property
    def holds_names(self) -> bool:
        wordy = self.share(lambda cell: len(cell) < 60 and not re.search(r"[\d@:/]", cell))
        return wordy > 0.95 and len(set(self.sample)) >= min(40, 0.6 * len(self.sample))

    @cached_property
    def sex_codes(self) -> dict[str, str] | None:
        """Of a column such as `male`, which holds 1 or 0."""
        sex = parse_sex(self.header) if len(self.header) > 2 else None
        if sex and set(self.sample) == {"0", "1"}:
            return {name: str(int(name == sex)) for name in ("male", "female")}
        return None

    @cached_property
    def holds_age_at_event(self) -> bool:
        """As under `age at disappearance`."""
        return (
            next(iter(_words(self.header)), "") in word_list("headers")["age"]
            and self.share(lambda cell: isinstance(parse_age(cell), float)) > 0.8
            and len(set(self.sample)) > 25  # more than there are groups of ages
        )

    def role_by_look(self) -> str | None:
        if not self.sample or any(_roles().get(word) in _RELATIVES for word in _words(self.header)):
            return None
        if self.sex_codes:
            return "sex"
        if self.holds_age_at_event:
            return "age"
        if (
            self.share(lambda cell: not cell.isdecimal() and parse_sex(cell)) > 0.9
            and len(set(self.sample)) > 1
        ):
            return "sex"
        if self.holds_iranian_ids:
            return "national_id"
        if self.years:
            low, high = np.quantile(self.years, [0.1, 0.9])
            return "birth_date" if high - low > 25 else "death_date"
        if self.is_key and self.share(lambda cell: re.search(r"\d", cell) and len(cell) < 40) == 1:
            return "record_id"
        if (
            self.share(lambda cell: is_code(parse_cause(cell))) > 0.9
            # Whole numbers may as well be codes of places, or months.
            and self.share(lambda cell: cell.removesuffix(".0").isdecimal()) < 0.9
            and len({cell[0] for cell in self.sample}) > 3
        ):
            return "cause"
        if self.share(lambda cell: cell.isdecimal() and len(cell) <= 3 and int(cell) <= 115) > 0.98:
            ages = [int(cell) for cell in self.sample if cell.isdecimal() and len(cell) <= 3]
            # Codes and days of the month do not rise towards old age.
            return "age" if len(set(ages)) > 30 and 55 < np.median(ages) < 90 else None
        if self.holds_names and self.variety > 0.6 and self.share(lambda cell: " " in cell) > 0.95:
            return "full_name"
        return None
