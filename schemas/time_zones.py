"""Time zones and today's date, the same on every machine."""

from datetime import UTC, date, datetime, timedelta
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo


def today() -> date:
    """The latest that it is anywhere."""
    return (datetime.now(UTC) + timedelta(hours=14)).date()


def zone_name(name: str) -> str:
    known = {zone.lower(): zone for zone in files("tzdata").joinpath("zones").read_text("utf-8").split()}
    if name.strip().lower() not in known:
        raise ValueError("this is not a time zone; give one such as Asia/Tehran or UTC")
    return known[name.strip().lower()]


@cache
def time_zone(name: str) -> ZoneInfo:
    """From the package tzdata, whose version a run notes. `ZoneInfo(name)` prefers the system's tables."""
    with files("tzdata").joinpath("zoneinfo", *name.split("/")).open("rb") as file:
        return ZoneInfo.from_file(file, name)
