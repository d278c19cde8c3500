"""When two names are one reviewer."""

import unicodedata
from functools import lru_cache

_ARABIC_KEYBOARD = str.maketrans("يك", "یک")


@lru_cache(maxsize=1024)
def name_key(name: str) -> str:
    """Case, spacing and the keyboard do not make another person. Accents do."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().translate(_ARABIC_KEYBOARD).split())
