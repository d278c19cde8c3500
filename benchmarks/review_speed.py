"""How long the review pages take on a published run.

    python -m benchmarks.review_speed DIR

For a million records, first: undercount simulate nation --deaths 550000, and run that study into DIR.
The pages are made in this process, so the times leave out the browser. Nothing is written to DIR.
"""

import argparse
import secrets
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

from benchmarks.measuring import machine
from benchmarks.trials import print_header, print_row
from undercount.audit.blind.drawing import draw_sample
from undercount.audit.casebook import Casebook
from undercount.audit.review.access import TOKEN_HEADER, Access
from undercount.audit.review.app import create_app
from undercount.store.layout import open_run

REPEATS = 9


def show(what: str, *actions: Callable[[], object]) -> None:
    costs = []
    for action in actions:
        wall, cpu = time.perf_counter(), time.process_time()
        action()
        costs.append((time.perf_counter() - wall, time.process_time() - cpu))
    print_row([what, *(f"{median(kind):.2f}" for kind in zip(*costs, strict=True))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out_dir", type=Path)
    out_dir = parser.parse_args().out_dir.resolve()
    casebook = Casebook(open_run(out_dir))
    [(size,)] = casebook.query("SELECT count(*) FROM records")
    records = list(casebook.records(range(0, size, size // REPEATS + 1)).values())
    access = Access(secrets.token_urlsafe(), port=8765)
    client = create_app(out_dir, access).test_client()

    def page(path: str, **query: object) -> Callable[[], None]:
        def load() -> None:
            address = f"http://127.0.0.1:{access.port}/{path}?{urlencode(query)}"
            if client.get(address, headers={TOKEN_HEADER: access.token}).status_code != 200:
                raise SystemExit(f"/{path} failed")

        return load

    print(f"{size:,} records; medians of up to {REPEATS} pages. {machine()}\n")
    print_header("Page", "Seconds", "CPU seconds")
    show("start: until the queue is ranked", page(""))
    show("start: then until names can be searched", page("search", q="Ali"))
    show("search by name", *(page("search", q=record.person_name) for record in records))
    show("search by record", *(page("search", q=record.name) for record in records))
    show("a person", *(page(f"person/{record.entity_id}") for record in records))
    show("the queue", *(page("queue", skip=position) for position in range(REPEATS)))
    show("drawing a blind sample of 200", lambda: draw_sample(casebook, 200, seed=0))


if __name__ == "__main__":
    main()
