"""Fits the model without its covariates, with each alone, and with them all."""

from dataclasses import dataclass, replace

import numpy as np

from undercount.estimation.capture.expectations import DependencePrior, dependence_prior, named_terms
from undercount.estimation.capture.grouping import SOMEBODY
from undercount.estimation.capture.models import INDEPENDENCE, Model
from undercount.estimation.capture.patterns import Flags, membership
from undercount.estimation.people.cells import Cells, gather_cells
from undercount.estimation.people.design import design_of
from undercount.estimation.people.fitting import Fit, fit
from undercount.estimation.people.posterior import Posterior, posterior_of
from undercount.schemas.people import People

COPYING = 3.0  # a log odds ratio this high comes of one list copying another, not of unequal people


@dataclass(frozen=True)
class PeopleHeadline:
    cells: Cells
    fit: Fit
    posterior: Posterior
    without: Posterior  # with the strata and the coverage, but no covariate
    alone: dict[str, Posterior]  # with one covariate


def fit_people(people: People, model: Model | None, seed: int) -> PeopleHeadline:
    cells = gather_cells(people, seed)
    dependence = _dependence(cells, model)
    strata = {trait.name for trait in people.traits if trait.role == "stratum"}
    covariates = [trait.name for trait in people.traits if trait.role == "covariate"]

    def fit_with(cells: Cells, names: list[str], earlier: list[Fit]) -> tuple[Fit, Posterior]:
        profiles, merged = cells.profiles.keeping(strata | set(names))
        fitted = fit(design_of(profiles, dependence), earlier)
        return fitted, posterior_of(cells, fitted, merged)

    bare = fit_with(cells, [], [])
    if model is None and (copying := _copying(bare[0])).any():
        cells = gather_cells(people, seed, copying)
        bare = fit_with(cells, [], [])
    alone = {name: fit_with(cells, [name], [bare[0]]) for name in covariates}
    simpler = [bare, *alone.values()]
    full = fit_with(cells, covariates, [one for one, _ in simpler]) if len(covariates) > 1 else simpler[-1]
    return PeopleHeadline(cells, *full, bare[1], {name: posterior for name, (_, posterior) in alone.items()})


def _copying(bare: Fit) -> Flags:
    """The lists that copy, or are copied.

    Their few disagreements come and go with the copying. Read as changes in who is hard to record, and
    multiplied by their odds ratio, each lapse would become a host of unseen deaths. So they are modelled as
    records lost, as late reports are.
    """
    terms, n_lists = np.array(bare.design.dependence.terms, int), bare.design.profiles.covered.shape[1]
    close = (bare.coefficients[bare.design.interactions] > COPYING) & (np.bitwise_count(terms) == 2)
    return membership(n_lists)[terms[close]].any(axis=0)


def _dependence(cells: Cells, model: Model | None) -> DependencePrior:
    """Two lists are taken as independent, so dependence is expected as far as three are at work together.

    Otherwise a small third register, as of infants, would raise the total merely by being there.
    """
    profiles, n_lists = cells.profiles, len(cells.people.lists)
    holding = profiles.counts.sum(axis=0) @ membership(n_lists) >= SOMEBODY
    three = ((profiles.covered & holding).sum(axis=1) > 2)[profiles.regime]
    if model is not None or not three.any():
        return named_terms(model or INDEPENDENCE)
    prior = dependence_prior(n_lists)
    return replace(prior, mean=prior.mean * profiles.counts[three].sum() / profiles.counts.sum())
