"""Connected groups of records."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from undercount.linkage.fields.comparison import Rows


def components(person: Rows, left: Rows, right: Rows) -> Rows:
    """Per record, the lowest one that it is joined to, through its person or through these pairs."""
    size = len(person)
    a, b = person[left], person[right]
    between = a != b
    joins = coo_array((np.ones(np.count_nonzero(between), bool), (a[between], b[between])), (size, size))
    count, label = connected_components(joins, directed=False)
    lowest = np.full(count, size, np.int32)
    np.minimum.at(lowest, label, np.arange(size, dtype=np.int32))
    return lowest[label[person]]
