"""Keeps counts that are small enough to point to a person out of the report."""

from collections.abc import Iterable
from dataclasses import dataclass

from markupsafe import Markup

from undercount.audit.language import Language
from undercount.schemas.wording import Message


@dataclass(frozen=True)
class Shown:
    text: str
    size: float  # for a bar, which must give away no more than the text does


@dataclass(frozen=True)
class Disclosure:
    hide_below: int
    language: Language

    def hides(self, count: float) -> bool:
        return 0 < count < self.hide_below

    def count(self, count: int) -> str:
        return (
            f"<{self.language.number(self.hide_below)}" if self.hides(count) else self.language.number(count)
        )

    def parts(self, counts: Iterable[int]) -> list[Shown]:
        """Parts of a total. If one is hidden the rest are rounded, or subtraction would give it away."""
        exact = list(counts)
        if not any(map(self.hides, exact)):
            return [Shown(self.count(count), count) for count in exact]
        return [self._blurred(count) for count in exact]

    def _blurred(self, count: int) -> Shown:
        if count < self.hide_below:
            return Shown(self.count(count), self.hide_below / 2 if count else 0)
        rounded = (count + self.hide_below // 2) // self.hide_below * self.hide_below
        return Shown(f"≈{self.language.number(rounded)}", rounded)

    def message(self, text: str) -> Markup:
        if not isinstance(text, Message):
            return self.language.message(text)
        hidden = {
            name: Markup.escape(self.count(value))
            for name, value in text.values.items()
            if name.endswith("count") and self.hides(value)
        }
        return (
            self.language.say(text.template, **text.values | hidden)
            if hidden
            else self.language.message(text)
        )
