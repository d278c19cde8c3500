"""From a fit to the number unseen: in each profile, in all, and how sure that is."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.special import softmax

from undercount.estimation.capture.expectations import untestable_variance, within_reason
from undercount.estimation.capture.mixture import Mixture
from undercount.estimation.capture.patterns import Floats
from undercount.estimation.people.cells import Cells, by_draw
from undercount.estimation.people.expectation import log_mean_over_mode
from undercount.estimation.people.fitting import Fit
from undercount.estimation.people.likelihood import chances
from undercount.estimation.people.unreached import reach_factors
from undercount.schemas.intervals import Z_95
from undercount.schemas.people import Index

# Where one list alone is at work, its odds of missing a death are taken from elsewhere. These are standard
# deviations of their log, by what keeps the other lists out. They are judgements that no data can test: a
# register differs less between months than between places, and most between ages and between causes.
BORROWING_SD = {"month": 0.25, "place": 0.5, "sex": 0.5, "age": 1.0, "cause_group": 1.0}
UNREACHED_SD = 0.25
# Nobody's odds of going unseen pass both of these, unless late reports explain it.
HIGHEST_ODDS, TIMES_THE_MEDIAN = 10.0, 5.0


@dataclass(frozen=True)
class Posterior:
    """Arrays are by profile, of `Cells.profiles`."""

    odds: Floats  # unseen deaths for each one seen
    slopes: csr_array  # (profile, source of error): of the odds
    covariance: Floats  # of the sources of error: the coefficients, and last the borrowing
    mixture: Mixture
    alone: Floats  # True where one list alone is at work
    unreached: float  # deaths that no list could hold
    far_fetched: float  # unseen deaths that rest on people with over half the highest odds

    def widened(self, log_factor: float) -> "Posterior":
        """Allowing, 19 times in 20, for the number unseen being out by this much more."""
        variance = self.mixture.variance + (log_factor / Z_95) ** 2
        return replace(self, mixture=replace(self.mixture, variance=variance))


def posterior_of(cells: Cells, fit: Fit, merged: Index) -> Posterior:
    """`merged` is the fit's profile for each of the cells' profiles."""
    design, profiles = fit.design, cells.profiles
    people = profiles.counts.sum(axis=1)
    channels = design.channels(fit.coefficients)
    odds, log_slopes = np.zeros(len(channels)), np.zeros_like(channels)
    for part in chances(design.profiles, design.dependence.terms, channels):
        odds[part.rows], log_slopes[part.rows] = part.odds, part.odds_slope
    uncapped = (odds * np.exp(log_mean_over_mode(fit)))[merged]
    limit = max(HIGHEST_ODDS, TIMES_THE_MEDIAN * _median(uncapped, people))
    limit = limit / profiles.reported.max(axis=1)[profiles.step[profiles.regime]]
    within_reach = np.minimum(uncapped, limit)
    reach = reach_factors(profiles, people * (1 + within_reach))
    odds = (1 + within_reach) * reach - 1
    slopes = csr_array(design.spread(log_slopes)[merged] * (within_reach * reach)[:, None])

    unseen = max(float(people @ odds), 1e-9)
    gradient = people @ slopes / unseen
    alone = profiles.covered.sum(axis=1)[profiles.regime] == 1
    borrowed = within_reach * alone * _borrowing_sd(cells) + (odds - within_reach) * UNREACHED_SD
    weights, shifts, variances, interactions, covariance = _over_the_prior(fit, gradient)
    untestable = untestable_variance(design.dependence.terms, interactions) * design.dependence.is_mixture
    # What the limit cuts off may be real, up to as much again.
    cut_off = np.log1p(people @ np.clip(uncapped - limit, 0, limit) / unseen) / Z_95
    variances += untestable + (people @ borrowed / unseen) ** 2 + cut_off**2
    centres, variances, log_mass = within_reason(np.log(unseen) + shifts, variances, people.sum())
    weights = softmax(np.log(weights + 1e-300) + log_mass)

    moves, guessing = _deviations(cells, fit, merged, odds, fit.covariance @ gradient * unseen)
    chance = np.log1p(people @ (odds * (1 + odds)) / unseen**2)
    moves, guessing = np.clip(moves / unseen, -2, 2), np.log1p(guessing / unseen**2)
    n_observed = int((cells.people.kind[: cells.people.published] >= 0).sum())
    return Posterior(
        odds,
        slopes=hstack([slopes, csr_array(borrowed[:, None])], format="csr"),
        covariance=np.pad(covariance, (0, 1)) + np.diag(np.arange(design.size + 1) == design.size),
        mixture=Mixture(
            weights, centres[:, None] + moves, variances + chance + guessing, cells.seen, n_observed
        ),
        alone=alone,
        unreached=float(people @ (odds - within_reach)),
        far_fetched=float(people @ (within_reach * (within_reach > limit / 2))),
    )


def unseen_at_the_mode(fit: Fit) -> float:
    design = fit.design
    parts = chances(design.profiles, design.dependence.terms, design.channels(fit.coefficients))
    return max(sum(design.profiles.counts[part.rows].sum(axis=1) @ part.odds for part in parts), 1e-9)


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=np.maximum(weights, 0), method="inverted_cdf"))


def _borrowing_sd(cells: Cells) -> Floats:
    """(profile,): the largest among the traits that keep some list out of it."""
    spread = np.zeros(len(cells.profiles.regime))
    for trait, level in zip(cells.profiles.traits, cells.profiles.levels.T, strict=True):
        spread = np.maximum(spread, BORROWING_SD.get(trait.name, 0) * ~trait.covered[level].all(axis=1))
    return spread


def _over_the_prior(fit: Fit, gradient: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The fit has one normal prior on the interactions. This swaps it for each component of the mixture.

    By component: its weight, the shift in log(unseen), the variance of that, and the interactions. Then the
    covariance of all the coefficients, over the mixture.
    """
    prior, at = fit.design.dependence, fit.design.interactions
    fitted, covariance = fit.coefficients[at] - prior.mean, fit.covariance[at, at]
    precision = np.linalg.inv(covariance)
    pull, of_the_data = precision @ fitted, precision - np.linalg.inv(prior.covariance)
    covariances = np.linalg.inv(of_the_data + np.linalg.inv(prior.covariances))
    means = covariances @ pull
    evidence = np.linalg.slogdet(covariances)[1] - np.linalg.slogdet(prior.covariances)[1] + means @ pull
    weights = softmax(np.log(prior.weights) + evidence / 2)

    follow = fit.covariance[:, at] @ precision  # how every coefficient follows the interactions
    effect = gradient @ follow
    variances = gradient @ fit.covariance @ gradient + (covariances - covariance) @ effect @ effect
    away = means - weights @ means
    mixed = np.tensordot(weights, covariances, 1) + (away.T * weights) @ away
    overall = fit.covariance + follow @ (mixed - covariance) @ follow.T
    return weights, (means - fitted) @ effect, np.maximum(variances, 1e-12), means + prior.mean, overall


def _deviations(
    cells: Cells, fit: Fit, merged: Index, odds: Floats, response: Floats
) -> tuple[Floats, float]:
    """How each linkage draw moves the number unseen, and the variance that comes of the values in doubt.

    One more person adds their own odds, and moves the coefficients by their score. `response` is what a unit
    of each coefficient's score does to the number unseen.
    """
    design, people = fit.design, cells.people
    along, through_fit = design.channels(response), np.zeros_like(design.profiles.counts)
    for part in chances(design.profiles, design.dependence.terms, design.channels(fit.coefficients)):
        through_fit[part.rows] = (part.scores @ along[part.rows, :, None])[..., 0]
    influence = odds[:, None] + through_fit[merged]
    of_guess = influence[cells.guess_profile, people.pattern[people.guess_kind]]
    of_kind = cells.of_kind @ of_guess
    moves = by_draw(people, of_kind) + cells.links * (cells.per_link * influence).sum()
    guessing = cells.in_draws @ (cells.of_kind @ (of_guess - of_kind[people.guess_kind]) ** 2)
    return moves - moves.mean(), float(guessing)
