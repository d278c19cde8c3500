"""Which of a person's records to believe, field by field."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from undercount.linkage.people.groups import Groups, Index, pick
from undercount.schemas.arrays import to_numpy, whole
from undercount.schemas.sorting import sorted_distinct

NO_DAY = np.iinfo(np.int32).min
# Dates this close bear each other out: fully within the first, and by half within the second.
USUAL_DAYS_TO_BURIAL = 3
MOST_DAYS_TO_BURIAL = 30
# A date with this many times fewer others in the three months round it than is usual is likely miswritten.
STRAY_RATIO = 50
OLDEST_AGE = 125  # nobody is known to have lived longer, so one of the dates is wrong


@dataclass(frozen=True)
class Spans:
    """The first and last day that each date can mean, in days since 1970."""

    first: NDArray[np.int64]
    last: NDArray[np.int64]

    @property
    def known(self) -> NDArray[np.bool_]:
        return self.first != NO_DAY

    def __getitem__(self, index: Index) -> "Spans":
        return Spans(self.first[index], self.last[index])

    def of(self, winners: Index) -> "Spans":
        return Spans(pick(self.first, winners, NO_DAY), pick(self.last, winners, NO_DAY))


@dataclass(frozen=True)
class DeathDates:
    """Each record's date of death, or of burial where it gives no other."""

    spans: Spans
    buried: NDArray[np.bool_]
    stray: NDArray[np.bool_]


@dataclass(frozen=True)
class Codes:
    """A text column as positions in its sorted distinct values; -1 where it is missing."""

    codes: NDArray[np.int64]
    values: tuple[str, ...]


def read_spans(records: pa.Table, field: str) -> Spans:
    """A date that is real only with day and month exchanged is read that way."""
    first, last = (
        to_numpy(pc.coalesce(records[f"{field}_{end}"], records[f"{field}_swapped"]).cast(pa.int32()), NO_DAY)
        for end in ("from", "to")
    )
    return Spans(first.astype(np.int64), last.astype(np.int64))


def read_death_dates(records: pa.Table) -> DeathDates:
    death, burial = read_spans(records, "death_date"), read_spans(records, "burial_date")
    buried = burial.known & ~death.known
    spans = Spans(np.where(buried, burial.first, death.first), np.where(buried, burial.last, death.last))
    stray = np.zeros(len(buried), bool)
    exact = spans.known & (spans.last - spans.first <= 31)
    if exact.any():
        month = (spans.first[exact] - spans.first[exact].min()) // 30
        company = np.convolve(np.bincount(month), [1, 1, 1])[month + 1]
        stray[exact] = company * STRAY_RATIO < company.mean()
    return DeathDates(spans, buried, stray)


def read_codes(column: pa.ChunkedArray) -> Codes:
    encoded = pc.dictionary_encode(whole(column))
    order = pc.sort_indices(encoded.dictionary)
    place = np.full(len(order) + 1, -1)
    place[to_numpy(order)] = np.arange(len(order))
    return Codes(place[to_numpy(encoded.indices, -1)], tuple(encoded.dictionary.take(order).to_pylist()))


def choose_value(groups: Groups, codes: NDArray, merit: NDArray | None = None) -> Index:
    """The member with the commonest value among those of most `merit`. `codes` is per member."""
    winners, (left, right) = groups.winners(codes >= 0), groups.later_pairs
    # The first can lose only to two who agree, or on merit, and few people have either.
    rivals = left[(codes[left] == codes[right]) & (codes[left] != codes[winners[groups.group[left]]])]
    if merit is not None:
        rivals = np.append(rivals, np.flatnonzero(merit > merit[winners][groups.group]))
    people = sorted_distinct(groups.group[rivals[codes[rivals] >= 0]])
    contested, members = groups.of(people)
    same = codes[members][contested.left] == codes[members][contested.right]
    score = contested.votes(same, same) + (0 if merit is None else merit[members] * len(members))
    winners[people] = members[contested.winners(codes[members] >= 0, score)]
    return winners


