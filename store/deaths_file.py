"""`deaths.csv`: a row for each sex, age group, place and month in which anyone was seen."""

import csv
from pathlib import Path

import numpy as np

from undercount.estimation.capture.imputation import UNKNOWN
from undercount.estimation.people.groups import Totals
from undercount.schemas.people import Classes

DECIMALS = 4  # so that thousands of rows still add up to the headline


def write_deaths(classes: Classes, totals: Totals | None, path: Path) -> None:
    """With no estimate, only `seen` is filled."""
    seen = np.bincount(classes.of_person[classes.of_person >= 0], minlength=len(classes.codes))
    labels = [
        np.array([*map(_as_text, values), UNKNOWN], object)[codes]
        for values, codes in zip(classes.values, classes.codes.T, strict=True)
    ]
    figures = np.full((3, len(seen)), None)
    if totals:
        figures = np.vstack([totals.total, totals.interval.T]).round(DECIMALS)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*classes.variables, "seen", "total", "low", "high"])
        writer.writerows(zip(*(column.tolist() for column in (*labels, seen, *figures)), strict=True))


def _as_text(value: str) -> str:
    """A spreadsheet would run a place that is written like a formula."""
    return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value
