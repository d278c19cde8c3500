"""Measures, on the study's own records, how many true links the linker misses.

Links that a shared id makes sure are a known truth. Some of their records are linked again with the id
hidden, and without the fields that the registers lack whose links no id helps. The share of the links that
is then lost is taken to be the share lost wherever no id helps.
"""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.hashing import as_shares, mixed, text_hashes
from undercount.linkage.link import link_records
from undercount.linkage.people.choosing import age_between, read_codes, read_death_dates, read_spans
from undercount.linkage.people.groups import Index
from undercount.linkage.people.missed_links import Trial, published_links
from undercount.schemas.arrays import null_where, to_arrow, to_numpy
from undercount.schemas.links import Linkage
from undercount.schemas.records import EXTRA_PREFIX
from undercount.schemas.sorting import among, numbered
from undercount.schemas.study import Study

FEWEST_SURE_LINKS = 100  # with fewer, a loss of one in a hundred would not show
SAMPLE_SHARE, SAMPLE_LIMITS = 0.03, (5_000, 30_000)  # of the records; relinking costs as much as linking
KEEPS_THE_ID = 3  # one person in so many, from whom the linker learns the errors, as it does in the study
# The fields that can be hidden, each with the columns that show that a record has it.
FIELDS = {
    "given_name": ("given_name", "full_name"),
    "family_name": ("family_name", "full_name"),
    "father_name": ("father_name",),
    "mother_name": ("mother_name",),
    "spouse_name": ("spouse_name",),
    "sex": ("sex",),
    "birth_date": ("birth_date_year",),
    "age": ("age", "birth_date_year"),
    "death_date": ("death_date_year", "burial_date_year"),
    "place": ("place",),
    "cause": ("cause",),
}


def relink_without_ids(
    records: pa.Table, linkage: Linkage, study: Study, seed: int, engine: Engine | None = None
) -> Trial | None:
    """On the two registers that share the most ids; None where too few links are made sure by one."""
    links, n_lists = published_links(records, linkage), len(study.registers)
    left, right = links.ends(links.sure)
    between = np.bincount(links.register[left] * n_lists + links.register[right], minlength=1)
    if between.max() < FEWEST_SURE_LINKS:
        return None
    first, second = divmod(int(between.argmax()), n_lists)
    rows = links.groups.rows
    rows = rows[to_numpy(links.valid_ids.is_valid())[rows] & np.isin(links.register[rows], (first, second))]
    sample, person = _sample(records, rows, linkage.person[rows], links.valid_ids)
    side = (links.register[sample] == second).astype(np.intp)
    like = links.ends(links.across & ~links.sure)
    turn, luck = np.divmod(_luck(links.valid_ids.take(to_arrow(sample)), person) * KEEPS_THE_ID, 1)
    tested = turn > 0
    gaps = _gaps(records, like, luck, side) | {"national_id": tested}
    relinked = link_records(
        _disguised(records.take(to_arrow(sample)), gaps),
        study,
        seed=seed,
        engine=engine,
        study_size=len(records),
    )
    trial = _judge(relinked, person, side, tested)
    return trial if trial.sure >= FEWEST_SURE_LINKS else None


def _sample(records: pa.Table, rows: Index, person: NDArray, ids: pa.Array) -> tuple[Index, Index]:
    """Whole people who died in one stretch of days, so that each keeps their rivals; and who is who."""
    person = numbered(person).number
    day, lowest_id = np.full((2, person.max() + 1), np.iinfo(np.int64).max)
    np.minimum.at(day, person, read_death_dates(records).spans.first[rows])
    share = min(np.clip(SAMPLE_SHARE * len(records), *SAMPLE_LIMITS) / len(rows), 1)
    days, first = np.sort(day), int(len(day) * (1 - share) / 2)
    # Ids are slow to sort, so only those of the days concerned are.
    near = (day[person] >= days[first]) & (day[person] <= days[-1 - first])
    rows, person = rows[near], person[near]
    np.minimum.at(lowest_id, person, read_codes(ids.take(to_arrow(rows))).codes)
    # Ranks by day and id do not depend on the order of the rows.
    rank = numbered(numbered(day[person]).number * len(rows) + lowest_id[person]).number
    rank += np.searchsorted(days, days[first])
    chosen = (rank >= first) & (rank < len(day) - first)
    return rows[chosen], np.unique(rank[chosen], return_inverse=True)[1]


