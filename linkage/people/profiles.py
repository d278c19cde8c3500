"""Turns linked records into the people that the headline's model is fitted to."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.people.coverage import RegisterCoverage
from undercount.linkage.people.describing import COUNTED
from undercount.linkage.people.groups import Index
from undercount.linkage.people.levels import Levels, cut_into_levels
from undercount.linkage.people.miswriting import infer_levels
from undercount.linkage.people.sightings import Sightings
from undercount.schemas.overlap import MOST_MODELLED_LISTS, pool_names, pool_smallest, pooled_patterns
from undercount.schemas.people import People, Trait, number_rows
from undercount.schemas.study import COVARIATES, Study

MOST_LISTS = 5  # the model's cost doubles with each list, and a sixth largest adds little
MOST_STRATA = 100  # with an effect for their combination of traits, beside those of each trait
GUESSES_IN_ALL, MOST_GUESSES = 150_000, 12
FILLED = 0.2  # the share of its records in which a register must give a trait, to be said to record it
# Multiples of these, less their whole parts, are spread more evenly than random numbers are.
_STEPS = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29]).reshape(-1, 2)


def profile_people(
    sightings: Sightings,
    coverage: RegisterCoverage,
    study: Study,
    published: int,
    draws: tuple[list[Index], list[Index]],
    seed: int,
) -> People:
    """`draws` are the people whom each linkage draw gains, and those that it loses."""
    registers = range(len(study.registers))
    sizes = np.array([(sightings.among & sightings.on(register)).sum() for register in registers])
    pools = pool_smallest(sizes, MOST_MODELLED_LISTS if study.model else MOST_LISTS)
    pattern = pooled_patterns(sightings.people.pattern, pools)
    chosen, left_out = _choose_traits(sightings, coverage, study, pools, sizes)
    beliefs = [infer_levels(sightings, levels.of_member, pattern, trait.covered) for trait, levels in chosen]

    counted = np.flatnonzero(sightings.people.status == COUNTED)
    kind = np.full(len(pattern), -1)
    columns = [pattern[counted], *(belief.report[counted] for belief in beliefs)]
    kind[counted], example = number_rows(columns, len(counted))
    # Guesses are made kind by kind, so that they do not depend on the order of the rows.
    each = np.clip(GUESSES_IN_ALL // max(len(counted), 1), 1, MOST_GUESSES)
    guess_kind = np.repeat(np.arange(len(example)), each * np.bincount(kind[counted]))
    turn = np.arange(len(guess_kind)) + np.random.default_rng(seed).integers(2**20)
    guesses = [
        belief.guess(counted[example][guess_kind], turn * steps[0] % 1, turn * steps[1] % 1)
        for belief, steps in zip(beliefs, _STEPS, strict=False)
    ]
    traits = [
        replace(trait, miswritten=belief.miswritten)
        for (trait, _), belief in zip(chosen, beliefs, strict=True)
    ]
    crossed = [
        codes[guess]
        for (_, levels), guess in zip(chosen, guesses, strict=True)
        for stratum, codes in levels.strata.items()
        if stratum in study.strata
    ]
    if len(crossed) > 1:
        guesses.append(_largest(number_rows(crossed, len(guess_kind))[0]))
        traits.append(Trait("strata", np.ones((guesses[-1].max(initial=0) + 1, len(pools)), bool), "stratum"))
    return People(
        pool_names(tuple(study.registers), pools),
        pools,
        tuple(traits),
        left_out,
        kind,
        published,
        *draws,
        pattern=pattern[counted][example],
        guess_kind=guess_kind,
        guess_levels=np.array(guesses, np.intp).reshape(len(guesses), len(guess_kind)).T,
    )


def _largest(level: Index) -> Index:
    """The levels beyond the largest are one."""
    return np.minimum(np.argsort(np.argsort(-np.bincount(level), kind="stable")), MOST_STRATA)[level]


def _choose_traits(
    sightings: Sightings, coverage: RegisterCoverage, study: Study, pools: list[list[int]], sizes: NDArray
) -> tuple[list[tuple[Trait, Levels]], dict[str, str]]:
    chosen = []
    left_out: dict[str, str] = {}
    for name in COVARIATES:
        levels = cut_into_levels(name, sightings, coverage)
        obstacle = "too_many_lists" if len(pools) > MOST_LISTS else _obstacle(sightings, levels)
        if name in study.covariates and obstacle:
            left_out[name] = obstacle
        if levels is None:
            continue
        covered = np.column_stack([levels.covered[:, pool].any(axis=1) for pool in pools])
        trait = Trait(name, covered, "coverage", levels.position)
        if levels.reported is not None:
            shares = [np.average(levels.reported[:, pool], 1, sizes[pool] + 1).round(6) for pool in pools]
            trait = replace(trait, reported=np.column_stack(shares))
        if set(levels.strata) & set(study.strata):
            chosen.append((replace(trait, role="stratum"), levels))
        elif name in study.covariates and not obstacle:
            chosen.append((replace(trait, role="covariate"), levels))
        elif not covered.all() or trait.reported is not None:
            chosen.append((trait, levels))
    return chosen, left_out


def _obstacle(sightings: Sightings, levels: Levels | None) -> str | None:
    """A trait that one register alone records cannot show whom that register misses."""
    if levels is None:
        return "not_recorded"
    counted = sightings.among[sightings.groups.group]
    register, level = sightings.register[counted], levels.of_member[counted]
    recording = (np.bincount(register, level >= 0) > FILLED * np.bincount(register)).sum()
    if recording < 2:
        return "one_register" if recording else "not_recorded"
    return "one_value" if level[level >= 0].min() == level.max() else None
