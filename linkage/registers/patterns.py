"""Patterns for the several files of one register."""

import os
import re

_CHOICE = re.compile(r"\{([^{}]*,[^{}]*)\}")
_MOST = 10_000  # names; braces within braces multiply


def alternatives(pattern: str) -> list[str]:
    """`deaths-{2015,2016}.csv` as the two names."""
    done: list[str] = []
    waiting = [pattern]
    while waiting and len(done) + len(waiting) < _MOST:
        text = waiting.pop(0)
        if choice := _CHOICE.search(text):
            waiting += [text[: choice.start()] + part + text[choice.end() :] for part in choice[1].split(",")]
        else:
            done.append(text)
    return done + waiting


def patterns_for(names: list[str]) -> list[str]:
    """A pattern that would take next year's file too, and one for just these."""
    start = re.sub(r"[^\W_]+$", "", os.path.commonprefix(names))  # noqa: RUF071
    end = re.sub(r"^[^\W_]+", "", os.path.commonprefix([name[len(start) :][::-1] for name in names])[::-1])  # noqa: RUF071
    middles = [re.sub("[,{}[]", "?", name[len(start) : len(name) - len(end)]) for name in names]
    return [f"{start}*{end}", f"{start}{{{','.join(middles)}}}{end}"]
