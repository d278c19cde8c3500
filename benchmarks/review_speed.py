"""How long the review pages take on a published run, after a team has worked on it for a while.

    python -m benchmarks.review_speed DIR [--decisions 5000] [--visits 100000]

For a million records, first: undercount simulate nation --deaths 550000, and run that study into DIR.
A signed-in manager asks the real server over this machine's loopback, so the times leave out only the
browser. The server works on a copy of the latest run, and nothing is written to DIR.
"""

import argparse
import re
import shutil
import subprocess
import time
from collections.abc import Callable
from functools import partial
from html import unescape
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import httpx
import psutil

from benchmarks.measuring import UNDERCOUNT, machine
from benchmarks.trials import print_header, print_row
from undercount.audit.casebook import Casebook, Record
from undercount.audit.recording import Proposal, record_decisions
from undercount.audit.team import access_log
from undercount.audit.team.accounts import add_account, invent_password
from undercount.audit.team.roles import Role
from undercount.store.layout import LATEST, MARKER, RUNS, open_run

REPEATS = 15
BUSY_CPU_SECONDS = 0.05  # in a second


def prepare(out_dir: Path, copy: Path, decisions: int, visits: int) -> tuple[int, list[Record]]:
    """Gives the number of records, and some to look up. Each decision confirms one of the run's links."""
    run = open_run(out_dir)
    for place in (copy / RUNS / run.id, copy / LATEST):
        shutil.copytree(run.folder, place)
    for path in (out_dir / MARKER, *out_dir.glob("decisions.*")):
        shutil.copy(path, copy)
    casebook = Casebook(open_run(copy))
    [(size,)] = casebook.query("SELECT count(*) FROM records")
    links = casebook.query(
        "SELECT left_record, right_record FROM pairs WHERE linked "
        f"ORDER BY hash(left_record) LIMIT {decisions:d}"
    )
    linked = casebook.records(number for link in links for number in link)
    proposals = [
        Proposal(
            "same",
            linked[left].name,
            linked[right].name,
            f"Auditor {left % 10}",
            "Checked against the source",
        )
        for left, right in links
    ]
    record_decisions(copy, casebook, proposals)
    records = list(casebook.records(range(0, size, size // REPEATS + 1)).values())
    shown = {f"register:{number:012d}": f"P{number:07d}" for number in range(14)}
    for visit in range(visits):
        access_log.note(copy, "opened", f"Auditor {visit % 10}", role="auditor", page="queue", records=shown)
    return size, records


class Manager:
    def __init__(self, server: psutil.Popen) -> None:
        self.server, self.page = server, ""
        home = server.stdout.readline().strip()
        self.client = httpx.Client(
            base_url=home,
            headers={"Origin": home.rstrip("/")},
            follow_redirects=True,
            timeout=600,
            trust_env=False,
        )

    def cpu_seconds(self) -> float:
        return sum(self.server.cpu_times()[:2])

    def wait_until_idle(self) -> None:
        before = -1.0
        while self.cpu_seconds() - before > BUSY_CPU_SECONDS:
            before = self.cpu_seconds()
            time.sleep(1)

    def get(self, path: str, /, **query: str | int) -> None:
        self.page = self.client.get(path, params=query).raise_for_status().text

    def post(self, path: str, /, **form: str | int) -> None:
        self.page = self.client.post(path, data=form).raise_for_status().text

    def submit(self, form: str, path: str, **more: str) -> None:
        """With the page that it leads to."""
        inside = self.page.partition(f'id="{form}"')[2].partition("</form>")[0]
        hidden = re.findall(r'"hidden" name="(\w+)" value="(.*?)"', inside)
        self.post(path, **{name: unescape(value) for name, value in hidden}, **more)

    def time(self, what: str, *actions: Callable[[], None]) -> None:
        costs = []
        for action in actions:
            wall, cpu = time.perf_counter(), self.cpu_seconds()
            action()
            costs.append((time.perf_counter() - wall, self.cpu_seconds() - cpu))
        print_row(
            [what, *(f"{pick(kind):.2f}" for kind in zip(*costs, strict=True) for pick in (median, max))]
        )


def time_pages(manager: Manager, password: str, records: list[Record]) -> None:
    def page(path: str, /, **query: str | int) -> Callable[[], None]:
        return partial(manager.get, path, **query)

    print_header("Page", "Seconds, median", "longest", "CPU seconds, median", "longest")
    manager.time(
        "sign in, and the overview",
        *[partial(manager.post, "sign-in", name="Manager", password=password)] * 3,
    )
    manager.time("the overview", *[page("")] * 3)
    manager.time("search by name", *(page("search", q=record.person_name) for record in records))
    manager.time("search by record", *(page("search", q=record.name) for record in records))
    manager.time("a person", *(page(f"person/{record.entity_id}") for record in records))
    manager.time("two records", *(page("pair", left=one.name, right=records[0].name) for one in records[1:]))
    manager.time("the queue", *(page("queue", skip=position) for position in reversed(range(REPEATS))))
    answer = partial(manager.submit, "answer", "decide", verdict="different", why="A benchmark")
    manager.time("a decision, and the next pair", *[answer] * REPEATS)
    manager.time("an undo, and its pair", *[partial(manager.submit, "undo", "undo")] * REPEATS)
    manager.time("drawing a blind sample of 200", partial(manager.post, "audit/draw", size=200, seed=0))
    answer = partial(manager.submit, "answer", "audit/answer", verdict="same")
    manager.time("a blind answer, and the next pair", *[answer] * REPEATS)
    for path in ("decisions", "team", "model", "report", "account", "access"):
        manager.time(f"/{path}", *[page(path)] * 3)
    manager.time("who opened a record", *(page("access", about=record.name) for record in records))
    manager.time("what one person opened", *[page("access", by="Manager", skip=100)] * 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out_dir", type=Path)
    parser.add_argument("--decisions", type=int, default=5000, help="entries already in the decision log")
    parser.add_argument("--visits", type=int, default=100_000, help="entries already in the access log")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        size, records = prepare(arguments.out_dir, Path(folder), arguments.decisions, arguments.visits)
        add_account(Path(folder), "Manager", Role.manager, password := invent_password())
        print(
            f"{size:,} records, {arguments.decisions:,} decisions, {arguments.visits:,} visits. {machine()}"
        )
        started = time.perf_counter()
        with psutil.Popen(
            [*UNDERCOUNT, "review", folder], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as server:
            try:
                manager = Manager(server)
                manager.wait_until_idle()
                print(
                    f"Ready in {time.perf_counter() - started:.0f} s ({manager.cpu_seconds():.0f} CPU s).\n"
                )
                time_pages(manager, password, records)
                print(f"\nThe server holds {server.memory_info().rss / 2**30:.1f} GB.")
            finally:
                server.kill()


if __name__ == "__main__":
    main()
