"""People as the estimator sees them: their lists and their traits, with nothing that names them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from undercount.schemas.overlap import MissedLinks
from undercount.schemas.sorting import DENSE, ranks

Index = NDArray[np.intp]


@dataclass(frozen=True)
class Trait:
    """A variable that may decide who is registered, cut into levels."""

    name: str
    covered: NDArray[np.bool_]  # (level, list); False where the list cannot hold anyone
    # "stratum": always in the model; "covariate": in it if covariates are; "coverage": only for its zeros.
    role: Literal["stratum", "covariate", "coverage"]
    position: NDArray[np.float64] | None = None  # (level,) for an ordered trait: years of age, or days
    reported: NDArray[np.float64] | None = None  # (level, list): the share that seems to have come in so far
    miswritten: float = 0.0  # the share of its values that the links show to say nothing of the truth


@dataclass(frozen=True)
class People:
    """The published people, then those who exist only in some linkage draw.

    People whose records say the same are of one kind. What is true of a kind may be in doubt, as values are
    missing or miswritten, so each kind has several guesses, which are equally likely.
    """

    lists: tuple[str, ...]
    pools: list[list[int]]  # the study's registers that make up each list
    traits: tuple[Trait, ...]
    left_out: dict[str, str]  # the covariates that cannot be used, and why
    kind: Index  # (person,); -1 for one who does not count
    published: int
    gained: list[Index]  # for each draw, the people that it has and the published partition lacks
    lost: list[Index]  # and the other way about
    pattern: Index  # (kind,)
    guess_kind: Index  # (guess,)
    guess_levels: Index  # (guess, trait)
    missed: MissedLinks | None = None


@dataclass(frozen=True)
class Classes:
    """The published people who count, sorted into classes by what their records say."""

    variables: tuple[str, ...]
    values: tuple[tuple[str, ...], ...]  # of each variable
    codes: Index  # (class, variable): a position among its values, or -1 for unknown
    of_person: Index  # (published person,); -1 for one who does not count
    pattern: Index  # (published person,) over the lists of the modelled table

    @property
    def labels(self) -> tuple[tuple[str | None, ...], ...]:
        columns = [
            np.array([*values, None], object)[self.codes[:, at]] for at, values in enumerate(self.values)
        ]
        return tuple(zip(*columns, strict=True)) or ((None,) * len(columns),)


def number_rows(columns: Sequence[NDArray[np.integer]], size: int) -> tuple[Index, Index]:
    """Numbers the distinct rows of codes from -1 up in sorted order: each row's number, and a row of each."""
    key, span = np.zeros(size, np.int64), 1
    for column in columns:
        width = int(column.max(initial=0)) + 2
        if span * width >= 2**62 or span <= DENSE * size < span * width:
            key, span = ranks(key, span)
        key *= width
        key += column
        key += 1
        span *= width
    number, count = ranks(key, span)
    example = np.zeros(count, np.intp)
    example[number] = np.arange(size)
    return number, example
