"""Gives every record its name in parts, as codes into one list of distinct names."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from rapidfuzz.distance import OSA
from rapidfuzz.process import cdist

from undercount.linkage.names.scripts import to_arabic_script
from undercount.linkage.names.sounds import is_arabic_script
from undercount.linkage.names.splitting import NameRoles
from undercount.linkage.names.words import UNKNOWN, Units, WordLists, join_suffixes
from undercount.schemas.arrays import distinct, to_numpy
from undercount.schemas.records import NAME_FIELDS

PARTS = ("given_name", "father_name", "grandfather_name", "family_name")
_SURELY_SWAPPED = 30.0  # odds from usage, at which given and family name are put back


@dataclass(frozen=True)
class NameParts:
    names: list[Units]  # distinct once joined, in sorted order
    codes: dict[str, NDArray[np.int32]]  # by part, per record; -1 where missing


@dataclass
class _Column:
    names: list[Units]
    codes: NDArray[np.int32]  # per record

    def counted(self, chosen: NDArray[np.bool_] | None = None) -> list[tuple[Units, int]]:
        codes = self.codes if chosen is None else self.codes[chosen]
        counts = np.bincount(codes, minlength=len(self.names)).tolist()
        return [(units, count) for units, count in zip(self.names, counts, strict=True) if count and units]


def name_parts(records: pa.Table, lists: WordLists) -> NameParts:
    columns = {field: _read(records[field], field, lists) for field in NAME_FIELDS}
    _join_misspelt_suffixes(columns, lists)
    _bring_into_one_script(list(columns.values()))
    numbers: dict[Units, int] = {(): -1}

    def numbered(names: list[Units]) -> NDArray[np.int32]:
        return np.array([numbers.setdefault(units, len(numbers) - 1) for units in names], np.int32)

    codes = {part: np.full(len(records), -1, np.int32) for part in PARTS}
    for part in ("given_name", "father_name", "family_name"):
        known = [() if units[:1] == (UNKNOWN,) else units for units in columns[part].names]
        codes[part] = numbered(known)[columns[part].codes]

    full = columns["full_name"]
    given = columns["given_name"].counted() + columns["father_name"].counted()
    roles = NameRoles(given, columns["family_name"].counted(), full.counted(), lists.culture)
    register = to_numpy(records["register"])
    named = np.array([bool(units) for units in full.names], bool)[full.codes]
    unsplit = named & ((codes["given_name"] < 0) | (codes["family_name"] < 0))
    for index in np.unique(register[unsplit]):
        rows = unsplit & (register == index)
        chain = roles.are_chains(full.counted(rows))
        used, inverse = np.unique(full.codes[rows], return_inverse=True)
        parts = [roles.split(full.names[code], chain=chain) for code in used.tolist()]
        for position, part in enumerate(PARTS):
            found = numbered([name[position] for name in parts])[inverse]
            codes[part][rows] = np.where(codes[part][rows] < 0, found, codes[part][rows])

    names, renumbered = _merge_spacings(list(numbers)[1:])
    codes = {part: renumbered[code] for part, code in codes.items()}
    _put_back_swapped(codes["given_name"], codes["family_name"], len(names))
    return NameParts(names, codes)


def _read(column: pa.ChunkedArray, field: str, lists: WordLists) -> _Column:
    texts, codes = distinct(column)
    if field == "full_name":  # "Family, Given"
        texts = [" ".join(text.replace("،", ",").split(",")[::-1]) for text in texts]
    return _Column([lists.units(text, titled=field != "family_name") for text in texts], codes)


def _join_misspelt_suffixes(columns: dict[str, _Column], lists: WordLists) -> None:
    """A word a letter away from a suffix is one, unless it is also seen to start a name."""
    leading = {name[0] for column in columns.values() for name in column.names if name}
    later = list(
        {unit for column in columns.values() for name in column.names for unit in name[1:]} - leading
    )
    suffixes = [suffix for suffix in lists.suffixes if len(suffix) >= 3]
    near = cdist(suffixes, later, scorer=OSA.distance, score_cutoff=1, dtype=np.uint8).min(axis=0) <= 1
    misspelt = {later[index] for index in np.flatnonzero(near)}
    for field, column in columns.items():
        kept = 2 if field == "full_name" else 1
        for index, name in enumerate(column.names):
            if not misspelt.isdisjoint(name):
                column.names[index] = name[: kept - 1] + tuple(join_suffixes(name[kept - 1 :], misspelt))


def _bring_into_one_script(columns: list[_Column]) -> None:
    units = {unit for column in columns for name in column.names for unit in name if len(unit) > 1}
    arabic = set(filter(is_arabic_script, units))
    latin = sorted(unit for unit in units if unit.isascii())
    if not arabic or not latin:
        return
    counts: Counter[str] = Counter()
    for column in columns:
        for name, count in column.counted():
            for unit in arabic.intersection(name):
                counts[unit] += count
            if len(name) == 2 and column is not columns[NAME_FIELDS.index("full_name")] and name[0] in arabic:
                counts["".join(name)] += count
    found = to_arabic_script(latin, counts)
    for column in columns:
        column.names = [tuple([found.get(unit, unit) for unit in name]) for name in column.names]


def _merge_spacings(names: list[Units]) -> tuple[list[Units], NDArray[np.int32]]:
    """Names that differ only in their spaces become one, divided where the parts are best known."""
    joined = ["".join(units) for units in names]
    seen = Counter(unit for units in names for unit in units)
    spacings: dict[str, list[Units]] = defaultdict(list)
    for text, units in zip(joined, names, strict=True):
        spacings[text].append(units)

    def merit(units: Units) -> tuple[float, Units]:
        # Parts that stand in no other name come from a stray space.
        return (min(seen[unit] for unit in units) if len(units) > 1 else 1.5), units

    position = {text: index for index, text in enumerate(sorted(spacings))}
    chosen = [
        max(spacings[text], key=merit) if len(spacings[text]) > 1 else spacings[text][0] for text in position
    ]
    return chosen, np.array([*map(position.__getitem__, joined), -1], np.int32)


def _put_back_swapped(given: NDArray[np.int32], family: NDArray[np.int32], size: int) -> None:
    as_given = np.bincount(given[given >= 0], minlength=size) + 0.5
    as_family = np.bincount(family[family >= 0], minlength=size) + 0.5
    rows = np.flatnonzero((given >= 0) & (family >= 0))
    first, last = given[rows], family[rows]
    odds = as_family[first] * as_given[last] / ((as_given[first] - 1) * (as_family[last] - 1))
    rows = rows[odds > _SURELY_SWAPPED]
    given[rows], family[rows] = family[rows], given[rows]
