"""What each record says of the traits that decide registration, made comparable between registers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.people.choosing import Codes, Spans, read_codes
from undercount.linkage.people.describing import TEXT_TRAITS, Described
from undercount.linkage.people.groups import Groups, Index
from undercount.schemas.arrays import to_numpy
from undercount.schemas.people import number_rows

FEWEST_FOR_A_SYNONYM = 5  # links
SYNONYM, HARDLY_EVER = 0.6, 0.2  # shares of a value's links: that give one other value, and that agree
FEWEST_TO_COMPARE = 20  # links
COMPARABLE = 0.5  # the share of its links in which a register must agree with the others


@dataclass(frozen=True)
class Sightings:
    """A member is a record of a person. Before linking, each person is one record."""

    groups: Groups
    people: Described
    register: Index  # (member,)
    among: NDArray[np.bool_]  # (person,) published, and counted
    texts: dict[str, Codes]  # (member,) for each of TEXT_TRAITS
    linked: bool

    @property
    def death(self) -> Spans:
        return self.people.death

    def on(self, register: int) -> NDArray[np.bool_]:
        return self.people.pattern >> register & 1 == 1

    def links(self, codes: NDArray[np.integer]) -> tuple[Index, Index]:
        """The ends of each published link between registers that has two values, both ways round."""
        left, right, known = self.groups.left, self.groups.right, codes >= 0
        kept = self._across & known[left] & known[right]
        left, right = left[kept], right[kept]
        ends = np.concatenate([left, right, left])
        return ends[: 2 * len(left)], ends[len(left) :]

    @cached_property
    def _across(self) -> NDArray[np.bool_]:
        left, right = self.groups.left, self.groups.right
        return self.among[self.groups.group[left]] & (self.register[left] != self.register[right])


def gather_sightings(
    records: pa.Table, groups: Groups, people: Described, among: NDArray[np.bool_], *, linked: bool
) -> Sightings:
    register = to_numpy(records["register"]).astype(np.intp)[groups.rows]
    sightings = Sightings(groups, people, register, among, {}, linked)
    for name in TEXT_TRAITS:
        column = read_codes(records[name])
        codes = _without_synonyms(sightings, column.codes[groups.rows], len(column.values))
        sightings.texts[name] = Codes(comparable(sightings, codes), column.values)
    return sightings


def _without_synonyms(sightings: Sightings, codes: NDArray[np.int64], size: int) -> NDArray[np.int64]:
    """Where the links show that a register has its own name for a value, the commoner name replaces it.

    Left alone, that name would be a place in which nobody is on two registers.
    """
    own, other = sightings.links(codes)
    word = sightings.register[own] * size + codes[own]
    number, example = number_rows([word, codes[other]], len(own))
    votes, word, meaning = np.bincount(number), word[example], codes[other][example]
    n_words = (sightings.register.max(initial=0) + 1) * size
    links = np.bincount(word, votes, n_words)[word]
    agreeing = np.bincount(word, votes * (meaning == word % max(size, 1)), n_words)[word]
    uses = np.bincount(codes[(codes >= 0) & sightings.among[sightings.groups.group]], minlength=size)
    standing = np.argsort(np.argsort(uses, kind="stable"))
    synonym = (votes >= FEWEST_FOR_A_SYNONYM) & (votes >= SYNONYM * links) & (agreeing < HARDLY_EVER * links)
    synonym &= standing[meaning] > standing[word % max(size, 1)]
    if not synonym.any():
        return codes
    renamed = np.arange(n_words) % size
    renamed[word[synonym]] = meaning[synonym]
    return np.where(codes >= 0, renamed[sightings.register * size + codes], -1)


def comparable(sightings: Sightings, codes: NDArray[np.int64]) -> NDArray[np.int64]:
    """Without the values of registers that mostly contradict the others, and so mean something else."""
    while True:
        own, other = sightings.links(codes)
        agrees, register = codes[own] == codes[other], sightings.register[own]
        links, agreeing = np.bincount(register, minlength=1), np.bincount(register, agrees, minlength=1)
        agreement = np.where(links >= FEWEST_TO_COMPARE, agreeing / np.maximum(links, 1), 1.0)
        if agreement.min() >= COMPARABLE:
            return codes
        worst = np.flatnonzero(agreement == agreement.min())[-1]
        codes = np.where(sightings.register == worst, -1, codes)
