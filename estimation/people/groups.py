"""The headline shared out: a weight for each person, and totals with intervals for groups of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from undercount.estimation.capture.patterns import Floats, Integers, membership
from undercount.estimation.people.cells import Cells, indicator
from undercount.estimation.people.posterior import Posterior
from undercount.schemas.intervals import Z_95
from undercount.schemas.people import Index

CHUNK_ENTRIES = 2_000_000
MOST_LOG_VARIANCE = 9.0


@dataclass(frozen=True)
class Totals:
    """By group."""

    by_pattern: Floats  # (group, pattern): the people seen
    total: Floats
    interval: Floats  # (group, 2)

    @property
    def seen(self) -> Floats:
        return self.by_pattern.sum(axis=1)

    @property
    def list_sizes(self) -> Floats:
        return self.by_pattern @ membership(self.by_pattern.shape[1].bit_length() - 1)


@dataclass(frozen=True)
class Weighting:
    cells: Cells
    posterior: Posterior
    total: float
    upper_limit: float

    @cached_property
    def _kind(self) -> Index:
        return self.cells.people.kind[: self.cells.people.published]

    @cached_property
    def _odds(self) -> tuple[Floats, Floats]:
        """(kind,): as the model has them, and scaled so that the published people give the headline."""
        odds = self.cells.by_kind(self.posterior.odds)
        people = np.bincount(self._kind[self._kind >= 0], minlength=len(odds))
        return odds, odds * (self.total - people.sum()) / max(people @ odds, 1e-300)

    @cached_property
    def _in_profiles(self) -> csr_array:
        """(kind, profile)."""
        return self.cells.of_kind @ indicator(self.cells.guess_profile, len(self.posterior.odds)).T

    @property
    def weights(self) -> Floats:
        """(published person,): the deaths that each stands for, their own included; NaN if not counted."""
        return 1 + np.append(self._odds[1], np.nan)[self._kind]

    @property
    def patterns(self) -> Integers:
        """(published person,)."""
        return np.append(self.cells.people.pattern, 0)[self._kind]

    def totals(self, of_person: Index, size: int, sharing: csr_array | None = None) -> Totals:
        """Of `size` classes of the published people, or of the groups that `sharing` (group, class) makes."""
        members = self._members(of_person, size)
        members = members if sharing is None else sharing @ members
        patterns = indicator(self.cells.people.pattern, 1 << len(self.cells.people.lists)).T
        by_pattern, unseen = (members @ patterns).toarray(), members @ self._odds[1]
        seen, limits = (
            by_pattern.sum(axis=1),
            _limits(unseen, self._variance(members) + self._common_variance),
        )
        return Totals(by_pattern, seen + unseen, seen[:, None] + limits)

    def _members(self, of_person: Index, size: int) -> csr_array:
        """(class, kind)."""
        counted = self._kind >= 0
        entries = (np.ones(counted.sum()), (of_person[counted], self._kind[counted]))
        return csr_array(entries, shape=(size, len(self.cells.people.pattern)))

    def _variance(self, members: csr_array) -> Floats:
        """Of the log of each group's unseen count: from the coefficients, and from chance."""
        (odds, scaled), of_model = self._odds, np.zeros(members.shape[0])
        step = max(1, CHUNK_ENTRIES // len(self.posterior.covariance))
        for first in range(0, len(of_model), step):
            slopes = members[first : first + step] @ self._in_profiles @ self.posterior.slopes
            of_model[first : first + step] = (slopes * (slopes @ self.posterior.covariance)).sum(axis=1)
        by_chance = members @ (scaled * (1 + scaled)) / np.maximum(members @ scaled, 1e-100) ** 2
        return of_model / np.maximum(members @ odds, 1e-100) ** 2 + np.log1p(by_chance)

    @cached_property
    def _common_variance(self) -> float:
        """What the headline's interval holds besides, such as doubtful links. It moves every group alike."""
        everyone = self._members(np.zeros_like(self._kind), 1)
        seen = everyone.sum()
        spread = np.log(max(self.upper_limit - seen, 1) / max(self.total - seen, 1)) / Z_95
        return max(float(spread**2 - self._variance(everyone)[0]), 0.0)


def _limits(unseen: Floats, log_variance: Floats) -> Floats:
    """(group, 2): Chao's log-normal limits. The lower is zero where under one death would lie below it."""
    factor = np.exp(Z_95 * np.sqrt(np.minimum(log_variance, MOST_LOG_VARIANCE)))
    return np.column_stack([np.where(unseen / factor < 1, 0, unseen / factor), unseen * factor])
