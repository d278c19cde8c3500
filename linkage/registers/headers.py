"""Finds a header however it was typed."""

from collections.abc import Sequence

from undercount.schemas.text import fold, squeeze


def matching_headers(headers: Sequence[str], name: str) -> list[str]:
    """The headers that are nearest to being `name`: exactly, or but for case, letter form and spacing."""
    for key in (str, fold, squeeze):
        wanted = key(name)
        if wanted and (found := [header for header in headers if key(header) == wanted]):
            return found
    return []


def find_header(headers: Sequence[str], *names: str) -> str | None:
    """The header that is the first of `names` to be there."""
    return next((found[0] for name in names if (found := matching_headers(headers, name))), None)
