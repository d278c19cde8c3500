"""The word lists in `words/`. A line is `meaning: form, form, ...`; a meaning may take several lines."""

from functools import cache
from pathlib import Path

from undercount.schemas.text import fold, squeeze


@cache
def word_list(name: str) -> dict[str, list[str]]:
    """Each meaning with its forms, folded."""
    forms: dict[str, list[str]] = {}
    for line in (Path(__file__).parent / "words" / f"{name}.txt").read_text("utf-8").splitlines():
        if line and not line.startswith("#"):
            meaning, _, words = line.partition(":")
            forms.setdefault(meaning, []).extend(fold(word) for word in words.split(","))
    return forms


@cache
def meanings(name: str) -> dict[str, str]:
    """Each form, squeezed, with its meaning."""
    return {
        squeeze(form): meaning
        for meaning, forms in word_list(name).items()
        for form in forms
        if squeeze(form)
    }
