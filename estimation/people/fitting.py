"""The posterior mode by Fisher scoring, with each trait's variances learned on the way."""

from dataclasses import dataclass

import numpy as np

from undercount.estimation.capture.patterns import Floats
from undercount.estimation.people.design import Design
from undercount.estimation.people.likelihood import chances

MAX_STEPS = 50
LEARNING_STEPS = 20  # after these the variances are held
LONGEST_STEP = 1.5  # in any profile's log odds
SETTLED, SETTLED_PER_PERSON = 0.02, 2e-5  # a step, squared, in standard errors
# One imagined effect of this size keeps a variance from being taken for zero on little evidence.
PRIOR_SD = 0.25


@dataclass(frozen=True)
class Fit:
    design: Design
    coefficients: Floats
    covariance: Floats
    variances: dict[str, Floats]  # for each block, of each kernel
    converged: bool

    def block(self, name: str) -> Floats:
        return self.coefficients[self.design.places[[block.name for block in self.design.blocks].index(name)]]


def fit(design: Design, earlier: list[Fit]) -> Fit:
    """Each block starts from the last of the `earlier` fits that has it."""
    coefficients = design.mean
    variances = {block.name: np.full(len(block.kernels), PRIOR_SD**2) for block in design.blocks}
    for block, place in zip(design.blocks, design.places, strict=True):
        for other in (other for other in earlier if block.name in other.variances):
            coefficients[place], variances[block.name] = other.block(block.name), other.variances[block.name]
    people, pace = design.profiles.counts.sum(), 1.0
    last: Floats = np.zeros(design.size)
    for count in range(MAX_STEPS):
        score, information = _score_and_information(design, coefficients)
        # Near here the likelihood is normal. The prior's covariance may be singular, so is never inverted.
        pull = score + information @ (coefficients - design.mean)
        if count < LEARNING_STEPS and len(design.blocks) > 1:
            variances = _learned(design, variances, information, pull)
        prior = _prior_covariance(design, variances)
        system = np.eye(design.size) + prior @ information
        step = design.mean + np.linalg.solve(system, prior @ pull) - coefficients
        # A step that turns back on the last has overshot, as Fisher scoring does on nearly empty cells.
        pace = pace / 2 if step @ information @ last < 0 else min(1.5 * pace, 1.0)
        last = step * min(pace, LONGEST_STEP / max(np.abs(design.channels(step)).max(), 1e-9))
        coefficients = coefficients + last
        if settled := bool(step @ information @ step < SETTLED + SETTLED_PER_PERSON * people):
            break
    covariance = np.linalg.solve(system, prior)
    return Fit(design, coefficients, (covariance + covariance.T) / 2, variances, settled)


def _score_and_information(design: Design, coefficients: Floats) -> tuple[Floats, Floats]:
    channels = design.channels(coefficients)
    slopes, upper = np.zeros_like(channels), np.zeros((design.size, design.size))
    for part in chances(design.profiles, design.dependence.terms, channels):
        counts = design.profiles.counts[part.rows]
        slopes[part.rows] = (counts[:, None] @ part.scores)[:, 0]
        expected = counts.sum(axis=1, keepdims=True) * part.seen
        design.add_information(
            upper, part.rows, part.scores.swapaxes(1, 2) @ (expected[..., None] * part.scores)
        )
    return design.gathered(slopes), np.triu(upper) + np.triu(upper, 1).T


def _prior_covariance(design: Design, variances: dict[str, Floats]) -> Floats:
    matrix = np.zeros((design.size, design.size))
    for block, place in zip(design.blocks, design.places, strict=True):
        parts = (
            variance * kernel for variance, kernel in zip(variances[block.name], block.kernels, strict=True)
        )
        matrix[place, place] = sum(parts, block.fixed)
    return matrix


def _learned(
    design: Design, variances: dict[str, Floats], information: Floats, pull: Floats
) -> dict[str, Floats]:
    """A variance becomes its sum of squares over their effective number (Wood and Fasiolo 2017)."""
    system = np.eye(design.size) + information @ _prior_covariance(design, variances)
    solved = np.linalg.solve(system, np.column_stack([pull, information]))
    whitened, precision = solved[:, 0], solved[:, 1:]
    learned = {}
    for block, place in zip(design.blocks, design.places, strict=True):
        now = variances[block.name]
        squares = now**2 * np.array([whitened[place] @ kernel @ whitened[place] for kernel in block.kernels])
        number = now * np.array([(precision[place, place] * kernel).sum() for kernel in block.kernels])
        learned[block.name] = (squares + PRIOR_SD**2) / (number + 1)
    return learned
