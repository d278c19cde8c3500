"""How work that can be done side by side is handed out."""

from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")


class Each(Protocol):
    """Gives the results in the order of the parts."""

    def __call__(self, work: Callable[[Part], Result], parts: Iterable[Part], /) -> list[Result]: ...


def in_turn(work: Callable[[Part], Result], parts: Iterable[Part]) -> list[Result]:
    return list(map(work, parts))
