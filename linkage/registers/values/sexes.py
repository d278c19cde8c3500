"""Sex in words, letters or codes."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from undercount.linkage.registers.values.reading import Reading, spread
from undercount.linkage.registers.vocabulary import meanings
from undercount.schemas.arrays import distinct
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold_code, squeeze
from undercount.schemas.wording import Message

NOT_A_SEX = "not a sex"
_SETTING = "Say which is which in the register, as in `sex_codes: {male: 1, female: 0}`."
# Initials, the man's first, that mean something only as a column's two commonest values. N, B and D could
# also be "not known" and the like, so they have to be common.
_PAIRS = (
    ("e", "k"),
    ("m", "k"),
    ("m", "z"),
    ("l", "p"),
    ("m", "n"),
    ("f", "n"),
    ("ferfi", "no"),
    ("u", "d"),
    ("h", "d"),
    ("l", "b"),
)
_SIGNS = {"♂": "male", "♀": "female"}


def _key(text: str) -> str:
    code = fold_code(text)
    return _SIGNS.get(code) or squeeze(code)


def parse_sex(text: str) -> str | None:
    """One value, with no column to go by: M is male, and 1 and 2 are as in ISO 5218."""
    sex = _meaning(_key(text), {"m": "male", "م": "male", "1": "male", "2": "female"})
    return sex if sex in ("male", "female") else None


def _meaning(key: str, codes: Mapping[str, str]) -> str | None:
    words = meanings("sexes")
    # A code with its label, such as "1 - Male", goes by the label.
    return codes.get(key) or words.get(key) or (words.get(key.strip("0123456789")) if len(key) > 2 else None)


def read_sexes(
    column: pa.Array, stated: Mapping[str, tuple[str, ...]] | None = None, header: str = ""
) -> Reading:
    texts, codes = distinct(column)
    keys = [_key(text) for text in texts]
    counts: Counter[str] = Counter()
    for key, count in zip(keys, np.bincount(codes, minlength=len(keys)).tolist(), strict=True):
        counts[key] += count * bool(key)
    reading = Reading({}, remedy=f"Check that this is the right column. {_SETTING}")
    own = {_key(code): sex for sex, forms in (stated or {}).items() for code in forms}
    local = (
        _letters(counts, header, reading)
        | ({} if any(map(str.isdecimal, own)) else _numbers(counts, reading))
        | own
    )
    sexes = [_meaning(key, local) if key else "unknown" for key in keys]
    reading.columns["sex"] = spread([sex if sex != "unknown" else None for sex in sexes], codes)
    reading.unreadable[NOT_A_SEX] = np.array([sex is None for sex in sexes], bool)[codes]
    reading.understood = {
        sex: sorted({key for key, meant in zip(keys, sexes, strict=True) if meant == sex})
        for sex in ("male", "female")
    }
    return reading


def _letters(counts: Counter[str], header: str, reading: Reading) -> dict[str, str]:
    """M is masculino beside F, but mujer beside H or V; م is مرد beside ز, but مؤنث beside ذ."""
    hombre, female = counts["h"] + counts["v"], counts["f"] + counts["w"]
    pair = {key for key, count in counts.most_common(2) if count}
    for male, woman in _PAIRS:
        if pair == {male, woman} and (
            woman not in ("n", "b", "d") or min(map(counts.__getitem__, pair)) > 0.2 * counts.total()
        ):
            return {male: "male", woman: "female"}
    if pair == {"m", "v"} and not counts["h"]:
        if re.search("gesla(cht|g)", header.lower()):
            return {"m": "male", "v": "female"}
        if "sexo" not in header.lower():
            reading.notes.append(Message("V is read as male and M as female. If not, set `sex_codes`."))
    if counts["m"] and min(hombre, female) > max(0.1 * counts["m"], 1):
        raise InputError("M could be masculino or mujer, as the column holds both F and H", _SETTING)
    return {
        "m": "female" if hombre > female else "male",
        "م": "female" if counts["ذ"] > counts["ز"] else "male",
    }


def _numbers(counts: Counter[str], reading: Reading) -> dict[str, str]:
    if counts["0"] and counts["1"] and counts["2"] + counts["6"] <= 0.1 * counts["0"]:
        raise InputError("the sexes are coded 0 and 1, which offices use both ways round", _SETTING)
    female = "6" if counts["6"] > counts["2"] else "2"  # Spain's statistics office has 1 and 6
    unknown = dict.fromkeys(("0", "3", "8", "9", "99"), "unknown")
    if counts["1"] + counts[female] <= 0.01 * counts.total():  # strays among words
        return unknown
    reading.notes.append(
        Message("Sex code 1 is read as male and {female} as female. If not, set `sex_codes`.", female=female)
    )
    return unknown | {"1": "male", female: "female"}
