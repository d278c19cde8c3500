"""Free text: the cause of death, and any extra column that is given no other kind."""

from dataclasses import dataclass
from typing import ClassVar, Self

from undercount.linkage.fields.source import Source
from undercount.linkage.fields.texts import TextComparison
from undercount.linkage.priors import Sharer


@dataclass(frozen=True, kw_only=True)
class Text(TextComparison):
    kind: ClassVar = "text"
    for_extras: ClassVar = True


@dataclass(frozen=True, kw_only=True)
class Cause(TextComparison):
    kind: ClassVar = "cause"
    can_identify: ClassVar = False
    order: ClassVar = 70

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        return [cls.from_column("cause", source.records["cause"], source)] if source.has("cause") else []

    @property
    def shared_by(self) -> Sharer:
        return Sharer.NOBODY
