"""Causes of death, as codes of the ICD or words, and their broad groups."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pyarrow as pa

from undercount.linkage.registers.values.icd import Revision, codes_of, revision_of, revisions_in, sort_key
from undercount.linkage.registers.values.reading import Reading, spread
from undercount.linkage.registers.vocabulary import word_list
from undercount.schemas.arrays import distinct
from undercount.schemas.text import fold
from undercount.schemas.wording import Message

OWN_CODES = "codes of no known revision"
# An arrest is how everyone dies, not why. A stroke is looked for first, as it is also called an accident.
_BROADER = {"arrest": "ill-defined", "stroke": "circulatory"}
_RANGE = re.compile(r"([0-9a-z.]{3,7})(?: ?- ?([0-9a-z.]{3,7}))?")


class CauseGroups:
    """Groups, each a list of codes, ranges of them, and beginnings of words. The first to fit wins."""

    def __init__(self, groups: Mapping[str, Sequence[str]]) -> None:
        self._ranges: list[tuple[str, Revision, str, str]] = []
        self._words: list[tuple[str, re.Pattern[str]]] = []
        for group, entries in groups.items():
            words = []
            for entry in filter(None, map(fold, entries)):
                ranges = _ranges(entry)
                self._ranges += [(group, *one) for one in ranges]
                if not ranges or entry[0].isdecimal():  # a number may be an office's own code
                    words.append(re.escape(entry) + (r"\b" if entry[-1].isdigit() else ""))
            if words:
                self._words.append((group, re.compile(rf"\b(?:{'|'.join(words)})")))
        self.revisions = {revision for _, revision, _, _ in self._ranges}

    def group_of(self, cause: str) -> str | None:
        """`cause` is as records hold it."""
        if not (revision := revision_of(cause)):
            return self.group_of_words(cause)
        code = sort_key(cause)
        return next(
            (
                group
                for group, own, low, high in self._ranges
                if own == revision and low <= code and code[: len(high)] <= high
            ),
            None,
        )

    def group_of_words(self, text: str) -> str | None:
        return next((group for group, words in self._words if words.search(text)), None)


def _ranges(entry: str) -> list[tuple[Revision, str, str]]:
    """Under each revision that both ends fit; `icd9 v27.1` is of the ninth alone."""
    ends = _RANGE.fullmatch(entry.removeprefix("icd9 "))
    low, high = (codes_of(end) for end in (ends[1], ends[2] or ends[1])) if ends else ({}, {})
    revisions = low.keys() & high.keys()
    if entry.startswith(("icd9 ", "v")):
        revisions &= {9} if entry.startswith("icd9 ") else {10}
    return [(revision, sort_key(low[revision]), sort_key(high[revision])) for revision in sorted(revisions)]


@cache
def standard_groups() -> CauseGroups:
    return CauseGroups(word_list("causes"))


def is_code(cause: str) -> bool:
    return revision_of(cause) is not None


def parse_cause(text: str) -> str:
    """One cause, with no column to go by: a code such as I21.9, or else the folded words."""
    text = fold(text)
    codes = codes_of(text)
    return text if text.isdecimal() else codes.get(10) or next(iter(codes.values()), text)


def read_causes(
    column: pa.Array, own_groups: Mapping[str, Sequence[str]], stated: Revision | None = None
) -> Reading:
    typed, rows = distinct(column)
    texts, counts = [fold(text) for text in typed], np.bincount(rows, minlength=len(typed))
    readings = [codes_of(text) for text in texts]
    reading = Reading({})
    order = _preference(readings, counts, stated, reading)
    revisions = [next((revision for revision in order if revision in codes), None) for codes in readings]
    causes = [
        codes[revision] if revision else text or None
        for codes, revision, text in zip(readings, revisions, texts, strict=True)
    ]
    forms = [
        f"ICD-{revision}" if revision else OWN_CODES if re.fullmatch(r"\S*\d\S*", text) else "words"
        for revision, text in zip(revisions, texts, strict=True)
    ]
    groups = CauseGroups(own_groups) if own_groups else standard_groups()
    names: list[str | None] = []
    used: Counter[str] = Counter()
    for cause, form, revision, count in zip(causes, forms, revisions, counts.tolist(), strict=True):
        name = cause and (groups.group_of(cause) if revision else groups.group_of_words(cause))
        if own_groups:
            names.append(cause and (name or "other"))
        else:
            names.append(
                None if not cause or form == OWN_CODES else _BROADER.get(name or "", name or "other")
            )
        used[form] += count * bool(cause)
    main = [form for form, count in used.most_common() if count > 0.05 * used.total()]
    reading.columns = {"cause": spread(causes, rows), "cause_group": spread(names, rows)}
    reading.understood["written_as"] = " and ".join(main) or "words"
    if OWN_CODES in main and not own_groups:
        reading.notes.append(
            Message(
                "{count} [count: cause is a code|causes are codes] of no revision of the ICD that is "
                "recognised, and [count: has|have] no group. Set `icd`, or give `cause_groups`.",
                count=used[OWN_CODES],
            )
        )
    for revision in order:
        if f"ICD-{revision}" in main and groups.revisions and revision not in groups.revisions:
            reading.notes.append(
                Message(
                    "The causes are {revision}, but `cause_groups` lists no such code, so all are `other`.",
                    revision=f"ICD-{revision}",
                )
            )
    return reading


def _preference(
    readings: list[dict[Revision, str]], counts: np.ndarray, stated: Revision | None, reading: Reading
) -> list[Revision]:
    """The revisions to try on each code, in order. E880 is a fall in the ninth, and E88.0 in the tenth."""
    if stated:
        return [stated, *(revision for revision in (10, 11) if revision != stated)]
    sure = revisions_in(readings, counts)
    either = [
        (codes, count) for codes, count in zip(readings, counts.tolist(), strict=True) if len(codes) > 1
    ]
    injuries = sum(count for codes, count in either if codes[9][0] == "E")
    # No register is all of rare metabolic diseases, but many are all of injuries.
    ninth = sure[9] > sure[10] or (not sure[10] and injuries > max(counts.sum() / 2, 2))
    if either and (min(sure[9], sure[10]) > 0.05 * sure.total() or (injuries and not sure[9] + sure[10])):
        reading.notes.append(
            Message(
                "{count} [count: cause|causes] could be ICD-9 or ICD-10, and [count: is|are] read as "
                "{revision}. If not, set `icd`.",
                count=sum(count for _, count in either),
                revision="ICD-9" if ninth else "ICD-10",
            )
        )
    return [9, 10, 11] if ninth else [10, 11, 9] if sure[9] else [10, 11]
