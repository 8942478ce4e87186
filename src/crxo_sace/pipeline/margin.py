"""Each estimator's interval, and the posterior, against a margin."""

import math
from collections.abc import Mapping

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.results.base import Interval
from crxo_sace.results.comparators import Range
from crxo_sace.results.margin import Margin, Side
from crxo_sace.results.summary import Summary


def against_margin(summary: Summary, draws: Mapping[str, Floats], contrast: str) -> Margin:
    value = summary.settings.margin[contrast]
    sides = {
        name: _side(estimates.contrasts.get(contrast), value)
        for name, estimates in summary.estimates.items()
    }
    below = float(np.mean(draws[contrast] < value)) if sides.get("bayes") else None
    return Margin(
        value=value,
        probability_below=below,
        probability_above=None if below is None else 1 - below,
        intervals=sides,
    )


def _side(found: Interval | Range | None, value: float) -> Side | None:
    lower = upper = math.nan
    if isinstance(found, Range):
        lower, upper = found.interval_lower, found.interval_upper
    elif found:
        lower, upper = found.lower, found.upper
    if not lower < upper:
        return None
    return "below" if upper < value else "above" if lower > value else "includes"
