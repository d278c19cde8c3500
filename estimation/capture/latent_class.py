"""Bayesian latent classes (Manrique-Vallier 2016): lists are independent within each unobserved class."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from undercount.estimation.capture.patterns import Floats, Integers, count_lists, membership
from undercount.schemas.kernels import cached_njit

CLASSES = 10
A_ALPHA = B_ALPHA = 0.25
CHAINS = 4
DRAWS_PER_CHAIN = 1000
THINNING = 100
MOST_UNSEEN = 20  # for each person seen; the prior 1/N has too long a tail to leave uncut


@cached_njit(nogil=True)
def _split(rng: np.random.Generator, people: int, weights: Floats, into: Integers) -> None:
    """A multinomial draw, which stops as soon as everyone is placed."""
    left = weights.sum()
    into[:] = 0
    for k in range(len(weights)):
        if people == 0:
            break
        into[k] = (
            people if weights[k] >= left or k == len(weights) - 1 else rng.binomial(people, weights[k] / left)
        )
        people -= into[k]
        left -= weights[k]


@cached_njit(nogil=True)
def _log_gamma_draw(rng: np.random.Generator, shape: float) -> float:
    """The log of a gamma variate, which for a small shape would itself underflow."""
    if shape >= 1:
        return math.log(rng.standard_gamma(shape))
    return math.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential() / shape


@cached_njit(nogil=True)
def _log_order_weight(first: float, second: float, later: float, alpha: float, last: bool) -> float:
    """The stick-breaking prior of two neighbouring class sizes, as far as it depends on their order."""
    if last:
        return math.lgamma(1 + first) + math.lgamma(alpha + second)
    return -math.log(alpha + second + later)


@cached_njit(nogil=True)
def _swap_neighbours(rng: np.random.Generator, sizes: Floats, listed: Floats, alpha: float) -> None:
    """Metropolis swaps of class labels. Without them a chain keeps for good the order that it began with."""
    later = 0.0
    for k in range(CLASSES - 2, -1, -1):
        first, second, last = sizes[k], sizes[k + 1], k == CLASSES - 2
        if first != second:
            gain = _log_order_weight(second, first, later, alpha, last)
            if -rng.standard_exponential() < gain - _log_order_weight(first, second, later, alpha, last):
                sizes[k], sizes[k + 1] = second, first
                for j in range(listed.shape[1]):
                    listed[k, j], listed[k + 1, j] = listed[k + 1, j], listed[k, j]
        later += sizes[k + 1]


@cached_njit(nogil=True)
def _run_chain(
    rng: np.random.Generator, on: Floats, people: Integers, burn_in: int, thinning: int
) -> Integers:
    """Unseen counts from one Gibbs chain. Row 0 of `on` and `people` is the unseen pattern."""
    n_lists, seen = on.shape[1], people[1:].sum()
    rates = rng.uniform(0.1, 0.9, (CLASSES, n_lists))
    rates[0] = (on.T * people).sum(axis=1) / (seen * rng.uniform(1.1, 5.0))
    # Start with one large class and let others grow. Many equal classes take very long to die away.
    class_share, alpha, unseen = 0.99 * 0.01 ** np.arange(CLASSES), 1.0, 0
    weights, placed = np.empty(CLASSES), np.empty(CLASSES, np.int64)
    sizes, listed = np.empty(CLASSES), np.empty((CLASSES, n_lists))
    kept = np.empty(DRAWS_PER_CHAIN, np.int64)
    for sweep in range(-burn_in, DRAWS_PER_CHAIN * thinning):
        sizes[:] = 0
        listed[:] = 0
        for row in range(len(people)):
            for k in range(CLASSES):
                weights[k] = class_share[k]
                for j in range(n_lists):
                    weights[k] *= rates[k, j] if on[row, j] else 1 - rates[k, j]
            if row == 0:
                odds = weights.sum() / max(1 - weights.sum(), 1e-9)
                # Keeping the old value when the new one is out of range leaves the cut posterior unchanged.
                proposed = rng.poisson(min(rng.standard_gamma(seen) * odds, 1e15))
                if proposed <= MOST_UNSEEN * seen:
                    unseen = proposed
            _split(rng, people[row] if row else unseen, weights, placed)
            for k in range(CLASSES):
                sizes[k] += placed[k]
                for j in range(n_lists):
                    listed[k, j] += placed[k] * on[row, j]
        _swap_neighbours(rng, sizes, listed, alpha)
        later, log_rest = sizes.sum(), 0.0
        for k in range(CLASSES):
            for j in range(n_lists):
                rates[k, j] = (
                    rng.beta(1 + listed[k, j], 1 + sizes[k] - listed[k, j]) if sizes[k] else rng.random()
                )
            later -= sizes[k]
            if k == CLASSES - 1:
                class_share[k] = math.exp(log_rest)
            else:
                here, beyond = _log_gamma_draw(rng, 1 + sizes[k]), _log_gamma_draw(rng, alpha + later)
                both = np.logaddexp(here, beyond)
                class_share[k] = math.exp(log_rest + here - both)
                log_rest += beyond - both
        alpha = rng.standard_gamma(A_ALPHA + CLASSES - 1) / (B_ALPHA - log_rest)
        if sweep >= 0 and sweep % thinning == 0:
            kept[sweep // thinning] = unseen
    return kept


def mixing(chains: Floats) -> tuple[float, float]:
    """Split R-hat and the effective number of draws (Gelman et al. 2013) of (chain, draw)."""
    halves = chains.reshape(2 * len(chains), -1)
    length = halves.shape[1]
    within = halves.var(axis=1, ddof=1).mean()
    if within == 0:
        return math.nan, math.nan
    pooled = within * (length - 1) / length + halves.mean(axis=1).var(ddof=1)
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    autocovariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    paired = (1 - (within - autocovariance) / pooled).reshape(-1, 2).sum(axis=1)
    time = 2 * paired[np.logical_and.accumulate(paired > 0)].sum() - 1
    return math.sqrt(pooled / within), halves.size / max(time, 1.0)


def latent_class(counts: Floats, seed: int, thinning: int = THINNING) -> dict[str, Any]:
    patterns = np.append(0, np.flatnonzero(counts))
    on, people = membership(count_lists(counts))[patterns], counts[patterns].astype(np.int64)
    burn_in = DRAWS_PER_CHAIN * thinning // 5
    with ThreadPoolExecutor(CHAINS) as pool:
        streams = np.random.default_rng(seed).spawn(CHAINS)
        unseen = np.array(list(pool.map(lambda rng: _run_chain(rng, on, people, burn_in, thinning), streams)))
    totals = people.sum() + unseen
    rhat, effective_size = mixing(np.log1p(unseen))
    low, middle, high = np.quantile(totals, [0.025, 0.5, 0.975]).tolist()
    return {
        "classes": CLASSES,
        "a_alpha": A_ALPHA,
        "b_alpha": B_ALPHA,
        "chains": CHAINS,
        "burn_in": burn_in,
        "thinning": thinning,
        "draws": unseen.size,
        "largest_total_allowed": int((1 + MOST_UNSEEN) * people.sum()),
        "total": middle,
        "interval": [low, high],
        "chain_medians": np.median(totals, axis=1).tolist(),
        "rhat_log_unseen": rhat,
        "effective_size": effective_size,
        "chains_agree": rhat < 1.05,
    }
