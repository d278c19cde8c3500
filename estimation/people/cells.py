"""People gathered into profiles: all who are alike in their traits and in the lists that can hold them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from undercount.estimation.capture.missed_links import plausible_rejoining
from undercount.estimation.capture.patterns import Flags, Floats, membership
from undercount.schemas.people import Index, People, Trait, number_rows

LAPSE_STEPS = 8


@dataclass(frozen=True)
class Profiles:
    """Sorted by regime. A regime is a set of covering lists, in a step of time if records go astray."""

    traits: tuple[Trait, ...]  # those in the model
    levels: Index  # (profile, trait)
    counts: Floats  # (profile, pattern): people, averaged over the guesses and the linkage draws
    regime: Index  # (profile,)
    covered: Flags  # (regime, list)
    step: Index  # (regime,)
    reported: Floats  # (step, list): the share of its records that seems to be in; 1 where it is not late
    lapsing: Flags  # (step, list): the list is not late, but may have lost records in copying

    def keeping(self, names: set[str]) -> tuple["Profiles", Index]:
        """With only some of the traits in the model; and the new profile of each old one."""
        kept = [at for at, trait in enumerate(self.traits) if trait.name in names]
        number, example = number_rows([self.regime, *self.levels.T[kept]], len(self.regime))
        merged = replace(
            self,
            traits=tuple(self.traits[at] for at in kept),
            levels=self.levels[example][:, kept],
            counts=indicator(number, len(example)) @ self.counts,
            regime=self.regime[example],
        )
        return merged, number


@dataclass(frozen=True)
class Cells:
    """The profiles, and the way back from them to the people."""

    people: People
    profiles: Profiles
    guess_profile: Index  # (guess,)
    of_kind: csr_array  # (kind, guess): averages over a kind's guesses
    in_draws: Floats  # (kind,): its people, averaged over the draws
    seen: Floats  # (draw,)
    links: Floats  # (draw,): missed links, less their mean
    per_link: Floats  # (profile, pattern): the change for each of them
    rejoined: float

    def by_kind(self, of_profile: Floats) -> Floats:
        return self.of_kind @ of_profile[self.guess_profile]


def indicator(group: Index, size: int, weights: Floats | None = None) -> csr_array:
    """(group, item): adds up the items of each group."""
    values = np.ones(len(group)) if weights is None else weights
    return csr_array((values, group, np.arange(len(group) + 1)), shape=(len(group), size)).T


def by_draw(people: People, of_kind: Floats) -> Floats:
    """(draw,): how much each draw adds to the published people's sum of something."""
    values = np.append(of_kind, 0)[people.kind]
    sums = [
        np.sort(values[up]).sum() - np.sort(values[down]).sum()
        for up, down in zip(people.gained, people.lost, strict=True)
    ]
    return np.array(sums or [0.0])


def gather_cells(people: People, seed: int, copying: Flags | None = None) -> Cells:
    n_lists, n_kinds = len(people.lists), len(people.pattern)

    def tally(persons: list[Index]) -> Floats:
        kinds = people.kind[np.concatenate([np.empty(0, np.intp), *persons])]
        return np.bincount(kinds[kinds >= 0], minlength=n_kinds).astype(float)

    published = tally([np.arange(people.published)])
    in_draws = published + (tally(people.gained) - tally(people.lost)) / max(len(people.gained), 1)
    share = 1 / np.bincount(people.guess_kind)[people.guess_kind]

    profiles, guess_profile = _profiles(people, np.zeros(n_lists, bool) if copying is None else copying)
    cell = guess_profile << n_lists | people.pattern[people.guess_kind]
    counts = np.bincount(cell, share * in_draws[people.guess_kind], profiles.counts.size).reshape(
        -1, 1 << n_lists
    )

    # Split people are put together within each regime, and alike in all of its profiles.
    seen = published.sum() + by_draw(people, np.ones(n_kinds))
    by_regime = indicator(profiles.regime, len(profiles.step)) @ counts
    change, links = plausible_rejoining(by_regime, people.missed, len(seen), seed)
    per_link = counts * (change / np.maximum(by_regime, 1e-9))[profiles.regime]
    return Cells(
        people,
        replace(profiles, counts=counts + links.mean() * per_link),
        guess_profile,
        of_kind=indicator(people.guess_kind, n_kinds, share).tocsr(),
        in_draws=in_draws,
        seen=seen + links * change.sum(),
        links=links - links.mean(),
        per_link=per_link,
        rejoined=float(-links.mean() * change.sum()),
    )


def _profiles(people: People, copying: Flags) -> tuple[Profiles, Index]:
    """With no counts yet; and the profile of each guess."""
    n_lists, size = len(people.lists), len(people.guess_kind)
    covering, step = np.full(size, (1 << n_lists) - 1), np.zeros(size, np.intp)
    reported: Floats = np.ones((1, n_lists))
    lapsing = np.zeros((1, n_lists), bool)
    for trait, level in zip(people.traits, people.guess_levels.T, strict=True):
        covering &= (trait.covered @ (1 << np.arange(n_lists)))[level]
        if trait.name == "month":
            of_level, reported = _steps(trait, bool(copying.any()))
            step, lapsing = of_level[level], (reported == 1) & copying
    # The few who are on a list that cannot hold them, even so, show that it can.
    covering |= people.pattern[people.guess_kind]
    regime, of_regime = number_rows([covering, step], size)
    profile, example = number_rows([regime, *people.guess_levels.T], size)
    profiles = Profiles(
        people.traits,
        people.guess_levels[example],
        np.zeros((len(example), 1 << n_lists)),
        regime[example],
        membership(n_lists)[covering[of_regime]] > 0,
        step[of_regime],
        reported,
        lapsing,
    )
    return profiles, profile


def _steps(time: Trait, lapses: bool) -> tuple[Index, Floats]:
    """Each level's step, and what is reported in each step."""
    levels = np.arange(len(time.covered))
    reported = np.ones(time.covered.shape) if time.reported is None else time.reported
    late = (reported < 1).any(axis=1)
    step, example = number_rows(
        [np.where(late, levels, -1), lapses * levels * LAPSE_STEPS // len(levels)], len(levels)
    )
    return step, reported[example]
