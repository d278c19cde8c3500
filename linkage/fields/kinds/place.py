"""The place, where no register gives it in parts."""

from dataclasses import dataclass
from typing import ClassVar, Self

from undercount.linkage.fields.source import Source
from undercount.linkage.fields.texts import TextComparison
from undercount.linkage.priors import Sharer


@dataclass(frozen=True, kw_only=True)
class Place(TextComparison):
    kind: ClassVar = "place"
    can_identify: ClassVar = False
    order: ClassVar = 60

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        plain = source.has("place") and not source.has("place_parts")
        return [cls.from_column("place", source.records["place"], source)] if plain else []

    @property
    def shared_by(self) -> Sharer:
        return Sharer.PLACE
