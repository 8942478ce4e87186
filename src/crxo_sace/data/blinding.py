"""The dummy allocation of a blinded run (docs/blinding.md).

It is made from the clusters' names, the number of periods and the kind of design. A shuffle of the
real sequences would tell how many clusters had each, and its seed would undo it.
"""

import hashlib

import numpy as np

from crxo_sace.arrays import Ints
from crxo_sace.data.categories import Categories
from crxo_sace.data.design_kind import kind_of_allocation

BLINDED = "This is a blinded run: its arms are dummies, so no comparison of them is a result."


def dummy_arms(cluster: Categories, period: Categories, treated: Ints) -> Ints:
    """By row, 1 or 0; and -1 where the cluster, the period or the real arm is unknown."""
    known = ~cluster.missing & ~period.missing & (treated >= 0)
    dummy = np.full_like(treated, -1)
    if not known.any():
        return dummy
    # An order that owes nothing to the names' own, which may follow the allocation.
    keys = [hashlib.sha256(name.encode()).hexdigest() for name in cluster.labels]
    rank, during = np.argsort(np.argsort(keys))[cluster.index[known]], period.index[known]
    periods = len(period.labels)
    match kind_of_allocation(rank, during, treated[known], periods):
        case "parallel":
            dummy[known] = rank % 2
        case "stepped_wedge":
            dummy[known] = during > rank * (periods - 1) // len(keys)
        case "crossover":
            # ABBA and BAAB, in which the effect of the usual ABAB and BABA cancels.
            dummy[known] = (rank + (during + 1) // 2) % 2
    return dummy