def choose_date(groups: Groups, spans: Spans) -> Index:
    """The member whose date most others bear out; then the most exact. `spans` is per member."""
    left, right = spans[groups.left], spans[groups.right]
    return groups.winners(
        spans.known, groups.votes(_bears_out(right, left), _bears_out(left, right)) * 4 + _exactness(spans)
    )


def choose_death_date(groups: Groups, dates: DeathDates) -> Index:
    """A death date beats a burial date, a majority beats an outlier, and a whole date beats a partial one.

    A date in a nearly empty month that no other record comes near is believed last of all: left to win, a
    mistyped year would take the person out of the period.
    """
    spans, buried = dates.spans[groups.rows], dates.buried[groups.rows]
    left, right = spans[groups.left], spans[groups.right]
    both = left.known & right.known
    gap = np.maximum(left.first - right.last, right.first - left.last)
    near = both & (gap <= MOST_DAYS_TO_BURIAL)
    close = near.astype(np.int64) + (both & (gap <= USUAL_DAYS_TO_BURIAL))
    one_kind = buried[groups.left] == buried[groups.right]
    votes = groups.votes(
        close * (right.last - right.first >= left.last - left.first)
        + 3 * (one_kind & _bears_out(right, left)),
        close * (left.last - left.first >= right.last - right.first)
        + 3 * (one_kind & _bears_out(left, right)),
    )
    credible = ~dates.stray[groups.rows] | (groups.votes(near, near) > 0)
    standing = 2 * credible + ~buried
    score = (standing * (votes.max(initial=0) + 1) + votes) * 4 + _exactness(spans)
    return groups.winners(spans.known, score)


def choose_age(
    groups: Groups, stated: NDArray[np.float32], birth: Spans, death: Spans
) -> tuple[Index, NDArray[np.float32]]:
    """The member whose age most others come within a year of, and every member's age.

    An age worked out from the birth date and the person's death date beats a stated one, which is often
    rounded. `stated` and `birth` are per member, `death` per person.
    """
    worked_out = age_between(birth, death[groups.group])
    exact = ~np.isnan(worked_out) & (birth.last - birth.first <= 31)
    age = np.where(exact | np.isnan(stated), worked_out, stated).astype(np.float32)
    near = np.abs(age[groups.left] - age[groups.right]) <= 1
    borne_out = exact & (np.abs(stated - worked_out) <= 1)
    return groups.winners(~np.isnan(age), (groups.votes(near, near) + borne_out) * 2 + exact), age


def _bears_out(other: Spans, claim: Spans) -> NDArray[np.bool_]:
    """A year bears out a day within it, but the day does not speak for the vaguer date."""
    overlap = (other.first <= claim.last) & (claim.first <= other.last)
    return other.known & overlap & (other.last - other.first >= claim.last - claim.first)


def _exactness(spans: Spans) -> NDArray[np.int64]:
    width = spans.last - spans.first
    return (width == 0).astype(np.int64) + (width <= 31)


def age_between(birth: Spans, death: Spans) -> NDArray[np.float64]:
    """Completed years, and a fraction under one year."""
    age = np.full(len(birth.first), np.nan)
    usable = birth.known & death.known & (birth.first <= death.last)
    born, died = (((spans.first + spans.last) // 2)[usable] for spans in (birth, death))
    if len(born):
        earliest = min(born.min(), died.min())
        days = np.arange(earliest, max(born.max(), died.max()) + 1).astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        stamp = months.astype(np.int64) * 31 + (days - months).astype(np.int64)
        years = (stamp[died - earliest] - stamp[born - earliest]) // (12 * 31)
        age[usable] = np.where(years > 0, years, np.maximum(died - born, 0) / 366)
    return np.where(age > OLDEST_AGE, np.nan, age)
