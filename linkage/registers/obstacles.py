"""Why a study that runs would give no estimate, as far as that shows before linking."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers import traits
from undercount.linkage.registers.fields import joined
from undercount.linkage.registers.loading import LoadedRegister
from undercount.schemas.arrays import text_scalar, to_arrow, to_numpy, whole
from undercount.schemas.calendars import day_number, period_days
from undercount.schemas.study import Study

_SAMPLE = 2000  # records of one register that are looked for in the other
_SLACK = 31  # days by which two records of one death may differ


def estimate_obstacles(registers: Sequence[LoadedRegister], study: Study) -> Iterator[str]:
    if len(study.registers) == 1:
        yield "There is only one register. It takes the overlap of two or more to tell who was missed."
    if len(registers) < max(len(study.registers), 2):
        return
    counted = {register.name: _counted(register, study) for register in registers}
    holding = {name: records for name, records in counted.items() if len(records)}
    if len(holding) < 2:
        empty = ", ".join(name for name in counted if name not in holding)
        yield (
            f"No record of {empty} would be counted, which leaves fewer than two lists. "
            "Check `period`, `calendar`, `exclude` and `exclude_ages`."
        )
        return
    pairs = [pair for pair in combinations(holding.values(), 2) if _meet_in_time(*pair)]
    if not pairs:
        yield (
            "No two registers cover the same time, so nobody can be on two. If they are the years of one "
            "register, name them together, as in `path: deaths-*.csv`; or check their `calendar`."
        )
    elif not any(_may_share(one, other) for one, other in pairs):
        yield (
            "No two registers have a name, an id, or both dates of a person in common, so probably nobody "
            "will be found on two. Check that the same fields are mapped in each, and their `encoding`."
        )
    else:
        largest = max(holding, key=lambda name: len(holding[name]))
        if all(
            _found_in(records, holding[largest], True).all()
            for name, records in holding.items()
            if name != largest
        ):
            yield (
                f"Everyone on the other registers seems to be on {largest} too, so the overlaps say nothing "
                "of who was missed. Check that none is a copy or an extract of it."
            )


def _counted(register: LoadedRegister, study: Study) -> pa.Table:
    records = register.records
    keep = ~to_numpy(records["excluded"])
    if study.period:
        start, end = map(day_number, period_days(study.period))
        first, last = traits.death_days(records)
        keep &= ~((last < start) | (first > end))
    if study.exclude_ages:
        years = np.floor(traits.ages(records))
        keep &= ~((years >= study.exclude_ages.start) & (years <= study.exclude_ages.end))
    return records.filter(to_arrow(keep))


def _meet_in_time(one: pa.Table, other: pa.Table) -> bool:
    (first, last), (their_first, their_last) = traits.death_days(one), traits.death_days(other)
    if np.isnan(first).mean() > 0.5 or np.isnan(their_first).mean() > 0.5:
        return True
    slack = _SLACK * (min(len(one), len(other)) < 20)
    return bool(
        max(np.nanmin(first), np.nanmin(their_first)) <= min(np.nanmax(last), np.nanmax(their_last)) + slack
    )


def _may_share(one: pa.Table, other: pa.Table) -> bool:
    if _found_in(one, other).any() or _found_in(other, one).any():
        return True
    from rapidfuzz import fuzz, process, utils

    own, theirs = (_names(records).drop_null()[:_SAMPLE].to_pylist() for records in (one, other))
    if not own or not theirs:
        return False
    if len({2 * sum(max(name) < "\u0370" for name in names) > len(names) for names in (own, theirs)}) > 1:
        return True  # only the linker can compare two scripts
    alike = process.cdist(
        own, theirs, scorer=fuzz.token_sort_ratio, processor=utils.default_process, score_cutoff=88
    )
    return bool(alike.any())


def _names(records: pa.Table) -> pa.Array:
    parts = joined([whole(records["given_name"]), whole(records["family_name"])], " ")
    return pc.utf8_lower(pc.coalesce(whole(records["full_name"]), parts))


def _found_in(records: pa.Table, other: pa.Table, with_day: bool = False) -> np.ndarray:
    """Which of a sample of the records have their id, name or dates in the other register."""
    sample = records.take(to_arrow(np.arange(0, len(records), len(records) // _SAMPLE + 1)))
    keys = zip(_keys(sample, with_day), _keys(other, with_day), strict=True)
    return np.any([to_numpy(pc.is_in(own, theirs.drop_null())) for own, theirs in keys], axis=0)


def _keys(records: pa.Table, with_day: bool) -> list[pa.Array]:
    def column(name: str) -> pa.Array:
        return whole(records[name]).cast(pa.string())

    def both(one: pa.Array, other: pa.Array) -> pa.Array:
        return pc.binary_join_element_wise(one, other, text_scalar(" "))

    name = _names(records)
    day = pc.coalesce(column("death_date_from"), column("burial_date_from"))
    keys = [column("national_id"), both(name, day) if with_day else name]
    if with_day:
        return keys
    # Lists without names, or in two scripts, are linked on the rest.
    return [*keys, both(column("birth_date_from"), day), both(both(column("age"), column("sex")), day)]
