"""People into the rows and columns of an overlap table."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.people.choosing import Codes
from undercount.linkage.people.groups import Index
from undercount.linkage.people.missed_links import Allowance
from undercount.schemas.overlap import OverlapTable, Pooled, pool_table, pooled_patterns
from undercount.schemas.people import Classes, number_rows


@dataclass(frozen=True)
class Tabulation:
    """Arrays have an entry for each person: the published ones, then those of the linkage draws."""

    traits: dict[str, Codes]
    uncovered: NDArray[np.int64]  # as a pattern, the lists that cannot hold them
    published: int
    gained: list[Index]
    lost: list[Index]
    lists: tuple[str, ...]
    strata: tuple[str, ...]

    def classes(self, variables: tuple[str, ...], counts_in: NDArray[np.bool_], pattern: Index) -> Classes:
        of_person, examples = self._sort(variables, counts_in)
        traits = [self.traits[name] for name in variables]
        codes = np.array([trait.codes[examples] for trait in traits], np.intp).reshape(
            len(traits), len(examples)
        )
        values = tuple(trait.values for trait in traits)
        return Classes(variables, values, codes.T, of_person[: self.published], pattern[: self.published])

    def table(
        self, counts_in: NDArray[np.bool_], pattern: NDArray[np.int64], missed: Allowance
    ) -> OverlapTable:
        stratum, examples = self._sort(self.strata, counts_in)
        labels = self.classes(self.strata, counts_in, pattern).labels

        def tally(pattern: NDArray[np.int64], n_lists: int, people: Index) -> NDArray[np.int64]:
            people = people[counts_in[people]]
            cells = stratum[people] << n_lists | pattern[people]
            return np.bincount(cells, minlength=len(labels) << n_lists).reshape(len(labels), -1)

        counts = tally(pattern, len(self.lists), np.arange(self.published))
        table = OverlapTable(self.lists, counts, self.strata, labels)
        if "coverage" in self.strata and len(examples):
            table = replace(
                table, covered=self.uncovered[examples, None] >> np.arange(len(self.lists)) & 1 == 0
            )
        if not self.gained:
            return table

        modelled, pools = pool_table(table)
        pooled = pooled_patterns(pattern, pools)
        draws = [
            modelled.counts + tally(pooled, len(pools), gained) - tally(pooled, len(pools), lost)
            for gained, lost in zip(self.gained, self.lost, strict=True)
        ]
        allowance = missed.for_lists(pools, modelled.counts.sum(axis=0))
        modelled = replace(modelled, draws=np.stack(draws), missed=allowance)
        if len(pools) == len(self.lists):
            return modelled
        gains, losses = (
            np.bincount(pattern[people[counts_in[people]]], minlength=counts.shape[1])
            for people in map(np.concatenate, (self.gained, self.lost))
        )
        return replace(table, pooled=Pooled(modelled, counts.sum(axis=0) + (gains - losses) / len(draws)))

    def _sort(self, variables: tuple[str, ...], counts_in: NDArray[np.bool_]) -> tuple[Index, Index]:
        """Each person's class, in order of value with the unknown last; and a person of each class."""
        chosen, of_person = np.flatnonzero(counts_in), np.full(len(counts_in), -1)
        columns = [
            self.traits[name].codes[chosen] % (len(self.traits[name].values) + 1) for name in variables
        ]
        of_person[chosen], examples = number_rows(columns, len(chosen))
        return of_person, chosen[examples]
