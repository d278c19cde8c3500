"""Fits the model without its covariates, with each alone, and with them all."""

from dataclasses import dataclass, replace

import numpy as np

from undercount.estimation.capture.expectations import (
    DependencePrior,
    dependence_prior,
    named_terms,
    two_sources,
)
from undercount.estimation.capture.grouping import SOMEBODY
from undercount.estimation.capture.models import INDEPENDENCE, Model
from undercount.estimation.capture.patterns import members, membership
from undercount.estimation.people.cells import Cells, gather_cells
from undercount.estimation.people.copies import as_one_source, copying_pairs
from undercount.estimation.people.design import design_of
from undercount.estimation.people.fitting import Fit, fit
from undercount.estimation.people.posterior import Posterior, posterior_of, unseen_at_the_mode
from undercount.schemas.people import Index, People
from undercount.schemas.threads import Each, in_turn


@dataclass(frozen=True)
class PeopleHeadline:
    cells: Cells  # its people are on the lists as given, and its profiles on the `sources`
    fit: Fit
    posterior: Posterior
    without: Posterior  # with the strata and the coverage, but no covariate
    alone: dict[str, Posterior]  # with one covariate
    sources: list[list[int]]  # the lists that make up each list of the fit; several, if they copy each other

    @property
    def terms(self) -> Model:
        """The fit's interactions, with each source named by the first of its lists."""
        firsts = [1 << source[0] for source in self.sources]
        return tuple(sum(firsts[one] for one in members(term)) for term in self.fit.design.dependence.terms)


def fit_people(people: People, model: Model | None, seed: int, each: Each = in_turn) -> PeopleHeadline:
    strata = {trait.name for trait in people.traits if trait.role == "stratum"}
    covariates = [trait.name for trait in people.traits if trait.role == "covariate"]

    def fit_of(cells: Cells, names: set[str], earlier: list[Fit]) -> tuple[Fit, Index]:
        profiles, merged = cells.profiles.keeping(names)
        dependence = _dependence(cells, model, pooled=len(cells.people.lists) < len(people.lists))
        return fit(design_of(profiles, dependence), earlier), merged

    def without_covariates(cells: Cells) -> tuple[Fit, Posterior]:
        fitted, merged = fit_of(cells, strata, [])
        return fitted, posterior_of(cells, fitted, merged)

    cells = gather_cells(replace(people, pools=[[one] for one in range(len(people.lists))]), seed)
    bare = without_covariates(cells)
    while model is None and (pairs := copying_pairs(bare[0])):
        fewer = next(
            filter(None, (as_one_source(cells.people, cells.profiles, pair) for pair in pairs)), None
        )
        # Copies that cannot be pooled have their lapses modelled as records lost, as late reports are.
        lapsing = None if fewer else np.isin(np.arange(len(cells.people.lists)), pairs)
        cells = gather_cells(fewer or cells.people, seed, lapsing)
        bare = without_covariates(cells)
        if not fewer:
            break
    singly = each(lambda name: fit_of(cells, strata | {name}, [bare[0]]), covariates)

    def concluded(names: tuple[str, ...]) -> tuple[Fit, Posterior]:
        if len(names) == 1:
            fitted, merged = singly[covariates.index(names[0])]
        else:
            fitted, merged = fit_of(cells, strata | set(names), [bare[0], *(one for one, _ in singly)])
        return fitted, posterior_of(cells, fitted, merged)

    # The fit with them all takes longest, so it is begun first.
    wanted = [tuple(covariates)] * (len(covariates) > 1) + [(name,) for name in covariates]
    found = {(): bare, **dict(zip(wanted, each(concluded, wanted), strict=True))}
    full, alone = found[tuple(covariates)], {name: found[name,] for name in covariates}

    miswritten = {trait.name: trait.miswritten for trait in people.traits}
    hidden = {name: _hidden(miswritten[name], one, bare[0]) for name, (one, _) in alone.items()}
    by_strata = 0.0
    if strata:
        by_strata = _hidden(
            max(map(miswritten.__getitem__, strata)), bare[0], fit_of(cells, set(), [bare[0]])[0]
        )
    return PeopleHeadline(
        replace(cells, people=people),
        full[0],
        full[1].widened(by_strata + sum(hidden.values())),
        bare[1].widened(by_strata),
        {name: posterior.widened(by_strata + hidden[name]) for name, (_, posterior) in alone.items()},
        cells.people.pools,
    )


def _hidden(miswritten: float, fitted: Fit, without: Fit) -> float:
    """What a trait would further add to log(unseen), if as many errors are hidden as the links show.

    No link shows an error that two registers share, or one of a person on one list. Such errors blur the
    trait's effects by their share, and so its correction, which goes with their variance, by twice that.
    """
    return 2 * miswritten * max(float(np.log(unseen_at_the_mode(fitted) / unseen_at_the_mode(without))), 0.0)


def _dependence(cells: Cells, model: Model | None, *, pooled: bool) -> DependencePrior:
    """Two lists are taken as independent, so dependence is expected as far as three are at work together.

    Otherwise a small third register, as of infants, would raise the total merely by being there.
    """
    profiles, n_lists = cells.profiles, len(cells.people.lists)
    if pooled and n_lists == 2:
        return two_sources()
    holding = profiles.counts.sum(axis=0) @ membership(n_lists) >= SOMEBODY
    three = ((profiles.covered & holding).sum(axis=1) > 2)[profiles.regime]
    if model is not None or not three.any():
        return named_terms(model or INDEPENDENCE)
    prior = dependence_prior(n_lists)
    return replace(prior, mean=prior.mean * profiles.counts[three].sum() / profiles.counts.sum())
