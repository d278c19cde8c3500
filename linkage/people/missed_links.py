"""How many true links the linkage draws lack, from whatever the study has measured of that."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import hypot, sqrt
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from undercount.linkage.people.groups import Groups, Index, gather
from undercount.schemas.arrays import null_where, to_arrow, to_numpy
from undercount.schemas.intervals import Z_95
from undercount.schemas.links import Linkage
from undercount.schemas.overlap import MissedLinks, pooled_patterns

# A lost link between two records is the fault of either. A record with further partners is lost only if the
# fault is its own, and not always then: its risk lies between nothing and a half, and is put midway.
RISK_IN_A_PAIR, RISK_AMONG_MORE = 0.5, 0.25
# Records with ids are the better kept, so the others may lose more. This is the standard error of that, as a
# share, and upward only. It is a judgement.
UNLIKE_THE_SAMPLE = 1.0
NEVER_DRAWN = 0.01  # the probability below which a blind audit's near misses are in next to no draw


@dataclass(frozen=True)
class Trial:
    """Of the links that an id makes sure, how many were lost when it was hidden."""

    sure: int
    lost: float


@dataclass(frozen=True)
class Measured:
    trial: Trial | None = None
    blind_audit: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Links:
    """The published links between registers: every two records of one person."""

    groups: Groups  # of the records that can be linked
    register: NDArray[np.int64]  # (record,)
    valid_ids: pa.Array  # (record,) null where the id is missing or fails its checksum
    across: NDArray[np.bool_]  # (pair of members,) in two registers
    sure: NDArray[np.bool_]  # (pair of members,) in two registers, with one id

    def ends(self, which: NDArray[np.bool_]) -> tuple[Index, Index]:
        return self.groups.rows[self.groups.left[which]], self.groups.rows[self.groups.right[which]]


def published_links(records: pa.Table, linkage: Linkage) -> Links:
    rows = np.flatnonzero(~to_numpy(records["excluded"]) & ~linkage.thin)
    groups = gather(records, rows, linkage.person[rows])
    ids = null_where(records["national_id"], ~to_numpy(records["national_id_valid"], True))
    register = to_numpy(records["register"]).astype(np.int64)
    left, right = groups.rows[groups.left], groups.rows[groups.right]
    across = register[left] != register[right]
    same = to_numpy(pc.equal(ids.take(to_arrow(left)), ids.take(to_arrow(right))), False)
    return Links(groups, register, ids, across, across & same)


@dataclass(frozen=True)
class Allowance:
    links: float
    error: float
    skew: float
    sources: tuple[str, ...]  # "ids", "blind_audit"; none where it is not measured
    trial: Trial | None
    # Each counted record that could have lost its partners: its person's pattern, its register, its risk.
    pattern: NDArray[np.int64]
    register: NDArray[np.int64]
    risk: NDArray[np.float64]

    def for_lists(self, pools: list[list[int]], people: NDArray[np.number]) -> MissedLinks:
        """For a table of pooled lists, with this many `people` in each pattern."""
        pool_of = np.zeros(sum(map(len, pools)), np.intp)
        for position, pool in enumerate(pools):
            pool_of[pool] = position
        at_risk = np.zeros((len(people), len(pools)))
        np.add.at(at_risk, (pooled_patterns(self.pattern, pools), pool_of[self.register]), self.risk)
        return MissedLinks(self.links, self.error, at_risk / np.maximum(people, 1)[:, None], self.skew)

    def described(self) -> dict[str, Any]:
        return {
            "measured_by": list(self.sources),
            "links": self.links,
            "se": self.error,
            "sure_links": self.trial and self.trial.sure,
            "lost_without_ids": self.trial and self.trial.lost,
        }


def allow_for_missed_links(
    records: pa.Table, linkage: Linkage, counted: NDArray[np.bool_], measured: Measured
) -> Allowance:
    """`counted` marks the records that count."""
    links = published_links(records, linkage)
    groups, register = links.groups, links.register[links.groups.rows]
    pattern = groups.combine(np.bitwise_or, 1 << register)[groups.group]
    exposed = counted[groups.rows] & (np.bitwise_count(pattern) > 1)
    exposed &= (groups.votes(links.sure, links.sure) == 0) & (groups.votes(~links.across, ~links.across) == 0)
    risk = np.where(np.bitwise_count(pattern[exposed]) == 2, RISK_IN_A_PAIR, RISK_AMONG_MORE)

    sources: tuple[str, ...] = ()
    if trial := measured.trial:
        each = float(risk.sum()) / max(trial.sure - trial.lost, 1)
        missed, sources = each * trial.lost, ("ids",)
        below = each * sqrt(trial.lost + 1)
        # A small count leaves more room above it than below. This is close to Poisson's exact limit.
        above = hypot(each * (1 + sqrt(trial.lost + 0.75)), UNLIKE_THE_SAMPLE * missed)
        error, skew = (above + below) / 2, (above - below) / 2
    else:
        # Nothing says which way the draws err, only that they are seldom out by more links than they doubt.
        doubtful = float(np.sort(1 - linkage.probability[counted].astype(np.float64)).sum()) / 2
        missed, error, skew = 0.0, doubtful / Z_95, 0.0
    if audited := _audited(measured.blind_audit):
        trust = error**2 / (error**2 + audited[1] ** 2) if trial or not audited[0] else 1.0
        missed, skew = missed + trust * (audited[0] - missed), (1 - trust) * skew
        error, sources = hypot((1 - trust) * error, trust * audited[1]), (*sources, "blind_audit")
    return Allowance(missed, error, skew, sources, trial, pattern[exposed], register[exposed], risk)


def _audited(audit: Mapping[str, Any] | None) -> tuple[float, float] | None:
    """The true links among the near misses that the draws all but rule out, and its standard error.

    Those that the auditors found are decisions by now, so only the pairs that they did not see remain.
    """
    for stratum in audit["strata"] if audit else ():
        judged = stratum["same"] + stratum["different"]
        if not stratum["linked"] and stratum["high"] <= NEVER_DRAWN and stratum["pairs"] > judged > 0:
            each = (stratum["pairs"] - judged) / judged
            return each * stratum["same"], each * sqrt(stratum["same"] + 1)
    return None
