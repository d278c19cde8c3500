"""The people whom a linkage draw has and the published partition lacks, and the other way about."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.people.groups import Index
from undercount.schemas.links import Linkage
from undercount.schemas.sorting import sorted_distinct


@dataclass(frozen=True)
class Changes:
    """Each alternative person is listed once, however many draws have them."""

    rows: Index  # the records of the alternative people
    alternative: Index  # (entry of rows,) whose it is, counted from 0
    gained: list[Index]  # for each draw, the alternative people in it
    lost: list[Index]  # for each draw, the labels of the published people not in it


def changes_by_draw(linkage: Linkage) -> Changes:
    unsettled = linkage.unsettled.astype(np.intp)
    # A set of records is known by the sum of their random marks; two sets clash once in 2**64.
    marks = np.random.default_rng(0).integers(0, 2**64, len(unsettled), dtype=np.uint64)
    sums = np.zeros(len(linkage.person), np.uint64)

    def signatures(labels: Index) -> NDArray[np.uint64]:
        sums[labels] = 0
        np.add.at(sums, labels, marks)
        return sums[labels]

    published = linkage.person[unsettled].astype(np.intp)
    as_published = signatures(published)
    leads = np.zeros(len(unsettled), bool)
    leads[np.unique(published, return_index=True)[1]] = True

    lost, moved, moved_to, drawn = [], [np.empty(0, np.intp)], [np.empty(0, np.uint64)], []
    for labels in linkage.draws:
        signature = signatures(labels.astype(np.intp))
        changed = np.flatnonzero(signature != as_published)
        lost.append(published[changed[leads[changed]]])
        moved.append(changed)
        moved_to.append(signature[changed])
        drawn.append(sorted_distinct(moved_to[-1]))

    people = sorted_distinct(np.concatenate([moved_to[0], *drawn]))
    gained = [np.searchsorted(people, signature) for signature in drawn]
    rows, alternative = moved[:1], moved[:1]
    seen = np.zeros(len(people), bool)
    for changed, signature, found in zip(moved[1:], moved_to[1:], gained, strict=True):
        new = found[~seen[found]]
        seen[new] = True
        members = np.isin(signature, people[new])
        rows.append(unsettled[changed[members]])
        alternative.append(np.searchsorted(people, signature[members]))
    return Changes(np.concatenate(rows), np.concatenate(alternative), gained, lost)
