"""What `check` prints."""

import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich.padding import Padding
from rich.table import Table

from undercount.cli.checking import Checked
from undercount.cli.coverage_view import print_timelines
from undercount.cli.terminal import console, plain, say
from undercount.linkage.registers.loading import LoadedRegister
from undercount.schemas.arrays import distinct
from undercount.schemas.percentages import percent_range

_ORDERS = {"ymd": "year first", "dmy": "day first", "mdy": "month first", "ym": "year and month"}
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs"}
_EXAMPLES = 3


def print_check(checked: Checked, study_file: Path, problems_file: Path | None) -> None:
    for loaded in checked.registers:
        quality = checked.quality[loaded.name]
        say(f"{loaded.name}: {_files(loaded.account['files'])}", "bold")
        say(_rows(loaded.account), indent=2)
        console(least_width=0 if sys.stdout.isatty() else 120).print(
            Padding(_fields(loaded.account["fields"]), (0, 0, 0, 2), expand=False)
        )
        for line in (*_problems(loaded), *_names(checked.names.get(loaded.name)), *_quality(quality)):
            say(line, indent=2)
        for warning in loaded.account["warnings"] + quality["warnings"]:
            say(f"warning: {warning}", "yellow", 2)
        say()
    if checked.coverage:
        print_timelines(checked.coverage.described())
    for warning in checked.warnings:
        say(f"warning: {warning}", "yellow")
    if listed := sum(loaded.problems.num_rows for loaded in checked.registers):
        where = (
            f"are listed in {problems_file}"
            if problems_file
            else "can be listed with --problems problems.csv"
        )
        say(f"Problems ({listed:,}) {where}.")
    for obstacle in checked.obstacles:
        say(f"no estimate: {obstacle}", "red")
    if not checked.errors:
        but = ", but would give no estimate" if checked.obstacles else ""
        say(f"The study can run{but}: undercount run {shlex.quote(str(study_file))} --out results")


def _names(names: dict[str, Any] | None) -> Iterator[str]:
    if not names:
        return
    if names["cultures"]:
        cultures = " and ".join(names["cultures"])
        yield f"Names are read as {cultures}. If that is wrong, set `culture`."
    if count := names["named_after_a_relative"]:
        yield f'Records named after a relative, as in "wife of" or "baby of": {count:,}.'
    for learned, heading in (
        (False, "Placeholders, which are no names:"),
        (True, "Repeated for different people, so taken for no names (`words: {names: [...]}` overrules):"),
    ):
        if found := [entry for entry in names["placeholders"] if entry["learned"] == learned]:
            yield heading
            yield from (f"  {entry['records']:,} × {entry['text']}" for entry in found)


def _files(files: list[dict[str, Any]]) -> str:
    first = files[0]
    separator = first.get("separator")
    facts = [
        first["format"],
        first.get("encoding"),
        separator and _SEPARATORS.get(separator, f"separated by {separator}"),
        *(
            f"{key.replace('_', ' on ')} {first[key]}"
            for key in ("sheet", "table", "header_row")
            if key in first
        ),
        first.get("header_rows") and f"header of {first['header_rows']} rows",
        first.get("merged_cells") and f"{int(first['merged_cells']):,} cells under merged ones",
    ]
    others = f" and {len(files) - 1} more" if len(files) > 1 else ""
    return f"{first['name']} ({', '.join(filter(None, facts))}){others}"


def _rows(account: dict[str, Any]) -> str:
    parts = [f"{account['records'] - account['excluded']:,} records"]
    parts += [f"{account['excluded']:,} excluded"] if account["excluded"] else []
    parts += [f"{count:,} {kind.replace('_', ' ')}" for kind, count in account["not_records"].items()]
    short = f"; {account['short_rows']:,} rows end early" if account["short_rows"] else ""
    return f"{account['rows_in']:,} rows = {' + '.join(parts)}{short}"


