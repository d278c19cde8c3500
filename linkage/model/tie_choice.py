"""Which fields each kind of tie holds in one study."""

import numpy as np

from undercount.linkage import priors
from undercount.linkage.fields.comparison import Comparison
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.hashing import mixed
from undercount.linkage.priors import Sharer, Tie
from undercount.schemas.records import EXTRA_PREFIX


def ties_among(evidence: Evidence, given: np.ndarray) -> dict[tuple[str, ...], Tie]:
    """By their fields. Of ties that come to the same fields, the first stands."""
    fields = evidence.fields
    extras = [
        name for name in fields if name.startswith(EXTRA_PREFIX) and fields[name].shared_by != Sharer.NOBODY
    ]
    kin = _kin(evidence, given) if extras else []
    personal = {name for name in extras if _is_personal(fields[name], kin)}
    wanted = [
        ({name for name in fields if fields[name].shared_by in tie.sharers} - personal, tie)
        for tie in priors.TIES
    ]
    places = {name for name in fields if fields[name].shared_by == Sharer.PLACE and name not in extras}
    wanted += [({*places, name}, priors.NEIGHBOURS) for name in extras]
    ties: dict[tuple[str, ...], Tie] = {}
    for names, tie in wanted:
        if len(names) > 1:
            ties.setdefault(tuple(name for name in fields if name in names), tie)
    return ties


def _kin(evidence: Evidence, given: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, float]]:
    """For each tie, pairs with two given names that agree in its built-in fields, and the share of them that
    chance does not explain."""
    own = [field for name, field in evidence.fields.items() if not name.startswith(EXTRA_PREFIX)]
    ties = {tuple(field.name for field in own if field.shared_by in tie.sharers) for tie in priors.TIES}
    found = []
    for tie in sorted(tie for tie in ties if len(tie) > 1):
        keys = [evidence.fields[name].key for name in tie]
        rows = np.flatnonzero(np.all([given >= 0, *(key >= 0 for key in keys)], axis=0))
        rows = rows[np.argsort(evidence.hashes[rows])]
        left, right = _neighbours(rows, [key[rows] for key in keys], given)
        # The same again with the fields shuffled against each other gives the pairs that chance would.
        shuffled = [np.roll(key[rows], step) for step, key in enumerate(keys)]
        by_chance = len(_neighbours(rows, shuffled, given)[0])
        if len(left) > by_chance:
            found.append((left, right, 1 - by_chance / len(left)))
    return found


def _neighbours(rows: np.ndarray, keys: list[np.ndarray], given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    group = mixed(keys)
    order = np.argsort(group, kind="stable")
    rows = rows[order]
    paired = (np.diff(group[order]) == 0) & (np.diff(given[rows]) != 0)
    return rows[:-1][paired], rows[1:][paired]


def _is_personal(field: Comparison, kin: list[tuple[np.ndarray, np.ndarray, float]]) -> bool:
    """Whether kin are seen not to share this extra column: a job, say, as against an address.

    While there are too few kin to tell, it is taken to be shared, which is the cautious guess.
    """
    shares = np.bincount(field.key[field.key >= 0]) / (field.key >= 0).sum()
    chance, sharing = float((shares**2).sum()), []
    for left, right, real in kin:
        a, b = field.key[left], field.key[right]
        known = (a >= 0) & (b >= 0)
        if real >= priors.MOSTLY_KIN and real * np.count_nonzero(known) >= priors.KIN_PAIRS_TO_TELL:
            sharing.append(((a == b)[known].mean() - chance) / max(1 - chance, 1e-9) / real)
    return bool(sharing) and max(sharing) < priors.SHARED_FROM
