"""Codes of the ninth, tenth and eleventh revisions of the ICD, and which of them a column is in."""

import re
from collections import Counter

import numpy as np

Revision = int
_LABEL = r"[*†+]?(?:$|[ :-]+[^\W\d]|[&/])"
_FORMS = {
    9: re.compile(
        r"(?:n?([0-9]{3})|(e[89][0-9]{2}|v[0-9]{2})|([0-9]{1,2})(?=[.,][0-9]))(?:[.,]?([0-9]{1,2})|\.?x|\.-?)?"
        + _LABEL
    ),
    10: re.compile(r"([a-z][0-9]{2})(?:[.,]?([0-9]{1,2})|\.?x|\.-?)?" + _LABEL),
    11: re.compile(r"([1-9a-hj-np-s][a-hj-np-z][0-9][0-9a-hj-np-z])(?:\.?([0-9a-hj-np-z]{1,2}))?" + _LABEL),
}
# ICD-10 has no such codes, or keeps them for the rarest diseases.
_ONLY_NINTH = re.compile(r"e(8[12][0-9]|9[0-9]{2}|8[0-9]{2}[.,])|n[89][0-9]{2}[.,]")
_AS_NUMBER = re.compile(r"([1-9])(?:[.,]0*)?e\+([0-9]{2})")  # what a spreadsheet makes of 2E10
# Most deaths anywhere fall under these, where an office's own numbers would do so one time in fifteen.
_COMMON_NINTH = re.compile(
    r"00[89]|01[01]|038|042|15[0-7]|162|174|185|199|250|40[0-4]|41[0-4]|42[5-9]|43[0-8]|440|48[56]|49[0-6]"
    r"|571|58[4-6]|76[589]|770|79[7-9]|80[0-4]|85[0-4]"
)
_NINTH_V = " (ICD-9)"  # V01 to V91 are codes of both
_WRITTEN = {
    9: re.compile(r"([0-9]{3}|E[89][0-9]{2})(\.[0-9]+)?|V[0-9.]+ \(ICD-9\)"),
    10: re.compile(r"[A-Z][0-9]{2}(\.[0-9]+)?"),
    11: re.compile(r"[0-9A-Z][A-Z][0-9][0-9A-Z](\.[0-9A-Z]+)?"),
}


def codes_of(text: str) -> dict[Revision, str]:
    """The code that a folded text is under each revision that it fits: 410.9, E812, I21.9, BA41.Z."""
    if number := _AS_NUMBER.fullmatch(text):
        text = f"{number[1]}e{number[2]}"
    codes = {}
    for revision, form in _FORMS.items():
        if code := form.match(text):
            category, detail = next(filter(None, code.groups())).zfill(3), code.groups()[-1]
            codes[revision] = (f"{category}.{detail}" if detail else category).upper()
    if codes.get(9, "").startswith("V"):
        codes[9] += _NINTH_V
    if 9 in codes and text[0] == "n" and text[1] not in "89":
        del codes[9]
    return {9: codes[9]} if 9 in codes and _ONLY_NINTH.match(text) else codes


def revision_of(cause: str) -> Revision | None:
    """Of a cause as records hold it."""
    return next((revision for revision, form in _WRITTEN.items() if form.fullmatch(cause)), None)


def category(cause: str) -> str:
    """Offices code to different depths, so I21 and I21.9 are one cause."""
    return cause.partition(".")[0] if revision_of(cause) else cause


def sort_key(code: str) -> str:
    return code.removesuffix(_NINTH_V).lower().replace(".", "")


def revisions_in(codes: list[dict[Revision, str]], counts: np.ndarray) -> Counter[Revision]:
    """How many cells can only be of each revision. Bare numbers count if they are the usual causes."""
    sure: Counter[Revision] = Counter()
    numbers = common = 0
    for code, count in zip(codes, counts.tolist(), strict=True):
        if list(code) == [9] and code[9][0].isdecimal():
            numbers += count
            common += count * bool(_COMMON_NINTH.match(code[9]))
        elif len(code) == 1:
            sure[next(iter(code))] += count
    if sure[9] or common > 0.25 * numbers:
        sure[9] += numbers
    return +sure
