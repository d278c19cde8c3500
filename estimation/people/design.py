"""The model's coefficients: where each one acts, and their prior."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement, pairwise

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.special import logit

from undercount.estimation.capture.expectations import VAGUE_SD, DependencePrior
from undercount.estimation.capture.patterns import Flags, Floats
from undercount.estimation.people.cells import Profiles, indicator
from undercount.schemas.people import Index, Trait

# How far infants may lie off the curve of age, in log odds: on all lists together, and on each alone.
INFANT_SD_TOGETHER, INFANT_SD_EACH = 2.0, 1.0
AGE_SCALE = 30.0  # years over which the curve of age can change its course
TIME_SCALE = 0.3  # the same for time, as a share of the study's length
# How far a late list's log odds of having reported may be from what its daily counts suggest: for all steps
# and lists together, as when the deaths themselves fall, and for each alone.
LATE_SD_TOGETHER, LATE_SD_EACH = 0.3, 0.4
LAPSE_MEAN, LAPSE_SD = 5.0, 2.0  # of the log odds that a list which copies keeps a record: nearly always


@dataclass(frozen=True)
class Block:
    """A coefficient for each level and channel. Its prior covariance is `fixed` + Σ variance x kernel."""

    name: str
    level: Index  # (profile,)
    channels: slice
    mean: Floats  # (level, channel)
    fixed: Floats
    kernels: tuple[Floats, ...] = ()  # each with a variance that is learned
    acts: Flags | None = None  # (profile, channel), unless it acts everywhere

    def felt(self, values: Floats, rows: slice = slice(None)) -> Floats:
        """(profile, ..., own channel), with zero where the block does not act."""
        if self.acts is None:
            return values
        return values * np.expand_dims(self.acts[rows], tuple(range(1, values.ndim - 1)))


@dataclass(frozen=True)
class Design:
    profiles: Profiles
    dependence: DependencePrior
    blocks: tuple[Block, ...]  # the first holds each list's log odds and then the interactions

    @cached_property
    def places(self) -> list[slice]:
        """Of each block among all the coefficients."""
        ends = np.cumsum([0, *(block.mean.size for block in self.blocks)]).tolist()
        return [slice(*pair) for pair in pairwise(ends)]

    @property
    def size(self) -> int:
        return self.places[-1].stop

    @property
    def interactions(self) -> slice:
        return slice(self.profiles.covered.shape[1], self.places[0].stop)

    @property
    def mean(self) -> Floats:
        return np.concatenate([block.mean.ravel() for block in self.blocks])

    def channels(self, coefficients: Floats) -> Floats:
        """(profile, channel)."""
        values = np.zeros((len(self.profiles.regime), max(block.channels.stop for block in self.blocks)))
        for block, place in zip(self.blocks, self.places, strict=True):
            values[:, block.channels] += block.felt(
                coefficients[place].reshape(block.mean.shape).take(block.level, 0)
            )
        return values

    def gathered(self, slopes: Floats) -> Floats:
        """From slopes in each profile's channels, their sum's slope in the coefficients."""
        parts = [
            indicator(block.level, len(block.mean)) @ block.felt(slopes[:, block.channels])
            for block in self.blocks
        ]
        return np.concatenate([part.ravel() for part in parts])

    def spread(self, slopes: Floats) -> csr_array:
        """The same without the sum: (profile, coefficient)."""
        parts = []
        for block in self.blocks:
            width = block.mean.shape[1]
            columns = (block.level[:, None] * width + np.arange(width)).ravel()
            entries = (
                block.felt(slopes[:, block.channels]).ravel(),
                columns,
                np.arange(len(slopes) + 1) * width,
            )
            parts.append(csr_array(entries, shape=(len(slopes), block.mean.size)))
        return hstack(parts, format="csr")

    def add_information(self, matrix: Floats, rows: slice, by_channel: Floats) -> None:
        """Adds some profiles' (profile, channel, channel) information to the blocks of the upper triangle."""
        for (one, here), (other, there) in combinations_with_replacement(
            zip(self.blocks, self.places, strict=True), 2
        ):
            (levels, width), (other_levels, other_width) = one.mean.shape, other.mean.shape
            pairs = indicator(one.level[rows] * other_levels + other.level[rows], levels * other_levels)
            sums = pairs @ _felt_by_both(
                one, other, by_channel[:, one.channels, other.channels], rows
            ).reshape(len(by_channel), -1)
            sums = sums.reshape(levels, other_levels, width, other_width).swapaxes(1, 2)
            matrix[here, there] += sums.reshape(one.mean.size, other.mean.size)

    def by_channel(self, covariance: Floats, rows: slice) -> Floats:
        """(profile, channel, channel): the part of some profiles' covariance that the effects make."""
        size = max(block.channels.stop for block in self.blocks)
        half = np.zeros((rows.stop - rows.start, size, size))
        effects = zip(self.blocks[1:], self.places[1:], strict=True)
        for (one, here), (other, there) in combinations_with_replacement(effects, 2):
            by_levels = covariance[here, there].reshape(*one.mean.shape, *other.mean.shape).swapaxes(1, 2)
            part = _felt_by_both(one, other, by_levels[one.level[rows], other.level[rows]], rows)
            half[:, one.channels, other.channels] += part / 2 if one is other else part
        return half + half.swapaxes(1, 2)


