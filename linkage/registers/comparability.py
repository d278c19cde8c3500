"""What would keep well-read registers from linking to one another."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pyarrow.compute as pc

from undercount.linkage.registers import traits
from undercount.linkage.registers.loading import LoadedRegister
from undercount.schemas.arrays import to_numpy
from undercount.schemas.study import Study
from undercount.schemas.wording import Message

_FEWEST_RECORDS = 20  # with fewer, two registers may miss each other's places or days by chance
_FEW_PLACES_SHARED = 0.2  # of the records, which is far less than registers of one region have


def comparability_warnings(registers: Sequence[LoadedRegister], study: Study) -> list[str]:
    return [warning for one, other in combinations(registers, 2) for warning in _of_pair(one, other, study)]


def _of_pair(one: LoadedRegister, other: LoadedRegister, study: Study) -> Iterator[str]:
    def both_have(*fields: str) -> bool:
        return all(
            any(r.account["fields"].get(field, {}).get("read") for field in fields) for r in (one, other)
        )

    if not (both_have("given_name", "family_name", "full_name") or both_have("national_id")):
        yield Message(
            "{one} and {other} share neither names nor ids, so links between them are weak.",
            one=one.name,
            other=other.name,
        )
    places = [register.records["place"].drop_null() for register in (one, other)]
    if min(map(len, places)) >= _FEWEST_RECORDS:
        found = max(
            to_numpy(pc.is_in(own, pc.unique(theirs))).mean() for own, theirs in (places, places[::-1])
        )
        if found < _FEW_PLACES_SHARED:
            yield Message(
                "{one} and {other} have few places in common. If they spell or code them differently, "
                "give a table of `places`.",
                one=one.name,
                other=other.name,
            )
    if {study.registers[register.name].place_of for register in (one, other)} == {
        "residence",
        "death",
    } and "place" in study.strata:
        yield Message(
            "Of {one} and {other}, one gives the place of residence and one of death, "
            "so strata by place mix the two.",
            one=one.name,
            other=other.name,
        )
    days = [
        day[~np.isnan(day)] for day in (traits.death_days(register.records)[0] for register in (one, other))
    ]
    if min(map(len, days)) >= _FEWEST_RECORDS:
        starts, ends = np.array([np.quantile(day, [0.01, 0.99]) for day in days]).T
        if starts.max() > ends.min():
            yield Message(
                "The dates of {one} and {other} do not overlap. Check their files and their `calendar`.",
                one=one.name,
                other=other.name,
            )
