import os
import random
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

from undercount.linkage.registers.loading import load_register
from undercount.linkage.registers.values.instants import local_days
from undercount.schemas.errors import InputError
from undercount.schemas.study_file import study_from_settings
from undercount.schemas.time_zones import time_zone

# Midnights in Tehran, in winter and under summer time.
DAYS = [date(2021, 1, 1), date(2021, 6, 1)]
INSTANTS = [datetime(2020, 12, 31, 20, 30, tzinfo=UTC), datetime(2021, 5, 31, 19, 30, tzinfo=UTC)]
FRAME = pd.DataFrame({"name": ["Kaveh Ahangar", "Borzu Deylami"], "died": INSTANTS})


def write(path):
    if path.suffix == ".duckdb":
        with duckdb.connect(path) as database:
            database.from_df(FRAME).create("deaths")
            database.sql("CREATE VIEW days AS SELECT name, died::DATE AS died FROM deaths")
    elif path.suffix == ".parquet":
        FRAME.to_parquet(path)
    elif path.suffix == ".json":
        FRAME.to_json(path, orient="records", date_format="iso")
    else:
        FRAME.to_csv(path, index=False)
    return path


def settings(path, study=(), **register):
    register |= {"path": str(path), "columns": {"full_name": "name", "death_date": "died"}}
    table = {"table": "deaths"} if path.suffix == ".duckdb" else {}
    return {"name": "test", "registers": {"a": table | register}, **dict(study)}


def read(path, study=(), **register):
    loaded = load_register(study_from_settings(settings(path, study, **register), path.parent), "a")
    return sorted(loaded.records["death_date_from"].to_pylist()), " ".join(loaded.account["warnings"])


@pytest.mark.parametrize("suffix", [".duckdb", ".parquet", ".json", ".csv"])
def test_an_instant_is_its_day_in_the_studys_zone_or_else_in_utc_with_a_warning(tmp_path, suffix):
    path = write(tmp_path / f"a{suffix}")
    days, warnings = read(path)
    assert days == [instant.date() for instant in INSTANTS] and "`timezone`" in warnings
    assert read(path, {"timezone": "asia/tehran"}) == (DAYS, "")
    assert read(path, {"timezone": "UTC"}, timezone="Asia/Tehran") == (DAYS, "")
    assert read(path, {"timezone": "UTC"}) == (days, "")


def test_a_view_that_takes_the_day_does_so_in_the_studys_zone(tmp_path):
    assert read(write(tmp_path / "a.duckdb"), {"timezone": "Asia/Tehran"}, table="days") == (DAYS, "")


def test_the_machines_zone_and_locale_change_nothing(tmp_path):
    program = f"""if True:
        from pathlib import Path
        from undercount.linkage.registers.loading import load_register
        from undercount.schemas.study_file import study_from_settings
        loaded = load_register(study_from_settings({settings(write(tmp_path / "a.duckdb"))}, Path()), "a")
        print(loaded.original.to_pylist(), loaded.records.to_pylist(), loaded.account)"""
    machines = ({"TZ": "UTC", "LC_ALL": "C"}, {"TZ": "Asia/Tehran", "LC_ALL": "fa_IR.UTF-8"})
    here, there = (
        subprocess.check_output([sys.executable, "-c", program], env=os.environ | m) for m in machines
    )
    assert here == there


@pytest.mark.parametrize("zone", ["Asia/Tehran", "America/Bogota", "America/Sao_Paulo", "Pacific/Apia"])
def test_days_agree_with_pythons_own_whatever_offset_they_are_written_in(zone):
    chance = random.Random(0)
    start = datetime(1950, 1, 1, tzinfo=UTC)
    instants = [start + timedelta(seconds=chance.randrange(2_400_000_000)) for _ in range(3000)]
    instants += [datetime(2018, 2, 17, tzinfo=UTC) + timedelta(minutes=20 * n) for n in range(200)]
    writers = [time_zone(name) for name in ("UTC", "Asia/Kathmandu", "America/St_Johns", zone)]
    texts = [instant.astimezone(chance.choice(writers)).isoformat().lower() for instant in instants]
    days, warnings = local_days(pa.array([*texts, None, "1402/01/01"]), zone)
    expected = [str(instant.astimezone(time_zone(zone)).date()) for instant in instants]
    assert (days.to_pylist(), warnings) == ([*expected, None, "1402/01/01"], [])


@pytest.mark.parametrize(
    ("text", "zone", "day", "warned"),
    [
        ("2023-04-25t00:00:00.000z", "America/Bogota", "2023-04-25", False),
        ("2023-04-25t00:00:00.000z", None, "2023-04-25", False),
        ("2023-04-25 00:00:00+0330", None, "2023-04-25", False),
        ("1900-04-25 00:00:00-0456", "America/Bogota", "1900-04-25", False),
        ("25/04/2023 20:30 utc", "Asia/Tehran", "25/04/2023 20:30 utc", True),
        ("2023-04-25 23:30", "Asia/Tehran", "2023-04-25 23:30", False),
    ],
)
def test_what_keeps_the_day_that_it_is_written_with(text, zone, day, warned):
    days, warnings = local_days(pa.array([text]), zone)
    assert (days.to_pylist(), bool(warnings)) == ([day], warned)


def test_a_zone_that_does_not_exist_is_refused(tmp_path):
    with pytest.raises(InputError, match="Asia/Tehran"):
        read(write(tmp_path / "a.csv"), {"timezone": "Iran/Tehran"})
