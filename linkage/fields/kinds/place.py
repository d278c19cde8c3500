"""The place, where no register gives it in parts."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.source import Source
from undercount.linkage.fields.texts import TextComparison
from undercount.linkage.priors import Sharer


@dataclass(frozen=True, kw_only=True)
class Place(TextComparison):
    kind: ClassVar = "place"
    order: ClassVar = 60

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        plain = source.has("place") and not source.has("place_parts")
        return [cls.from_column("place", source.records["place"], source)] if plain else []

    @property
    def shared_by(self) -> Sharer:
        return Sharer.PLACE

    def identifies(self) -> NDArray[np.bool_]:
        return np.zeros(len(self.rank), bool)
