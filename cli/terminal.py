"""How the commands print. Users' text is never markup, and cannot steer the terminal."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from undercount.schemas.percentages import percent_range

NOTHING = "-"
# Control characters, line separators, and the marks that turn the direction of what follows.
STEERING = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def console(stderr: bool = False, least_width: int = 0) -> Console:
    terminal = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if least_width > terminal.width:
        terminal.width = least_width
    return terminal


def plain(text: str, style: str = "") -> Text:
    return Text(STEERING.sub(" ", text), style)


def say(text: str = "", style: str = "", indent: int = 0, stderr: bool = False) -> None:
    """One line, never folded, so that a path or a command in it can be copied."""
    console(stderr).print(plain(" " * indent + text, style), soft_wrap=True)


def heading(title: str, style: str = "bold") -> None:
    say()
    say(title, style)


def table(headers: Sequence[str], rows: Iterable[Sequence[str | Text]], words: int = 1) -> Table:
    """The first `words` columns are set to the left, and the figures after them to the right."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        grid.add_column(plain(header), justify="left" if position < words else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(cell if isinstance(cell, Text) else plain(cell) for cell in row))
    return grid


def print_table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[str | Text]], words: int = 1
) -> None:
    say()
    if title:
        say(title, "bold")
    console().print(table(headers, rows, words))


def figure(value: float | None, form: str = ",.0f") -> str:
    # A hair is added so that 1382.5 prints as 1,383, as people round it.
    return NOTHING if value is None else format(value * (1 + 1e-9), form)


def span(interval: Sequence[float | None] | None, form: str = ",.0f") -> str:
    if not interval or interval[0] is None:
        return NOTHING
    if form == ".1%" and interval[1] is not None:
        return percent_range((interval[0], interval[1]))
    low, high = (figure(limit, form) for limit in interval)
    return f"{low} or more" if interval[1] is None else f"{low} to {high}"
