"""Loading one invented register from PostgreSQL, against loading the same rows from CSV.

    python -m benchmarks.database_loading [--rows 1000000] [--repeats 3]

Each time is a run's first two stages in a process of its own, imports included: the source is read, hashed,
turned into records, checked and kept. The server is on this machine, and its own CPU time is counted too.
The table has typed columns, and its rows are shuffled; the CSV file is its export.
"""

import argparse
import sys
import warnings
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, mkdtemp

import psutil
import yaml

from benchmarks.measuring import machine, measure
from benchmarks.trials import print_header, print_row, simulated
from undercount.simulation.scenario import Scenario

REGISTER = "health"
DEATHS_PER_ROW = 1.7
LOAD = """
import sys
from pathlib import Path
from undercount.flows.pipeline.loading import load_registers
from undercount.flows.pipeline.memory import Memory
from undercount.linkage.engines.engine import Engine
from undercount.schemas.spill import Spill
from undercount.schemas.study_file import read_study
from undercount.store.folder import claim
from undercount.store.inputs import copy_sources, take_inputs

study = read_study(sys.argv[1])
with claim(Path(sys.argv[2]), print) as folder:
    folder.make_scratch()
    inputs = take_inputs(study, 0, copy_sources(study, folder))
    _, loaded = load_registers(inputs, None, Memory(None, Spill()), Engine())
    inputs.keep(folder)
    if loaded.records.num_rows != int(sys.argv[3]):
        sys.exit(f"{loaded.records.num_rows} records were loaded")
"""


def fill(address: str, file: Path) -> None:
    """Makes the table, and writes the file anew from it, so that both hold just the same."""
    import psycopg

    with psycopg.connect(address, autocommit=True) as connection, file.open("rb") as lines:
        headers = lines.readline().decode("utf-8-sig").strip().split(",")
        connection.execute(f"CREATE TEMP TABLE typed ({', '.join(f'{name} text' for name in headers)})")
        with connection.cursor().copy("COPY typed FROM STDIN (FORMAT csv)") as copy:
            while block := lines.read(1 << 20):
                copy.write(block)
        casts = {"age": "numeric", "date_of_birth": "date", "date_of_death": "date"}
        columns = ", ".join(
            f"CASE WHEN pg_input_is_valid({name}, '{kind}') THEN {name}::{kind} END AS {name}"
            for name, kind in (dict.fromkeys(headers, "text") | casts).items()
        )
        connection.execute(f"CREATE TABLE deaths AS SELECT {columns} FROM typed ORDER BY random()")
        connection.execute("VACUUM ANALYZE deaths")
        export = "COPY deaths TO STDOUT (FORMAT csv, HEADER)"
        with connection.cursor().copy(export) as copy, file.open("wb") as exported:
            exported.writelines(copy)


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args(words)
    with warnings.catch_warnings(action="ignore"):
        import pgserver

    with TemporaryDirectory() as name, pgserver.get_server(mkdtemp(), cleanup_mode="delete") as server:
        scratch = Path(name)
        study = simulated(Scenario(deaths=round(arguments.rows * DEATHS_PER_ROW)), scratch / "world")
        with study.with_name(f"{REGISTER}.csv").open("rb") as whole:
            lines = list(islice(whole, arguments.rows + 1))
        (scratch / "deaths.csv").write_bytes(b"".join(lines))
        fill(server.get_uri(), scratch / "deaths.csv")
        register = yaml.safe_load(study.read_text("utf-8"))["registers"][REGISTER]
        sources = {"CSV": {"path": "deaths.csv"}, "PostgreSQL": {"path": server.get_uri(), "table": "deaths"}}
        postmaster = psutil.Process(server.get_pid())
        costs: dict[str, list[tuple[float, float, float]]] = {source: [] for source in sources}
        for repeat in range(arguments.repeats):
            for source, where in sources.items():
                settings = {"national_id": "iran", "registers": {REGISTER: register | where}}
                (scratch / "study.yaml").write_text(yaml.safe_dump(settings))
                before = sum(postmaster.cpu_times()[:4])
                out = scratch / f"{source}{repeat}"
                cost = measure(sys.executable, "-c", LOAD, scratch / "study.yaml", out, str(len(lines) - 1))
                served = sum(postmaster.cpu_times()[:4]) - before
                costs[source].append((cost.seconds, cost.cpu_seconds + served, cost.peak_bytes / 2**20))
    print(f"{len(lines) - 1:,} rows, median of {arguments.repeats}. {machine()}\n")
    print_header("Source", "Seconds", "CPU seconds", "Peak MB")
    medians = {source: list(map(median, zip(*runs, strict=True))) for source, runs in costs.items()}
    for source, (seconds, cpu, peak) in medians.items():
        print_row([source, f"{seconds:.1f}", f"{cpu:.1f}", f"{peak:,.0f}"])
    print_row(["Ratio", *(f"{one / other:.2f}" for other, one in zip(*medians.values(), strict=True))])


if __name__ == "__main__":
    main()
