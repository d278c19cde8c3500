"""Which of the tables in a workbook, page or database is meant."""

from collections.abc import Callable

from undercount.linkage.registers.formats.grid import Options
from undercount.schemas.errors import InputError
from undercount.schemas.text import squeeze


class SeveralTables(InputError):
    """The file holds more than one table that could be meant."""

    setting: str
    names: list[str]


def choose_tables(
    names: list[str],
    asked: tuple[str, ...],
    top: Callable[[str], list[str]],
    options: Options,
    setting: str,
    source: str,
) -> list[str]:
    """The tables asked for, or else the one whose top cells hold the most of the expected headers."""
    listed = ", ".join(names)
    if asked == ("*",):
        return [name for name in names if top(name)]
    chosen = []
    for wish in asked:
        same = [name for name in names if name == wish] or [
            name for name in names if squeeze(name) == squeeze(wish)
        ]
        if not same and setting == "sheet" and wish.isdecimal() and 1 <= int(wish) <= len(names):
            same = [names[int(wish) - 1]]
        if not same:
            raise InputError(
                f"there is no {setting} `{wish}`", f"Set `{setting}` to one of: {listed}.", source
            )
        chosen.append(same[0])
    if chosen or len(names) == 1:
        return chosen or names
    wanted = set(map(squeeze, options.expect))
    scores = {name: len(wanted & set(map(squeeze, cells))) for name in names if (cells := top(name))}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if not best:
        raise InputError(f"no {setting} holds anything", "Export the table again.", source)
    if len(best) > 1:
        every = ", or `sheet: '*'` to read them all as one" if setting == "sheet" else ""
        error = SeveralTables(
            f"more than one {setting} could be meant: {', '.join(best)}",
            f"Give the register `{setting}: {best[0]}`{every}. Outside a study, "
            f"write FILE#{setting.upper()}.",
            source,
        )
        error.setting, error.names = setting, best
        raise error
    return best
