"""The output folder, and how to open the runs in it. docs/outputs.md describes every file and table.

undercount.json      marks the folder as ours, with its format
latest               the newest published run: a link into runs/, or a copy where links cannot be made
runs/000001/         one whole run, never changed until it is pruned
inputs/SHA256        one copy of each file that a kept run read
decisions.jsonl      the auditors' log
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from undercount.schemas.errors import InputError
from undercount.schemas.files import starts_with
from undercount.schemas.formats import Format
from undercount.schemas.sql import sql_text

if TYPE_CHECKING:
    import duckdb

    from undercount.schemas.study import Study

MARKER = "undercount.json"
LATEST = "latest"
RUNS = "runs"
INPUTS = "inputs"
FAULT_FILES = "last-fault*.txt"
PREFECT_HOME = "prefect"

RUN_FILE = "run.json"
DATABASE = "store.duckdb"
EXPLAINER = "explainer"
PRUNED = "pruned"  # an empty file, there once the run's personal data has been removed
KEPT_FOR_GOOD = (
    RUN_FILE,
    "hashes.json",
    "estimate.json",
    "overlap.csv",
    "report.html",
    "quality.json",
    "demography.json",
)


@dataclass(frozen=True)
class Migration:
    """From one format of a run to the next."""

    details: Callable[[dict[str, Any]], dict[str, Any]] = dict  # rewrites run.json in memory
    # A query for each table that is new or changed; `{old}.TABLE` names a table as it was.
    tables: dict[str, str] = field(default_factory=dict)


_NEW_TEXTS = ", ".join(f"NULL::VARCHAR AS {name}" for name in ("place_parts", "mother_name", "spouse_name"))
_TO_FORMAT_2 = Migration(tables={"records": f"SELECT *, {_NEW_TEXTS} FROM {{old}}.records"})
STORE_FORMAT: Format[Migration] = Format(current=2, steps={1: _TO_FORMAT_2})


@dataclass(frozen=True)
class StoredRun:
    """One run. Its folder is resolved once, so all that is read through it belongs to the same run."""

    folder: Path
    details: dict[str, Any]  # run.json; no personal data

    @property
    def id(self) -> str:
        return self.details["id"]

    @property
    def published(self) -> bool:
        """False for a run that a guard held back."""
        return self.details["status"] == "published"

    @property
    def pruned(self) -> bool:
        return (self.folder / PRUNED).exists()

    @property
    def registers(self) -> list[str]:
        return list(self.details["registers"])

    @property
    def explainer_dir(self) -> Path:
        return self.folder / EXPLAINER

    @cached_property
    def estimate(self) -> dict[str, Any]:
        return read_json(self.folder / "estimate.json")

    @cached_property
    def study(self) -> "Study":
        """The settings that it ran with. Paths are bare names: the files are under inputs/, by hash."""
        from undercount.schemas.study import Study

        return Study.model_validate(self.details["settings"])

    def require_whole(self) -> None:
        if self.pruned:
            raise InputError(
                f"Run {self.id} was pruned, and its records are gone",
                "Choose a newer run (see `undercount runs`), or keep more with `keep` in the study file.",
                self.folder,
            )

    def connect(self) -> "duckdb.DuckDBPyConnection":
        """Opens its tables to read. Any number of readers can, also while another run goes on."""
        connection = connect_in_memory()
        self.attach(connection, "stored")
        return connection.execute("USE stored")

    def attach(self, connection: "duckdb.DuckDBPyConnection", name: str) -> None:
        """Gives a connection this run's tables, in today's format, as the database `name`."""
        import duckdb

        self.require_whole()
        file = self.folder / DATABASE
        steps = STORE_FORMAT.steps_from(self.details["format"], file)
        # Each step is a database of views on the one before it, and the last has the name asked for.
        layers = [*(f"{name}_{number}" for number in range(len(steps))), name]
        try:
            connection.execute(f"ATTACH {sql_text(str(file))} AS {layers[0]} (READ_ONLY)")
        except duckdb.Error:
            raise InputError(
                "It cannot be opened",
                "Close any program that has it open to write, or restore it from a backup.",
                file,
            ) from None
        for step, old, new in zip(steps, layers, layers[1:], strict=False):
            tables = connection.sql(f"SHOW TABLES FROM {old}").fetchall()
            unchanged = {table: f"FROM {{old}}.{table}" for (table,) in tables}
            connection.execute(f"ATTACH ':memory:' AS {new}")
            for table, query in (unchanged | step.tables).items():
                connection.execute(f"CREATE VIEW {new}.{table} AS {query.format(old=old)}")


def connect_in_memory(
    spill_dir: Path | None = None, memory_limit: int | None = None
) -> "duckdb.DuckDBPyConnection":
    """It fetches no extension, and spills personal data nowhere but into `spill_dir`."""
    import duckdb

    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "temp_directory": str(spill_dir or ""),
    }
    if memory_limit:
        config["memory_limit"] = f"{memory_limit}B"
    return duckdb.connect(":memory:", config=config).execute("SET enable_progress_bar = false")


def read_json(file: Path) -> dict[str, Any]:
    try:
        document = json.loads(file.read_text(encoding="utf-8"))
    except PermissionError:
        raise InputError("Only its owner may read it", "Run the command as that user.", file) from None
    except (OSError, ValueError):
        document = None
    if not isinstance(document, dict):
        raise InputError("It is missing or damaged", "Restore it from a backup.", file)
    return document


def read_run(folder: Path) -> StoredRun:
    details = read_json(folder / RUN_FILE)
    for step in STORE_FORMAT.steps_from(details.get("format"), folder / RUN_FILE):
        details = step.details(details)
    return StoredRun(folder, details)


def check_format(out_dir: Path) -> None:
    """Refuses a folder that is not ours, or that a newer version has written to."""
    marker = out_dir / MARKER
    try:
        marked = marker.exists()
    except PermissionError:
        raise InputError("Only its owner may read it", "Run the command as that user.", out_dir) from None
    if not marked and (out_dir / RUN_FILE).exists():
        raise InputError(
            "It is one run, not the output folder",
            f"Give the folder that holds `{LATEST}` and `{RUNS}`.",
            out_dir,
        )
    if not marked and not out_dir.exists():
        raise InputError(
            "There is no such folder", "Give the one that followed --out in `undercount run`.", out_dir
        )
    if not marked:
        raise InputError(
            "It is not an output folder of undercount",
            "Give the folder that followed --out in `undercount run`.",
            out_dir,
        )
    STORE_FORMAT.steps_from(read_json(marker).get("format"), marker)


def run_folders(out_dir: Path) -> list[Path]:
    """Oldest first."""
    folders = [folder for folder in (out_dir / RUNS).glob("*") if folder.name.isdecimal()]
    return sorted(folders, key=lambda folder: int(folder.name))


def list_runs(out_dir: Path) -> list[StoredRun]:
    """Every run, held and pruned ones too, oldest first."""
    check_format(out_dir)
    return [read_run(folder) for folder in run_folders(out_dir.resolve())]


def latest_is_lost(out_dir: Path) -> bool:
    """Archives that keep no links leave nothing in its place, an empty folder, or a file that names it."""
    latest = out_dir / LATEST
    if latest.is_symlink():
        return False
    return not any(latest.iterdir()) if latest.is_dir() else not latest.exists() or is_flattened_link(latest)


def is_flattened_link(path: Path) -> bool:
    return path.stat().st_size < 20 and starts_with(path, f"{RUNS}/".encode())


def is_fault_file(path: Path) -> bool:
    return starts_with(path, (b"Traceback (most recent call last)", b"  + Exception Group Traceback"))


def has_own_prefect(out_dir: Path) -> bool:
    home = out_dir / PREFECT_HOME
    return starts_with(home / "password", b"undercount:") or starts_with(
        home / "profiles.toml", b'active = "undercount"'
    )


def open_run(out_dir: Path | str, run: str | int = LATEST) -> StoredRun:
    """The run with this number, or the one that `latest` holds now."""
    out_dir = Path(out_dir)
    check_format(out_dir)
    if run == LATEST and (out_dir / LATEST).is_dir() and not latest_is_lost(out_dir):
        latest = read_run((out_dir / LATEST).resolve())
        # A copy under the name `latest` is replaced by the next run; its twin under runs/ stays put.
        twin = out_dir.resolve() / RUNS / latest.id
        return read_run(twin) if twin != latest.folder and twin.is_dir() else latest
    if run == LATEST:
        published = [stored for stored in list_runs(out_dir) if stored.published]
        if not published:
            raise InputError("No run has been published here", "Make one with `undercount run`.", out_dir)
        return published[-1]
    for folder in run_folders(out_dir.resolve()):
        if str(run).isdecimal() and int(folder.name) == int(run):
            return read_run(folder)
    raise InputError(f"There is no run {run}", "`undercount runs` lists the runs that there are.", out_dir)
