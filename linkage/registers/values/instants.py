"""Dates with a time and an offset from UTC. Which day such an instant is on depends on the time zone."""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.schemas.arrays import matches, to_arrow, to_numpy
from undercount.schemas.time_zones import time_zone
from undercount.schemas.wording import Message

_DAY = 86_400  # seconds
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_INSTANT = (
    r"^(?P<day>(?:1[89]|20)\d\d-\d\d-\d\d)[ t]"
    r"(?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?:z|utc|gmt|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?(?::?\d\d)?)$"
)
_ZONED = r"(z|utc|gmt|[-+][\d:]+)$"
_IN_UTC = r"\d:\d\d[:.,\d]* ?([ap]m )?(z|utc|gmt|[-+]00(:?00)?)$"
_MIDNIGHT = r"[ t]00:00(:00([.,]0+)?)? ?[a-z+-]"


def local_days(column: pa.Array, zone: str | None) -> tuple[pa.Array, list[str]]:
    """The folded column with each instant as its day in `zone`, or else as it is written; and warnings."""
    if not matches(column, _ZONED).any():
        return column, []
    parts = pc.extract_regex(column, _INSTANT)
    written = pc.strptime(pc.struct_field(parts, "day"), "%Y-%m-%d", "s", error_is_null=True)
    is_instant, in_utc = to_numpy(written.is_valid()), matches(column, _IN_UTC)
    timed_in_utc = in_utc & ~matches(column, _MIDNIGHT)
    days = pc.if_else(to_arrow(is_instant), pc.struct_field(parts, "day"), column)
    # Programs that have no type for a bare date write it as midnight in UTC.
    if not (timed_in_utc | (is_instant & ~in_utc)).any():
        return days, []
    if zone is None:
        return days, _warnings(timed_in_utc, named=False)

    def number(name: str) -> np.ndarray:
        digits = pc.ascii_lpad(pc.struct_field(parts, name), 1, "0")
        return to_numpy(digits.cast(pa.int64()), 0)[is_instant]

    sign = np.where(matches(pc.struct_field(parts, "sign"), "-")[is_instant], -1, 1)
    offset = sign * (3600 * number("hours") + 60 * number("minutes"))
    midnight = to_numpy(written.cast(pa.int64()), 0)[is_instant]
    clock = midnight + 3600 * number("hour") + 60 * number("minute") + number("second")
    change = _offsets(clock - offset, zone) - offset
    # Before standard time an offset had seconds, which writers leave out.
    day = (clock + np.where(abs(change) < 60, 0, change)) // _DAY
    moved = np.zeros(len(column), bool)
    moved[is_instant] = differs = day != midnight // _DAY
    texts = to_arrow(day[differs].astype(np.int32)).view(pa.date32()).cast(days.type)
    left = timed_in_utc & ~is_instant & (zone != "UTC")
    return pc.replace_with_mask(days, to_arrow(moved), texts), _warnings(left, named=True)


def _warnings(doubtful: np.ndarray, named: bool) -> list[str]:
    if not (count := int(doubtful.sum())):
        return []
    if named:
        return [
            Message(
                "Times in UTC that are not written as 2023-04-25 20:30Z keep their day in UTC: {count:,}.",
                count=count,
            )
        ]
    return [
        Message(
            "Dates that are times in UTC: {count:,}. Each is taken as its day in UTC, which can be a day "
            "off. Give the study its `timezone`, such as Asia/Tehran or UTC.",
            count=count,
        )
    ]


def _offsets(instants: np.ndarray, zone: str) -> np.ndarray:
    @cache
    def at(instant: int) -> int:
        offset = (_EPOCH + timedelta(seconds=instant)).astimezone(time_zone(zone)).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    days, day_of = np.unique(instants // _DAY, return_inverse=True)
    first, last = (np.array([at(day * _DAY + end) for day in days.tolist()], np.int64) for end in (0, _DAY))
    offsets, clocks_change = first[day_of], (first != last)[day_of]
    offsets[clocks_change] = [at(instant) for instant in instants[clocks_change].tolist()]
    return offsets
