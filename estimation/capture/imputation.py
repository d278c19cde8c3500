"""People whose stratum is partly unknown, shared out among the strata that they could belong to."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from undercount.estimation.capture.patterns import Flags, Floats, Integers, membership
from undercount.schemas.overlap import OverlapTable
from undercount.schemas.text import fold

IMPUTATIONS = 40
UNKNOWN = "unknown"
_UNKNOWN_WORDS = {UNKNOWN, "missing", "not stated", "na", "n/a", "nan", "null", "?", "نامشخص", "نامعلوم"}
Label = tuple[str | None, ...]


@dataclass(frozen=True)
class Completed:
    """The strata that remain, with everybody in one of them. Tables are (..., stratum, pattern)."""

    labels: tuple[Label, ...]
    covered: Flags
    known: Integers  # the people whose stratum was recorded
    published: Floats  # those, and each stratum's expected share of the others
    draws: Floats  # the same under each linkage draw; just the published table if there are none
    imputations: Floats  # how far each random imputation lies from the expected shares
    # For each stratum of the table: where among these its people go, and their shares by (that, pattern).
    sharing: tuple[tuple[Integers, Floats], ...]


def complete_strata(table: OverlapTable, seed: int) -> Completed:
    """Impute as if values were missing at random, given a person's pattern and their known values.

    A missing value is not a stratum: such records link badly, so alone they would look hardly registered.
    """
    n_lists = len(table.lists)
    covered = np.ones((len(table.labels), n_lists), bool) if table.covered is None else table.covered
    tables = np.concatenate([table.counts[None], table.counts[None] if table.draws is None else table.draws])
    tables = tables.astype(float)
    homes = _possible_homes(table.labels)
    kept = [stratum for stratum in range(len(table.labels)) if stratum not in homes]
    possible = ~covered @ membership(n_lists).T == 0
    # Half a person for each pattern, spread by the strata's sizes, places a pattern seen in none of them.
    sizes = table.counts.sum(axis=1, keepdims=True) + 1e-3
    imputations = np.zeros((IMPUTATIONS if homes else 0, *table.counts.shape))
    rng = np.random.default_rng(seed)
    sharing = {stratum: (np.array([at]), np.ones((1, 1 << n_lists))) for at, stratum in enumerate(kept)}
    for stratum, options in homes.items():
        prior = sizes[options] * (possible[options] + 1e-9)
        weights = table.counts[options] + 0.5 * prior / prior.sum(axis=0)
        shares = weights / weights.sum(axis=0)
        sharing[stratum] = np.searchsorted(kept, options), shares
        tables[:, options] += tables[:, [stratum]] * shares
        present = np.flatnonzero(table.counts[stratum])
        people = table.counts[stratum, present]
        drawn = rng.gamma(weights[:, present].T, size=(IMPUTATIONS, len(present), len(options))) + 1e-300
        placed = rng.multinomial(people, drawn / drawn.sum(axis=2, keepdims=True)).swapaxes(1, 2)
        imputations[:, np.array(options)[:, None], present] += placed - people * shares[:, present]
    return Completed(
        labels=tuple(table.labels[stratum] for stratum in kept),
        covered=covered[kept],
        known=table.counts[kept],
        published=tables[0, kept],
        draws=tables[1:, kept],
        imputations=imputations[:, kept],
        sharing=tuple(sharing[stratum] for stratum in range(len(table.labels))),
    )


def _is_unknown(value: str | None) -> bool:
    return value is None or fold(value) in _UNKNOWN_WORDS


def name_stratum(variables: tuple[str, ...], label: Label) -> dict[str, str]:
    return {name: UNKNOWN if value is None else value for name, value in zip(variables, label, strict=True)}


def _possible_homes(labels: tuple[Label, ...]) -> dict[int, list[int]]:
    """For each stratum with unknown values, the better-known strata that agree with its known ones.

    One that has none, such as a place where nobody's sex was recorded, stays and may be a home itself.
    """
    by_known: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for stratum, label in enumerate(labels):
        by_known[tuple(i for i, value in enumerate(label) if not _is_unknown(value))].append(stratum)
    homes: dict[int, list[int]] = {}
    staying: list[int] = []
    for known in sorted(by_known, key=lambda known: (-len(known), known)):
        agreeing = defaultdict(list)
        for stratum in staying:
            agreeing[tuple(labels[stratum][i] for i in known)].append(stratum)
        for stratum in by_known[known]:
            if options := agreeing.get(tuple(labels[stratum][i] for i in known)):
                homes[stratum] = options
            else:
                staying.append(stratum)
    return homes
