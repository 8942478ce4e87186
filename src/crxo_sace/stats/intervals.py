"""95% intervals from draws."""

import numpy as np

from crxo_sace.arrays import Floats


def hpd_interval(draws: Floats) -> tuple[float, float]:
    """As R's coda: the first shortest window whose ends are round(0.95 n) sorted draws apart."""
    ordered = np.sort(draws, axis=None)
    gap = min(round(0.95 * ordered.size), ordered.size - 1)
    first = int(np.argmin(ordered[gap:] - ordered[: ordered.size - gap]))
    return float(ordered[first]), float(ordered[first + gap])


def percentile_interval(values: Floats) -> tuple[float, float]:
    """The central 95% of `values`; NaN if there are none."""
    if not values.size:
        return np.nan, np.nan
    lower, upper = np.quantile(values, [0.025, 0.975])
    return float(lower), float(upper)
