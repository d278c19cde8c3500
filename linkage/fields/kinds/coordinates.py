"""A point on the earth, as latitude and longitude in an extra column. Nearness counts."""

import re
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import (
    NOT_COMPARED,
    Comparison,
    Level,
    Outcome,
    Outcomes,
    Rows,
    frequency_table,
    people_by_value,
)
from undercount.linkage.fields.hashing import mixed
from undercount.linkage.fields.screen_words import Screened, pack_codes
from undercount.linkage.fields.source import Source
from undercount.linkage.fields.values import rank_of, sorted_codes
from undercount.linkage.priors import Sharer

_EARTH_KM = 6371
# A house, a village, a town, a district, a province.
_RADII_KM = {"spot": 0.1, "1_km": 1, "5_km": 5, "25_km": 25, "100_km": 100}
_SHARED_CELL, _BLOCKED_CELL = 1, 2  # positions among those radii
_DEGREES = r"([-+]?\d+(?:[.,]\d+)?) ?°? ?([nsew]?)"
_POINT = re.compile(rf"\(?{_DEGREES}(?: ?[;/] ?|, | |,(?=[-+]?\d+\.)){_DEGREES}\)?")


@dataclass(frozen=True, kw_only=True)
class Coordinates(Comparison):
    """A term is a cell of a grid, of which there is one for each radius."""

    kind: ClassVar = "coordinates"
    can_identify: ClassVar = False
    for_extras: ClassVar = True
    levels: ClassVar = (
        NOT_COMPARED,
        Level("spot", "within 100 metres", 0.4, alike=True),
        Level("1_km", "within 1 km", 0.25, alike=True),
        Level("5_km", "within 5 km", 0.2, alike=True),
        Level("25_km", "within 25 km", 0.1, alike=True),
        Level("100_km", "within 100 km", 0.03),
        Level("different", "different", 0.02, contradicts=True),
    )

    points: NDArray[np.float32]  # (record, 3): kilometres from the earth's centre
    cells: NDArray[np.int32]  # (radius, record), numbered through all the grids; -1 where missing

    @classmethod
    def parse(cls, text: str) -> str | None:
        if not (found := _POINT.fullmatch(text.replace("−", "-").replace("٫", "."))):
            return None
        latitude, longitude = (
            float(found[at].replace(",", ".")) * (-1 if found[at + 1] in ("s", "w") else 1) for at in (1, 3)
        )
        if found[2] in ("e", "w"):
            latitude, longitude = longitude, latitude
        real = abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude)  # 0, 0 is a filler
        return f"{latitude:.5f} {longitude:.5f}" if real else None

    @classmethod
    def from_column(cls, name: str, column: pa.ChunkedArray, source: Source) -> Self:
        values, code = sorted_codes(column)
        north, east = np.radians(np.array([text.split() for text in values], float)).T
        points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)
        cells, taken = [], 0
        for radius in _RADII_KM.values():
            corner = np.floor(np.stack([north, east * np.cos(north.round(1))]) * _EARTH_KM / (2 * radius))
            distinct, cell = np.unique(mixed(corner.astype(np.int64)), return_inverse=True)
            cells.append(np.where(code >= 0, taken + cell[code], -1).astype(np.int32))
            taken += len(distinct)
        return cls(
            name=name,
            rank=rank_of(code),
            key=cells[_SHARED_CELL],
            points=(_EARTH_KM * points).astype(np.float32)[code],
            cells=np.stack(cells),
        ).measured(source)

    def compare(self, left: Rows, right: Rows) -> Outcome:
        known = (self.key[left] >= 0) & (self.key[right] >= 0)
        km = np.linalg.norm(self.points[left] - self.points[right], axis=1)
        outcomes = Outcomes(self, len(left))
        for cells, (level, radius) in zip(self.cells, _RADII_KM.items(), strict=True):
            records = np.bincount(cells + 1)
            a, b = cells[left], cells[right]
            outcomes.add(level, known & (km <= radius), np.where(records[a + 1] >= records[b + 1], a, b))
        outcomes.add("different", known)
        return outcomes.result()

    def frequencies(self, person: Rows) -> NDArray[np.float32]:
        people = [people_by_value(cells, person, self.cells.max() + 1) for cells in self.cells]
        return frequency_table(np.maximum(np.sum(people, axis=0), 1) / (people[0].sum() + 1))

    def blocking_keys(self) -> dict[str, np.ndarray]:
        return {self.name: self.cells[_BLOCKED_CELL]}

    def screened(self) -> Screened:
        return pack_codes(self.cells[_BLOCKED_CELL])

    @property
    def shared_by(self) -> Sharer:
        return Sharer.PLACE