def _fields(fields: dict[str, Any]) -> Table:
    grid = Table("field", box=None, pad_edge=False)
    for header in ("read", "missing", "unreadable"):
        grid.add_column(header, justify="right")
    # The header comes last: one written right to left would turn the numbers after it round.
    grid.add_column("read as", overflow="fold")
    grid.add_column("column", overflow="fold")
    for field, cells in fields.items():
        counts = (cells["read"], cells["empty"] + cells["unknown"], cells["unreadable"])
        texts = (
            field,
            *(f"{count:,}" for count in counts),
            _understood(cells["understood"]),
            " + ".join(cells["headers"]),
        )
        grid.add_row(*(plain(text) for text in texts))
    return grid


def _understood(facts: dict[str, Any]) -> str:
    phrases = [
        facts.get("calendar"),
        _ORDERS.get(facts.get("order", "")),
        facts.get("serials") and "spreadsheet day numbers",
        facts.get("days_from") and f"days since {facts['days_from']}",
        facts.get("in_another_calendar") and f"{facts['in_another_calendar']:,} in another calendar",
        facts.get("unit"),
        facts.get("scheme") and f"checked as {facts['scheme']}",
        facts.get("written_as"),
        facts.get("of") and f"place of {facts['of']}",
        facts.get("derived") and f"{facts['derived']:,} derived",
        facts.get("per_file") and "file name/id",
        *(f"{sex}: {' '.join(facts[sex][:4])}" for sex in ("male", "female") if facts.get(sex)),
    ]
    return ", ".join(filter(None, phrases))


def _problems(loaded: LoadedRegister) -> Iterator[str]:
    (problems, problem), (_, field) = (distinct(loaded.problems[name]) for name in ("problem", "field"))
    kinds = field * len(problems) + problem
    for kind in sorted(set(kinds.tolist())):
        (positions,) = (kinds == kind).nonzero()
        rows = [loaded.problems.slice(position, 1).to_pylist()[0] for position in positions[:_EXAMPLES]]
        several_files = len(loaded.account["files"]) > 1
        examples = ", ".join(
            (f"{row['file']} " if several_files else "")
            + f"row {row['row']}"
            + (f' "{row["value"][:40]}"' if row["value"] else "")
            for row in rows
        )
        where = f"{rows[0]['field']}: " if rows[0]["field"] else ""
        yield f"{where}{rows[0]['problem']} ({len(positions):,}, {rows[0]['outcome']}): {examples}"


def _share(share: dict[str, Any]) -> str:
    interval = percent_range(share["interval"])
    return f"{share['count']:,} of {share['of']:,} ({share['share']:.1%}, 95% interval {interval})"


def _quality(quality: dict[str, Any]) -> Iterator[str]:
    labels = {
        "bad_ids": "ids that fail their check digit",
        "repeated_ids": "records whose national id comes twice",
        "stillbirths": "stillbirths among records of age 0",
        "infants_without_detail": "infants with no age in days or months",
        "ill_defined": "ill-defined causes",
        "mode_of_dying": "cardiac or respiratory arrest as the cause",
        "dates_out_of_order": "birth, death and burial out of order",
    }
    for key, label in labels.items():
        if quality[key] and quality[key]["of"]:
            yield f"{label}: {_share(quality[key])}"
    if (ratio := quality["sex_ratio"]) and ratio["interval"]:
        low, high = ratio["interval"]
        yield f"sex ratio: {ratio['ratio']:.2f} men for each woman ({low:.2f} to {high:.2f})"
    if heaping := quality["age_heaping"]:
        ages = heaping["ending_in_0_or_5"]["of"]
        yield f"age heaping: Whipple's index {heaping['whipple']:.0f} ({heaping['grade']}), on {ages:,} ages"
    if months := quality["by_month"]:
        counts = [month["count"] for month in months]
        flagged = "" if any(month["flag"] for month in months) else ", with no gap or spike"
        span = f"{months[0]['month']} to {months[-1]['month']}"
        yield f"by month, {span}: {min(counts):,} to {max(counts):,} records{flagged}"
