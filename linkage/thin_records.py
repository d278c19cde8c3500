"""Which records have too little in them to link on."""

import numpy as np
from numpy.typing import NDArray

from undercount.linkage import priors
from undercount.linkage.candidates.screening import Screen
from undercount.linkage.fields.evidence import Evidence


def too_thin(evidence: Evidence, screen: Screen) -> NDArray[np.bool_]:
    """Those that several other people would match in every field, and the unidentified among the named."""
    unidentified, register = evidence.unidentified(), evidence.register
    names = [field.rank > 0 for field in evidence.fields.values() if field.kind == "name"]
    named = np.any([np.zeros(len(register), bool), *names], axis=0)
    exceptions = (np.bincount(register, named) > np.bincount(register) / 2)[register]
    needed = np.log(max(len(register), 1) / priors.MOST_LOOKALIKES)
    least = np.where(unidentified, max(needed, np.log(priors.LEAST_TELLING_IF_UNIDENTIFIED)), needed)
    return (unidentified & exceptions) | (screen.information < least)
