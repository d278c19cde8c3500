"""Learns the words, in any language, by which a register names someone after a relative."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.names.cells import Circumstances
from undercount.linkage.names.phrases import Flags, best_of, runs
from undercount.linkage.names.whole_names import WholeNames
from undercount.schemas.arrays import is_in
from undercount.schemas.sorting import stable_order

# Assumptions.
GENERATION_YEARS = 12  # no parent is less older than a child, and one person's ages seldom differ so much
OTHER_AGE_YEARS = 2.5
_DAYS_APART = 3  # in which relatives who died together are entered, buried or dead
_MOST_WORDS = 3
_MOST_NAMESAKES = 8  # of one name and day that are looked at
_MOST_AS_NAME = 0.1  # a word that is more often met in names of the usual length is a name
_LEAST_SHARE = 0.1  # of the records with a phrase, that must stand beside such a namesake
_BEYOND_CHANCE = 20  # times as many as the namesakes of other days would lead one to expect
_PARTICLE = 3  # letters: a word so short may belong to the phrase, though names have it too


@dataclass(frozen=True)
class Affixes:
    """The records that have one, and which words of the whole name it is."""

    rows: NDArray[np.int64]
    start: NDArray[np.int64]
    words: NDArray[np.int64]
    relative: Flags  # the name is someone else's; if not, it is theirs too, as with "Jr"


def learn_affixes(
    whole: WholeNames, given_size: np.ndarray, circumstances: Circumstances, known: Flags
) -> Affixes:
    """`whole` is each record's name, and `known` says which words of the lexicon are names.

    Words that are nobody's name stand around the whole name of another record of the same day. If the two
    records are mostly of another sex or age, the words are a relation and no title.
    """
    register, letters = circumstances.register, whole.cells.lexicon.measures()[1]
    usual = [
        np.median(np.append(whole.lengths[register == one], 2)) for one in range(register.max(initial=0) + 1)
    ]
    long = whole.lengths > np.maximum(usual, 2)[register]
    no_name = (whole.uses(~long) <= _MOST_AS_NAME * whole.uses()) & ~known & (letters > 1)
    rows = np.flatnonzero(long & whole.holding(no_name) & ~np.isnan(circumstances.died))
    names, tried = whole.take(rows), []
    strange, name = no_name[names.word], (~no_name & (letters > _PARTICLE))[names.word]
    for words in range(1, _MOST_WORDS + 1):
        # Before the name, after it, or after the given name.
        for place, start in enumerate((0 * rows, names.lengths - words, given_size[rows] - words)):
            offset = names.before - start[names.owner]
            affix = (offset >= 0) & (offset < words)
            fits = (
                (names.lengths >= words + 2)
                & (names.count(affix & strange) > 0)
                & (names.count(affix & name) == 0)
            )
            at = np.flatnonzero(fits & ((start > 0) | (place == 0)))
            keys = names.without(~affix).take(at).hashes() + np.uint64(place == 0)
            tried.append(
                (rows[at], keys, names.without(affix).take(at).hashes(), np.full(len(at), words), start[at])
            )
    record, keys, rest, size, start = (np.concatenate(arrays) for arrays in zip(*tried, strict=True))

    if not len(record):
        return Affixes(record, start, size, np.empty(0, bool))
    which, other, by_chance = _namesakes_of_the_day(rest, record, whole.hashes(), circumstances.died)
    one_place = ~(np.abs(circumstances.place[record[which]] - circumstances.place[other]) > 0)
    which, other = which[one_place], other[one_place]
    gap = np.abs(circumstances.years_old[record[which]] - circumstances.years_old[other])
    other_sex = np.abs(circumstances.female[record[which]] - circumstances.female[other]) == 1
    _, phrase = np.unique(keys, return_inverse=True)

    def records_with(sign: Flags) -> np.ndarray:
        return np.bincount(phrase[np.unique(which[sign])], minlength=len(keys))[phrase]

    unlike = records_with(other_sex | (gap > OTHER_AGE_YEARS))
    alike = records_with(~other_sex & (gap <= OTHER_AGE_YEARS))
    plainly = records_with((gap >= GENERATION_YEARS) | other_sex & (gap > OTHER_AGE_YEARS))
    relative = (2 * alike <= unlike) & ((start == 0) | (records_with(other_sex) > 1))
    least = np.maximum(
        _LEAST_SHARE * np.bincount(phrase), 1 + _BEYOND_CHANCE * np.bincount(phrase, by_chance)
    )
    learned = np.flatnonzero(
        ((unlike > 1) | (plainly > 0)) & (2 * unlike >= alike) & (unlike >= least[phrase])
    )
    chosen = learned[best_of(record[learned], size[learned])]
    return Affixes(record[chosen], start[chosen], size[chosen], relative[chosen])


def _namesakes_of_the_day(
    wanted: np.ndarray, record: np.ndarray, hashes: np.ndarray, died: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positions in `wanted`, each with a record that has that name and died within days of it; and for each
    of `wanted`, how many such records chance would give."""
    others = np.flatnonzero(is_in(hashes, wanted) & ~np.isnan(died))
    which = np.flatnonzero(is_in(wanted, hashes[others]) & ~np.isnan(died[record]))
    days = np.nan_to_num(died).astype(np.int64)
    keys = (hashes[others] >> 24 << 22).astype(np.int64) + days[others]
    order = stable_order(keys)
    own = (wanted[which] >> 24 << 22).astype(np.int64) + days[record[which]]
    first, last = np.searchsorted(keys[order], [own - _DAYS_APART, own + _DAYS_APART + 1])
    asked, at = runs(first, np.minimum(last - first, _MOST_NAMESAKES))
    ever = np.diff(
        np.searchsorted(np.sort(hashes[others]), [wanted[which], wanted[which] + np.uint64(1)]), axis=0
    )[0]
    span = max(np.subtract(*np.nanquantile(died, [0.99, 0.01])), 1)
    by_chance = np.zeros(len(wanted))
    by_chance[which] = (ever - (last - first)) * min((2 * _DAYS_APART + 1) / span, 1)
    return which[asked], others[order[at]], by_chance
