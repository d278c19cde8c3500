"""How well we link real lists whose truth is known from an id that the linker is not shown.

    python -m benchmarks.real_lists FOLDER [--only NAME ...] [--people N]

It prints totals only, and runs each comparison whose files are in FOLDER:

  gaza-earlier.csv, gaza-later.csv    two revisions of the Gaza Ministry of Health's list, which is
                                      scripts/data/common/killed-in-gaza/data/raw.csv in the history of
                                      TechForPalestine/palestine-datasets
  gaza-english.json                   killed-in-gaza.min.json of that repository, at another revision than
                                      gaza-later.csv
  MPVDatasetDownload.xlsx             from Mapping Police Violence
  fatal-police-shootings-data.csv     from the Washington Post, version 1
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import fastexcel
import numpy as np
import pandas as pd
import yaml

from benchmarks.trials import f1_and_moved, print_header, print_row, run_ours, shown

Lists = dict[str, pd.DataFrame]  # by register: the study's fields, and `person` where the truth is known

# The Post began in 2015, and from the spring of 2019 some of its ids are cited wrongly.
POLICE_PERIOD = ("2015-01-01", "2019-02-28")
MPV_COLUMNS = {
    "Victim's name": "full_name",
    "Victim's age": "age",
    "Victim's gender": "sex",
    "Date of Incident (month/day/year)": "death_date",
    "City": "place",
    "WaPo ID (If included in WaPo database)": "person",
}
POST_COLUMNS = {
    "name": "full_name",
    "age": "age",
    "gender": "sex",
    "date": "death_date",
    "city": "place",
    "id": "person",
}


def is_national_id(text: object) -> bool:
    """Nine digits, of which the last is Luhn's check digit."""
    if not isinstance(text, str) or len(text) != 9 or not text.isdecimal():
        return False
    return sum(sum(divmod(int(digit) * (1 + at % 2), 10)) for at, digit in enumerate(text)) % 10 == 0


def gaza(path: Path) -> pd.DataFrame:
    """Rows with no valid national id have no truth, and are left out: later revisions correct such ids."""
    rows = pd.read_json(path, dtype=str) if path.suffix == ".json" else pd.read_csv(path, dtype=str)
    name = "en_name" if path.suffix == ".json" else "name_ar_raw"
    columns = {name: "full_name", "dob": "birth_date", "sex": "sex", "id": "person"}
    return rows.loc[rows["id"].map(is_national_id), list(columns)].rename(columns=columns)


def revisions(earlier: Path, later: Path) -> Lists:
    return {"earlier": gaza(earlier), "later": gaza(later)}


def names_alone(earlier: Path, later: Path) -> Lists:
    return {name: rows[["full_name", "person"]] for name, rows in revisions(earlier, later).items()}


def police(mpv: Path, post: Path) -> Lists:
    """A record that cites no id may be on the Post's list all the same, so it is linked but not scored."""
    lists = {}
    for name, rows, columns in (
        ("mpv", fastexcel.read_excel(mpv).load_sheet(0).to_pandas(), MPV_COLUMNS),
        ("post", pd.read_csv(post), POST_COLUMNS),
    ):
        rows = rows[list(columns)].rename(columns=columns)
        rows["death_date"] = pd.to_datetime(rows["death_date"])
        for number in ("person", "age"):
            rows[number] = pd.to_numeric(rows[number], errors="coerce").round().astype("Int64")
        lists[name] = rows[rows["death_date"].between(*POLICE_PERIOD)]
    return lists


COMPARISONS: dict[str, tuple[Callable[[Path, Path], Lists], str, str]] = {
    "gaza_arabic": (revisions, "gaza-earlier.csv", "gaza-later.csv"),
    "gaza_english": (revisions, "gaza-english.json", "gaza-later.csv"),
    "gaza_english_names_alone": (names_alone, "gaza-english.json", "gaza-later.csv"),
    "police": (police, "MPVDatasetDownload.xlsx", "fatal-police-shootings-data.csv"),
}


def sampled(lists: Lists, people: int, seed: int) -> Lists:
    """All the records of some people, drawn at random."""
    everyone = pd.concat([rows["person"] for rows in lists.values()]).dropna().unique()
    chosen = np.random.default_rng(seed).permutation(sorted(everyone))[:people]
    return {name: rows[rows["person"].isin(chosen)] for name, rows in lists.items()}


def write_study(lists: Lists, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    registers, truth = {}, []
    for name, rows in lists.items():
        rows = rows.assign(record_id=range(1, len(rows) + 1))
        truth.append(rows[["record_id", "person"]].dropna().assign(register=name))
        rows = rows.drop(columns="person")
        rows.to_csv(folder / f"{name}.csv", index=False)
        registers[name] = {"path": f"{name}.csv", "columns": {field: field for field in rows.columns}}
    pd.concat(truth).rename(columns={"person": "entity_id"}).to_csv(folder / "truth.csv", index=False)
    (folder / "study.yaml").write_text(yaml.safe_dump({"name": "real", "registers": registers}), "utf-8")
    return folder / "study.yaml"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="+", choices=COMPARISONS, default=COMPARISONS, metavar="NAME")
    parser.add_argument("--people", type=int, help="link a sample of this many people, not the whole lists")
    parser.add_argument("--seed", type=int, default=0, help="of the sample")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the studies and their results here")
    options = parser.parse_args(arguments)
    present = [n for n in options.only if all((options.folder / f).exists() for f in COMPARISONS[n][1:])]
    if not present:
        parser.error(f"{options.folder} lacks the files of every comparison; --help names them")

    print_header("Lists", "Records", "False links", "Missed links", "Recall", "F1", "Total moved")
    for name in present:
        read, *files = COMPARISONS[name]
        lists = read(*(options.folder / file for file in files))
        if options.people:
            lists = sampled(lists, options.people, options.seed)
        with TemporaryDirectory() as scratch:
            folder = (options.keep or Path(scratch)) / name
            scores = run_ours(write_study(lists, folder), folder / "results")[0].of_run()
        counts = [f"{scores[key]:,}" for key in ("records", "false_links", "missed_links")]
        print_row([name, *counts, shown(scores["recall"], ".4f"), *f1_and_moved(scores)])


if __name__ == "__main__":
    main()
