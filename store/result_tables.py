"""A run's results as plain tables, for dashboards. docs/publishing.md describes them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from undercount.store.layout import StoredRun

ROWS_AT_ONCE = 65_536
TEXT, COUNT, NUMBER = pa.string(), pa.int64(), pa.float64()
INTERVAL = {"low": NUMBER, "high": NUMBER}
HEADLINE = {"study": TEXT, "finished": pa.timestamp("s", "UTC"), "seen": COUNT, "total": NUMBER, **INTERVAL}


@dataclass(frozen=True)
class ResultTable:
    """Its rows are read anew for each try, and a batch at a time, since they can be a nation's."""

    schema: pa.Schema
    batches: Callable[[], Iterable[pa.RecordBatch]]


def result_tables(run: StoredRun, history: Sequence[StoredRun], personal: bool) -> dict[str, ResultTable]:
    """`history` is every published run, up to this one."""
    estimate, headline = run.estimate, run.estimate["headline"]
    strata = dict.fromkeys(estimate["strata"], TEXT)
    cautions = {detail["message"]: detail["code"] for detail in headline["warning_details"]}
    tables = {
        "estimate": _of_rows(
            HEADLINE | {"unregistered": NUMBER, "method": TEXT, "reason": TEXT},
            [[*_headline(run), headline["unregistered"], headline["method"], headline.get("reason")]],
        ),
        "completeness": _of_rows(
            {"register": TEXT, "people": COUNT, "completeness": NUMBER, **INTERVAL},
            (
                [name, size, share["estimate"], *_limits(share)]
                for (name, share), size in zip(
                    estimate["completeness"].items(), estimate["list_sizes"], strict=True
                )
            ),
        ),
        "strata": _of_rows(
            strata | {"seen": COUNT, "total": NUMBER, **INTERVAL, "basis": TEXT},
            (
                [
                    *map(one["stratum"].get, strata),
                    one["n_observed"],
                    one["total"],
                    *_limits(one),
                    one["basis"],
                ]
                for one in headline["strata"] or ()
            ),
        ),
        "deaths": _deaths(run),
        "overlap": _of_rows(
            {"pattern": TEXT, "lists": TEXT, "people": COUNT},
            (
                [
                    pattern,
                    "+".join(name for name, on in zip(estimate["lists"], pattern, strict=True) if on == "1"),
                    count,
                ]
                for pattern, count in estimate["overlap"].items()
            ),
        ),
        "warnings": _of_rows(
            {"code": TEXT, "warning": TEXT},
            (
                [cautions.get(text), text]
                for text in dict.fromkeys([*headline["warnings"], *run.details["warnings"]])
            ),
        ),
        "history": _of_rows(
            {"past_run": COUNT} | HEADLINE, ([int(past.id), *_headline(past)] for past in history)
        ),
    }
    return tables | ({"people": _people(run), "entities": _entities(run)} if personal else {})


def _headline(run: StoredRun) -> list[Any]:
    details, headline = run.details, run.details["headline"]
    finished = datetime.fromisoformat(details["finished"])
    return [
        details["settings"]["name"],
        finished,
        details["n_observed"],
        headline["total"],
        *_limits(headline),
    ]


def _limits(figures: dict[str, Any]) -> list[float | None]:
    return figures["interval"] or [None, None]


def _of_rows(columns: dict[str, pa.DataType], rows: Iterable[Sequence[Any]]) -> ResultTable:
    schema = pa.schema(columns)
    table = pa.Table.from_pylist([dict(zip(columns, row, strict=True)) for row in rows], schema)
    return ResultTable(schema, table.to_batches)


def _deaths(run: StoredRun) -> ResultTable:
    figures = {"seen": COUNT, "total": NUMBER, **INTERVAL}
    path = run.folder / "deaths.csv"
    with path.open(encoding="utf-8") as file:
        labels = [name for name in file.readline().strip().split(",") if name not in figures]
    table = pyarrow.csv.read_csv(
        path,
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(labels, TEXT) | figures),
    )
    # The file guards a spreadsheet from a label that looks like a formula. A database needs no such guard.
    plain = {name: pc.replace_substring_regex(table[name], "^'([-=+@])", r"\1") for name in labels}
    table = pa.table(plain | {name: table[name] for name in figures})
    return ResultTable(table.schema, table.to_batches)


def _people(run: StoredRun) -> ResultTable:
    path = run.folder / "people.parquet"

    def batches() -> Iterator[pa.RecordBatch]:
        with pyarrow.parquet.ParquetFile(path) as file:
            yield from file.iter_batches(ROWS_AT_ONCE)

    return ResultTable(pyarrow.parquet.read_schema(path), batches)


def _entities(run: StoredRun) -> ResultTable:
    columns = dict.fromkeys(("register", "record_id", "entity_id", "status"), TEXT) | {
        "link_probability": NUMBER
    }

    def batches() -> Iterator[pa.RecordBatch]:
        with pyarrow.csv.open_csv(
            run.folder / "entities.csv",
            parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
            convert_options=pyarrow.csv.ConvertOptions(column_types=columns, include_columns=list(columns)),
        ) as reader:
            yield from reader

    return ResultTable(pa.schema(columns), batches)