def _luck(ids: pa.Array, person: Index) -> NDArray[np.float64]:
    """From 0 to 1, by each person's own id, so that one more death does not deal everyone's lot anew."""
    hashes = np.zeros(len(person), np.uint64)
    np.maximum.at(hashes, person, text_hashes([text[::-1] for text in ids.to_pylist()]))  # they begin alike
    return as_shares(mixed([hashes[person]]))


def _fields(records: pa.Table) -> dict[str, tuple[str, ...]]:
    return FIELDS | {name: (name,) for name in records.column_names if name.startswith(EXTRA_PREFIX)}


def _gaps(
    records: pa.Table, like: tuple[Index, Index], luck: NDArray, side: Index
) -> dict[str, NDArray[np.bool_]]:
    """For each field, the sampled records that must lack it, to be `like` the links that no id helps."""
    if not len(like[0]):
        return {}
    fields = _fields(records)
    lacks = np.column_stack(
        [np.all([to_numpy(records[name].is_null()) for name in names], axis=0) for names in fields.values()]
    )
    register = to_numpy(records["register"])
    lacks = np.array([lacks[register == one].mean(axis=0) > 0.5 for one in range(register.max() + 1)])
    examples = np.stack([lacks[register[like[0]]], lacks[register[like[1]]]], axis=1)
    examples = examples[np.lexsort(examples.reshape(len(examples), -1).T)]
    example = (luck * len(examples)).astype(np.intp)
    gaps = dict(zip(fields, examples[example, side].T, strict=True))
    return gaps | {"full_name": gaps["given_name"] & gaps["family_name"]}


def _disguised(sample: pa.Table, gaps: Mapping[str, NDArray[np.bool_]]) -> pa.Table:
    columns = dict(zip(sample.column_names, sample.columns, strict=True))
    if "birth_date" in gaps:  # a register without birth dates has ages in their place
        birth, death = read_spans(sample, "birth_date"), read_death_dates(sample).spans
        age, stated = age_between(birth, death), to_numpy(sample["age"], np.nan)
        age = np.where(np.isnan(stated) & gaps["birth_date"], age, stated).astype(np.float32)
        columns["age"] = to_arrow(age, np.isnan(age))
    for field, hidden in gaps.items():
        starts = ("death_date", "burial_date") if field == "death_date" else (field,)
        for name in columns:
            if name == field or (not field.startswith(EXTRA_PREFIX) and name.startswith(starts)):
                columns[name] = null_where(columns[name], hidden)
    return pa.table(columns, schema=sample.schema)


def _judge(relinked: Linkage, person: Index, side: Index, tested: NDArray[np.bool_]) -> Trial:
    """A link that most draws lack counts as lost, less the share of the draws that do hold it."""
    usable = np.flatnonzero(tested & ~relinked.thin)
    sure = np.intersect1d(person[usable[side[usable] == 0]], person[usable[side[usable] == 1]])
    drawn, draws_holding = relinked.person.astype(np.int64), np.zeros(len(person), int)
    for draw in relinked.draws:
        drawn[relinked.unsettled] = draw
        together = drawn * len(person) + person
        held = together[side == 0][among(together[side == 0], np.sort(together[side == 1]))]
        draws_holding[held % len(person)] += 1
    chance = draws_holding[sure] / len(relinked.draws)
    return Trial(len(sure), lost=float((1 - chance[chance < 0.5]).sum()))
