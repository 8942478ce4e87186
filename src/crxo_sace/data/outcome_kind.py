"""Recognising the outcomes that no normal distribution describes."""

from typing import Literal

import numpy as np

from crxo_sace.arrays import Floats

OutcomeKind = Literal["binary", "zeros", "ceiling", "smooth"]

MANY_ZEROS = 0.05  # of the survivors
_AT_CEILING = 0.10
_FEWEST = 5  # survivors at one value


def outcome_kind(outcomes: Floats) -> OutcomeKind:
    """By the survivors' values: two in all, or many at zero, or many at the largest."""
    distinct, counts = np.unique(outcomes, return_counts=True)
    if distinct.size <= 2:
        return "binary" if distinct.size == 2 else "smooth"
    # Zero is no special value in the middle of a scale, as it is of a change from baseline.
    zeros = counts[distinct == 0].sum()
    if zeros >= max(MANY_ZEROS * outcomes.size, _FEWEST) and zeros > (outcomes < 0).sum():
        return "zeros"
    return "ceiling" if counts[-1] >= max(_AT_CEILING * outcomes.size, _FEWEST) else "smooth"
