"""Who someone is, and what they may do."""

import unicodedata
from enum import StrEnum
from functools import lru_cache


class Role(StrEnum):
    """Each may do all that those before it may."""

    viewer = "viewer"  # sees the report
    reader = "reader"  # sees records
    auditor = "auditor"  # decides
    manager = "manager"  # withdraws others' decisions, draws blind audits, and reads the access log

    def includes(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)


_ARABIC_KEYBOARD = str.maketrans("يك", "یک")


@lru_cache(maxsize=1024)
def name_key(name: str) -> str:
    """Case, spacing and the keyboard do not make another person. Accents do."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().translate(_ARABIC_KEYBOARD).split())
