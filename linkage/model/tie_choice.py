"""Which fields each kind of tie holds in one study."""

import numpy as np

from undercount.linkage import priors
from undercount.linkage.fields.comparison import Comparison, Rows
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.neighbours import agreeing, agreeing_by_chance, beyond_chance
from undercount.linkage.priors import Sharer, Tie
from undercount.schemas.records import EXTRA_PREFIX

_SAMPLE = 200_000  # records
Kin = tuple[Rows, Rows, float]  # pairs, and the share of them that chance does not explain


def ties_among(evidence: Evidence, given: np.ndarray) -> dict[tuple[str, ...], Tie]:
    """By their fields. Of ties that come to the same fields, the first stands."""
    fields = evidence.fields
    sharers = {name: field.shared_by for name, field in fields.items()}
    extras = [name for name in fields if name.startswith(EXTRA_PREFIX) and sharers[name] != Sharer.NOBODY]
    kin = _kin(evidence, given) if extras else []
    wanted = []
    for name in extras:
        if source := fields[name].follows or fields[name].refines:
            sharers[name] = sharers[source]
        elif _is_personal(fields[name], kin):
            sharers[name] = Sharer.NOBODY
        if not fields[name].follows:
            wanted.append(({fields[name].refines or "place", name}, priors.NEIGHBOURS))
    wanted[:0] = [({name for name in fields if sharers[name] in tie.sharers}, tie) for tie in priors.TIES]
    ties: dict[tuple[str, ...], Tie] = {}
    for names, tie in wanted:
        if len(present := tuple(name for name in fields if name in names)) > 1:
            ties.setdefault(present, tie)
    return ties


def _kin(evidence: Evidence, given: np.ndarray) -> list[Kin]:
    """For each tie, pairs with two given names that agree in its built-in fields."""
    own = [field for name, field in evidence.fields.items() if not name.startswith(EXTRA_PREFIX)]
    ties = {tuple(field.name for field in own if field.shared_by in tie.sharers) for tie in priors.TIES}
    shuffled, found = evidence.shuffled(_SAMPLE), []
    shuffled = shuffled[given[shuffled] >= 0]
    for tie in sorted(tie for tie in ties if len(tie) > 1):
        keys = [evidence.fields[name].key for name in tie]
        left, right = agreeing(shuffled, keys)
        two, by_chance = given[left] != given[right], len(agreeing_by_chance(shuffled, keys)[0])
        if two.sum() > by_chance:
            found.append((left[two], right[two], 1 - by_chance / two.sum()))
    return found


def _is_personal(field: Comparison, kin: list[Kin]) -> bool:
    """Whether kin are seen not to share this extra column: a job, say, as against an address.

    While there are too few kin to tell, it is taken to be shared, which is the cautious guess.
    """
    sharing = []
    for left, right, real in kin:
        kappa, count = beyond_chance(field.key, left, right)
        if real >= priors.MOSTLY_REAL and real * count >= priors.PAIRS_TO_TELL:
            sharing.append(kappa / real)
    return bool(sharing) and max(sharing) < priors.SHARED_FROM
