"""Who does the work on a Dask cluster, and whether the coordinator's memory follows the pairs.

    python -m benchmarks.cluster [--deaths 553000] [--worlds FOLDER] [--memory-limit 1GB] [ERRORS ...]

The cluster is the one that `--dask local` starts. Shares are of the processor's time in all processes, but
for the last: that is the share of the workers' time in tasks which need every record, and so run on one.
Harsh errors make about twice the pairs from as many records.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from distributed import Client, get_task_stream

from benchmarks.measuring import UNDERCOUNT, machine, measure, peak_of
from benchmarks.trials import print_header, print_row, simulated, simulated_once
from undercount.linkage.engines.cluster import WHOLE
from undercount.linkage.engines.local_cluster import local_cluster
from undercount.simulation.scenario import Scenario
from undercount.store.layout import open_run


def run_on_cluster(study: Path, out: Path, flags: list[str]) -> list[str]:
    others = psutil.Process().children(recursive=True)
    with local_cluster(out.with_name("workers")) as address, Client(address) as client:
        with get_task_stream(client) as tasks:
            cost = measure(*UNDERCOUNT, "run", study, "--out", out, "--dask", address, *flags)
        cluster = [one for one in psutil.Process().children(recursive=True) if one not in others]
        total = cost.cpu_seconds + sum(sum(process.cpu_times()[:2]) for process in cluster)
        peak = max(map(peak_of, cluster))
    seconds = [
        (task["key"].startswith(WHOLE), span["stop"] - span["start"])
        for task in tasks.data
        for span in task["startstops"]
        if span["action"] == "compute"
    ]
    details = open_run(out).details
    return [
        f"{sum(one['records'] for one in details['registers'].values()):,}",
        f"{details['model']['blocking']['pairs']:,}",
        f"{cost.seconds:.1f}",
        f"{total:.1f}",
        f"{cost.cpu_seconds / total:.1%}",
        f"{cost.peak_bytes / 1e9:.2f}",
        f"{peak / 1e9:.2f}",
        f"{sum(time for whole, time in seconds if whole) / sum(time for _, time in seconds):.0%}",
    ]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("errors", nargs="*", metavar="ERRORS", default=["typical", "harsh"])
    parser.add_argument("--deaths", type=int, default=553_000)
    parser.add_argument("--memory-limit", help="of the coordinator")
    parser.add_argument("--worlds", type=Path, metavar="FOLDER", help="to keep the invented registers in")
    options = parser.parse_args(arguments)
    flags = ["--memory-limit", options.memory_limit] if options.memory_limit else []

    print(machine(), end="\n\n")
    shares = ("Coordinator's share", "Its peak GB", "Largest worker's GB", "Tasks on one worker")
    print_header("Errors", "Records", "Pairs kept", "Seconds", "CPU seconds", *shares)
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        measure(*UNDERCOUNT, "run", simulated(Scenario(500, 0), scratch / "small"), "--out", scratch / "warm")
        for errors in options.errors:
            study = simulated_once(Scenario(options.deaths, 0, errors), options.worlds or scratch).resolve()
            print_row([errors, *run_on_cluster(study, scratch / errors, flags)])


if __name__ == "__main__":
    main()
