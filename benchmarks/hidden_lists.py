"""The headline on real tables whose total is known, because they hold only the people of one hidden list.

    python -m benchmarks.hidden_lists FOLDER [--hide TABLE ...]

FOLDER holds overlap tables, and a README.md whose table gives each one's name and true total. `--hide` makes
further such tables from whole ones, by hiding each list in turn (Binette and Steorts 2022).

The interval score is its width on the log scale, plus 40 times the log distance by which it misses.
"""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from undercount.estimation.capture.headline import estimate_headline
from undercount.estimation.capture.patterns import list_sizes, margin, membership
from undercount.estimation.capture.refusals import plain_obstacle
from undercount.schemas.overlap import OverlapTable
from undercount.store.overlap_file import read_overlap

FEWEST_SEEN = 10
Case = tuple[OverlapTable, float]


def listed_cases(folder: Path) -> Iterator[Case]:
    for name, total in re.findall(r"`(.+?)` \| (\d+)", (folder / "README.md").read_text(encoding="utf-8")):
        yield read_overlap(folder / f"{name}.csv"), float(total)


def hidden_cases(path: Path) -> Iterator[Case]:
    """Stratum by stratum, wherever three other lists hold somebody."""
    table = read_overlap(path)
    for counts in table.counts:
        for hidden, on_it in enumerate(membership(len(table.lists)).T):
            others = [one for one in np.flatnonzero(list_sizes(counts * on_it)).tolist() if one != hidden]
            seen = np.append(0, margin(counts * on_it, others)[1:]).astype(int)
            case = OverlapTable(tuple(table.lists[one] for one in others), seen[None])
            if len(others) > 2 and seen.sum() >= FEWEST_SEEN and not plain_obstacle(case):
                yield case, float(counts @ on_it)


def scores(cases: list[Case], by_akaike: bool) -> str:
    """A table with no estimate counts as not held."""
    found = [(estimate_headline(table, by_akaike=by_akaike), truth) for table, truth in cases]
    low, total, high = np.log([headline.totals() / truth for headline, truth in found if headline]).T
    score = high - low + 40 * (np.maximum(low, 0) + np.maximum(-high, 0))
    return f"{((low <= 0) & (high >= 0)).sum()} of {len(cases)} | {total.mean():+.2f} | {score.mean():.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--hide", type=Path, nargs="+", default=[], metavar="TABLE")
    options = parser.parse_args()
    sets = {
        "listed": list(listed_cases(options.folder)),
        "hidden here": [case for path in options.hide for case in hidden_cases(path)],
    }
    print("| Tables | Method | Held | Mean log error | Interval score |\n" + "|---" * 5 + "|")
    for name, cases in sets.items():
        for method in ("partial_pooling", "model_average") if cases else ():
            print(f"| {name} | {method} | {scores(cases, method == 'model_average')} |", flush=True)


if __name__ == "__main__":
    main()
