"""One study run in several ways: how much memory and time each takes, and whether the result is the same.

    python -m benchmarks.memory [--deaths 553000] [--worlds FOLDER] [WAY ...]

A way is `free`, a memory limit such as `1GB`, or `least` for the lowest limit that is not refused. With
`again:` before it, the run is a second one into the same folder, as on a later night; with `dask:`, it runs
on a local cluster. Memory is that of the process which was started; with Dask that is the coordinator.
"""

import argparse
import re
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import UNDERCOUNT, machine, measure
from benchmarks.trials import print_header, print_row, simulated, simulated_once
from undercount.schemas.files import hash_file
from undercount.simulation.scenario import Scenario
from undercount.store.layout import open_run

RESULTS = ("entities.csv", "estimate.json", "people.csv", "deaths.csv")


def least_limit(study: Path, out: Path) -> str:
    command = [*UNDERCOUNT, "run", study, "--out", out, "--memory-limit", "200MB"]
    refusal = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    return re.findall(r"(\d+MB)\s+or\s+more", refusal)[0]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("ways", nargs="*", metavar="WAY", default=["free", "1GB", "again:1GB", "dask:1GB"])
    parser.add_argument("--deaths", type=int, default=553_000)
    parser.add_argument("--errors", choices=("typical", "harsh"), default="typical")
    parser.add_argument("--worlds", type=Path, metavar="FOLDER", help="to keep the invented registers in")
    options = parser.parse_args(arguments)

    print(machine(), end="\n\n")
    columns = ("Way", "Records", "Seconds", "Peak GB", "CPU seconds", "Of them its own", "As the first")
    print_header(
        *columns, "Error of the total, and its interval", "Stages: seconds, own CPU seconds, peak GB"
    )
    with TemporaryDirectory() as folder:
        scratch, first = Path(folder), None
        measure(*UNDERCOUNT, "run", simulated(Scenario(500, 0), scratch / "small"), "--out", scratch / "warm")
        study = simulated_once(
            Scenario(options.deaths, 0, options.errors), options.worlds or scratch
        ).resolve()
        out = scratch / "0"
        for position, asked in enumerate(options.ways):
            *how, way = asked.split(":")
            out = out if "again" in how else scratch / str(position)
            way = least_limit(study, scratch / "refused") if way == "least" else way
            flags = ["--memory-limit", way] * (way != "free") + ["--dask", "local"] * ("dask" in how)
            cost = measure(*UNDERCOUNT, "run", study, "--out", out, "--force", *flags)
            run = open_run(out)
            result = [hash_file(run.folder / name) for name in RESULTS]
            first = first or result
            headline = run.details["headline"]
            errors = [total / options.deaths - 1 for total in (headline["total"], *headline["interval"])]
            stages = (
                f"{one['stage']} {one['seconds']:.0f} {one['cpu_seconds']:.0f} {one['peak_memory'] / 1e9:.2f}"
                for one in run.details["stages"]
                if one["seconds"] > 1
            )
            print_row(
                [
                    " ".join([*how, way]),
                    f"{sum(one['records'] for one in run.details['registers'].values()):,}",
                    f"{cost.seconds:.1f}",
                    f"{cost.peak_bytes / 1e9:.2f}",
                    f"{cost.cpu_seconds:.1f}",
                    f"{cost.own_cpu_seconds / cost.cpu_seconds:.0%}",
                    "yes" if result == first else "NO",
                    "{:+.2%} ({:+.2%} to {:+.2%})".format(*errors),
                    ", ".join(stages),
                ]
            )


if __name__ == "__main__":
    main()
