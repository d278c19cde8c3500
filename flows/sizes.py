"""Amounts of memory, as people write them."""

import re

from undercount.schemas.errors import InputError

LEAST_MEMORY = 200_000_000


def read_memory_limit(text: str | int | None) -> int | None:
    """Bytes, from `2GB`, `1.5 GiB` or `800M`, or a bare number of them."""
    if not text:
        return None
    written = re.fullmatch(r"(\d+(?:\.\d+)?) *(?:([kmgt])(i)?)?b?", str(text).strip().lower())
    if written:
        number, prefix, binary = written.groups()
        size = int(float(number) * (1024 if binary else 1000) ** " kmgt".index(prefix or " "))
        if size >= LEAST_MEMORY:
            return size
    raise InputError(f"`{text}` will not do as a memory limit", "Give 200MB or more, such as 800MB or 2GB.")
