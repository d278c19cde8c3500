"""Tells whether a record is still what an auditor saw, without keeping its values in the log."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from undercount.schemas.records import DATE_FIELDS, EXTRA_PREFIX, NAME_FIELDS
from undercount.schemas.text import fold

DATES = tuple(tuple(f"{field}_{part}" for part in ("year", "month", "day")) for field in DATE_FIELDS)
TRAITS = (NAME_FIELDS, ("national_id",), *DATES)
IDENTIFYING = {"sex", "age", "place", *(field for trait in TRAITS for field in trait)}


def fingerprint(record: Mapping[str, Any]) -> str:
    """A hash of the whole, then one of each trait, too short to give the value away.

    Saving the register in another way changes none of them.
    """
    values = {
        field: fold(value) if isinstance(value, str) else value
        for field, value in record.items()
        if value is not None and (field in IDENTIFYING or field.startswith(EXTRA_PREFIX))
    }
    traits = ({field: values[field] for field in trait if field in values} for trait in TRAITS)
    return ".".join([_hash(values)[:16], *(_hash(trait)[:2] if trait else "" for trait in traits)])


def someone_else(then: str, now: str) -> bool:
    """An office may give a number out again. It is another's if two traits can be compared and all differ."""
    traits = zip(then.split(".")[1:], now.split(".")[1:], strict=True)
    agree = [old == new for old, new in traits if old and new]
    return len(agree) >= 2 and not any(agree)


def _hash(values: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
