"""The least error variance that a protected or harmed stratum may have, unless the user sets it.

Such a stratum is seen only inside a mixture. Left free, it can shrink onto a spike in one arm's
outcomes, take those patients out of that arm's always-survivors, and so invent an effect.
"""

import numpy as np

from crxo_sace.config.fitting import Model
from crxo_sace.stats.design import Design


def error_floor(design: Design, model: Model) -> float:
    """Wider than ties. Under `errors: mixture`, also wider than a favoured day, such as 14."""
    rounding = rounding_variance(design)
    return max(rounding, _residual_variance(design) / 2) if model.errors == "mixture" else rounding


def rounding_variance(design: Design) -> float:
    """How coarsely the outcome is recorded. It is zero where there are no ties."""
    return min(_squared_gap(design), design.y_variance / 4)


def _squared_gap(design: Design) -> float:
    """The survivors' mean squared gap to the neighbouring recorded values, counting ties only."""
    observed = design.y[design.survived]
    values, counts = np.unique(observed, return_counts=True)
    if values.size < 2:
        return 0.0
    return float((counts * (counts > 1)) @ np.gradient(values) ** 2 / observed.size)


def _residual_variance(design: Design) -> float:
    """Of the survivors' outcomes, after the covariates and a mean for each cluster-period."""
    _, cell, sizes = np.unique(
        design.cell[design.survived], return_inverse=True, return_counts=True
    )
    columns = np.column_stack([design.outcome_matrix, design.y])[design.survived]
    sums = np.zeros((sizes.size, columns.shape[1]))
    np.add.at(sums, cell, columns)
    columns -= (sums / sizes[:, None])[cell]
    slopes, _, rank, _ = np.linalg.lstsq(columns[:, :-1], columns[:, -1])
    residual = columns[:, -1] - columns[:, :-1] @ slopes
    return float(residual @ residual / max(cell.size - sizes.size - int(rank), 1))
