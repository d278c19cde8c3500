"""One best row for each person, with the record that each value came from."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from undercount.linkage.people import choosing
from undercount.linkage.people.groups import Groups, Index, gather, pick
from undercount.schemas.arrays import to_arrow, to_numpy, whole
from undercount.schemas.records import EXTRA_PREFIX, PERSONAL_NAMES

TEXT_FIELDS = (*PERSONAL_NAMES, "sex", "national_id", "place", "cause", "cause_group")


def best_rows(records: pa.Table, person: NDArray[np.int32]) -> pa.Table:
    """A row for each person, in order of label: `person`, `records`, and each field with `FIELD_source`.

    A source is a row of `records`. The commonest value wins, and the earlier register on a tie; an id with a
    right checksum beats one without. A date has two columns, `FIELD_from` and `FIELD_to`. The death date is
    the one that decides the period, so it is a burial date where `death_date_is_burial`.
    """
    groups = gather(records, np.arange(len(person)), person)
    columns = {
        "person": to_arrow(groups.labels.astype(np.int32)),
        "records": to_arrow(np.bincount(groups.group).astype(np.int32)),
    }
    extras = [name for name in records.column_names if name.startswith(EXTRA_PREFIX)]
    valid_id = to_numpy(records["national_id_valid"], False)[groups.rows]
    voting = np.flatnonzero(np.bincount(groups.group)[groups.group] > 2)  # two always tie
    voters = to_arrow(groups.rows[voting])
    for field in (*TEXT_FIELDS, *extras):
        winners = np.full(len(groups.labels), -1)
        if records[field].null_count < len(records):
            codes = to_numpy(records[field].is_valid())[groups.rows] - np.int32(1)
            codes[voting] = to_numpy(pc.dictionary_encode(whole(records[field].take(voters))).indices, -1)
            winners = choosing.choose_value(groups, codes, valid_id if field == "national_id" else None)
        source = _source(groups, winners)
        columns |= {field: records[field].take(source), f"{field}_source": source}

    birth = choosing.read_spans(records, "birth_date")[groups.rows]
    columns |= _date_columns("birth_date", groups, birth, choosing.choose_date(groups, birth))
    burial = choosing.read_spans(records, "burial_date")[groups.rows]
    columns |= _date_columns("burial_date", groups, burial, choosing.choose_date(groups, burial))
    dates = choosing.read_death_dates(records)
    death, winners = dates.spans[groups.rows], choosing.choose_death_date(groups, dates)
    columns |= _date_columns("death_date", groups, death, winners)
    columns["death_date_is_burial"] = to_arrow(dates.buried[groups.rows][winners], winners < 0)

    stated = to_numpy(records["age"], np.nan)[groups.rows]
    winners, age = choosing.choose_age(groups, stated, birth, death.of(winners))
    columns |= {"age": to_arrow(age[winners], winners < 0), "age_source": _source(groups, winners)}
    return pa.table(columns)


def span_columns(field: str, spans: choosing.Spans) -> dict[str, pa.Array]:
    ends = {f"{field}_from": spans.first, f"{field}_to": spans.last}
    return {
        name: to_arrow(days.astype(np.int32), ~spans.known).cast(pa.date32()) for name, days in ends.items()
    }


def _date_columns(field: str, groups: Groups, spans: choosing.Spans, winners: Index) -> dict[str, pa.Array]:
    return span_columns(field, spans.of(winners)) | {f"{field}_source": _source(groups, winners)}


def _source(groups: Groups, winners: Index) -> pa.Array:
    return to_arrow(pick(groups.rows, winners, 0).astype(np.int32), winners < 0)