def _felt_by_both(one: Block, other: Block, values: Floats, rows: slice) -> Floats:
    return one.felt(other.felt(values, rows).swapaxes(1, 2), rows).swapaxes(1, 2)


def design_of(profiles: Profiles, dependence: DependencePrior) -> Design:
    n_lists = profiles.covered.shape[1]
    steady = profiles.lapsing.sum(axis=0) > 0  # their lapses take the place of an effect of time
    n_terms = n_lists + len(dependence.terms)
    covariance = VAGUE_SD**2 * np.eye(n_terms)
    covariance[n_lists:, n_lists:] = dependence.covariance
    mean = np.append(np.zeros(n_lists), dependence.mean)[None]
    blocks = [Block("lists", np.zeros(len(profiles.regime), np.intp), slice(0, n_terms), mean, covariance)]
    acts = _where_traits_act(profiles, steady)
    blocks += [
        replace(_effects(trait, level, steady), acts=acts)
        for trait, level in zip(profiles.traits, profiles.levels.T, strict=True)
    ]
    late, lapsing = profiles.reported < 1, profiles.lapsing
    if (late | lapsing).any():
        each = LATE_SD_EACH**2 * late + LAPSE_SD**2 * lapsing
        covariance = LATE_SD_TOGETHER**2 * np.outer(late, late) + np.diag(each.ravel())
        mean = np.where(late, logit(np.where(late, profiles.reported, 0.5)), LAPSE_MEAN)
        blocks.append(
            Block("late", profiles.step[profiles.regime], slice(n_terms, n_terms + n_lists), mean, covariance)
        )
    return Design(profiles, dependence, tuple(blocks))


def _where_traits_act(profiles: Profiles, copies: Flags) -> Flags | None:
    """A list that is at work for a minority, as of infants, keeps its mean log odds among the rest.

    Its unseen effects there would stand in for the other lists' own, through their dependence on it. The
    prior favours smaller effects, and so would favour dependence that nothing shows.
    """
    covered, people = profiles.covered[profiles.regime], profiles.counts.sum(axis=1)
    narrow = (people @ covered < people.sum() / 2) & ~copies
    return covered | ~narrow if narrow.any() else None


def _effects(trait: Trait, level: Index, steady: Flags) -> Block:
    """What a trait does to all lists alike has its own variance: that part makes them dependent."""
    n_levels, n_lists = trait.covered.shape
    shapes, fixed = [np.eye(n_levels)], np.zeros((n_levels, n_levels))
    if trait.position is not None:
        scale = AGE_SCALE if trait.name == "age" else TIME_SCALE * max(np.ptp(trait.position), 1)
        distance = np.sqrt(3) * np.abs(trait.position[:, None] - trait.position) / scale
        shapes.append((1 + distance) * np.exp(-distance))  # Matérn's, of order 3/2
    if trait.name == "age":
        fixed[0, 0] = 1
    alike = np.full((n_lists, n_lists), 1 / n_lists)
    free = ~steady if (trait.name, trait.role) == ("month", "covariate") else np.ones(n_lists, bool)
    by_lists = [lists * np.outer(free, free) for lists in (alike, np.eye(n_lists) - alike)]
    kernels = tuple(np.kron(shape, lists) for shape in shapes for lists in by_lists)
    mean = np.zeros((n_levels, n_lists))
    infants = INFANT_SD_TOGETHER**2 + INFANT_SD_EACH**2 * np.eye(n_lists)
    return Block(trait.name, level, slice(0, n_lists), mean, np.kron(fixed, infants), kernels)
