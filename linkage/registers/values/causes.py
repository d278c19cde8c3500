"""Causes of death, as ICD-10 codes or words, and their broad groups."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

import pyarrow as pa

from undercount.linkage.registers.values.reading import Reading, spread
from undercount.linkage.registers.vocabulary import word_list
from undercount.schemas.arrays import distinct
from undercount.schemas.text import fold

# An arrest is how everyone dies, not why. A stroke is looked for first, as it is also called an accident.
_BROADER = {"arrest": "ill-defined", "stroke": "circulatory"}
_CODE = re.compile(r"([a-z][0-9]{2})(?:[.,]?([0-9]{1,2})|\.?x|\.-?)?[*†+]?(?:$|[ :-]+[^\W\d])")
_RANGE = re.compile(r"([a-z][0-9]{2}(?:\.?[0-9]+)?)(?: ?- ?([a-z][0-9]{2}(?:\.?[0-9]+)?))?")


class CauseGroups:
    """Groups, each a list of ICD-10 codes, ranges of them, and beginnings of words. The first to fit wins."""

    def __init__(self, groups: Mapping[str, Sequence[str]]) -> None:
        self._ranges: list[tuple[str, str, str]] = []
        self._words: list[tuple[str, re.Pattern[str]]] = []
        for group, entries in groups.items():
            words = []
            for entry in filter(None, map(fold, entries)):
                if codes := _RANGE.fullmatch(entry):
                    self._ranges.append(
                        (group, codes[1].replace(".", ""), (codes[2] or codes[1]).replace(".", ""))
                    )
                else:
                    words.append(re.escape(entry) + (r"\b" if entry[-1].isdigit() else ""))
            if words:
                self._words.append((group, re.compile(rf"\b(?:{'|'.join(words)})")))

    def group_of(self, cause: str) -> str | None:
        """`cause` is as `parse_cause` gives it."""
        if is_code(cause):
            code = cause.lower().replace(".", "")
            return next(
                (group for group, low, high in self._ranges if low <= code and code[: len(high)] <= high),
                None,
            )
        return next((group for group, words in self._words if words.search(cause)), None)


@cache
def standard_groups() -> CauseGroups:
    return CauseGroups(word_list("causes"))


def is_code(cause: str) -> bool:
    return cause[:1].isupper()


def parse_cause(text: str) -> str:
    """An ICD-10 code in the form I21.9, or else the folded words."""
    text = fold(text)
    code = _CODE.match(text)
    return (f"{code[1]}.{code[2]}" if code[2] else code[1]).upper() if code else text


def read_causes(column: pa.Array, own_groups: Mapping[str, Sequence[str]]) -> Reading:
    texts, codes = distinct(column)
    causes = [parse_cause(text) or None for text in texts]
    groups = CauseGroups(own_groups) if own_groups else standard_groups()
    renamed = {} if own_groups else _BROADER
    named = [cause and (groups.group_of(cause) or "other") for cause in causes]
    coded = sum(is_code(cause) for cause in causes if cause)
    return Reading(
        {
            "cause": spread(causes, codes),
            "cause_group": spread([name and renamed.get(name, name) for name in named], codes),
        },
        understood={"written_as": "ICD-10" if 2 * coded > sum(map(bool, causes)) else "words"},
    )
