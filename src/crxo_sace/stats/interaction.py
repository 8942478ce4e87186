"""A test that several effects are equal, from a jackknife of the clusters that they share."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from crxo_sace.arrays import Floats
from crxo_sace.errors import EstimatorError


@dataclass(frozen=True)
class FTest:
    f: float
    df: tuple[int, float]

    @property
    def p(self) -> float:
        return float(fdtrc(*self.df, self.f))


def equal_effects(estimates: Floats, changes: Floats, sizes: Floats) -> FTest:
    """Hotelling's test, on degrees of freedom that allow for each level's spread over clusters.

    `changes` and `sizes` are level by cluster: how leaving the cluster out moves the level's
    estimate, and the level's weight there. Both are zero where it has no patient.
    """
    contrasts, clusters = np.diff(np.eye(estimates.size), axis=0), (sizes > 0).sum(axis=1)[:, None]
    scaled = changes * np.sqrt((clusters - 1) / clusters)
    shares = sizes / sizes.sum(axis=1)[:, None] * np.sqrt(clusters / (clusters - 1))
    differences = len(contrasts)
    left = _wishart_df(contrasts, (scaled**2).sum(axis=1), shares) - differences + 1
    moved = contrasts @ scaled
    if round(left, 6) < 1 or np.linalg.matrix_rank(moved) < differences:
        raise EstimatorError(
            f"There are too few clusters to compare {estimates.size} levels. Merge some with "
            "`recode`."
        )
    found = contrasts @ estimates
    wald = float(found @ np.linalg.solve(moved @ moved.T, found))
    return FTest(wald / differences * left / (left + differences - 1), (differences, left))


def _wishart_df(contrasts: Floats, variances: Floats, shares: Floats) -> float:
    """Satterthwaite's match of the covariance's variance, if clusters add to it by their size.

    For equal clusters it gives their number less one if every level is in each, and Welch's
    degrees of freedom for two levels that share none.
    """
    precision = np.linalg.inv(contrasts * variances @ contrasts.T)
    parts = [precision @ (contrasts * (variances * share) @ contrasts.T) for share in shares.T]
    spread = sum(np.trace(part @ part) + np.trace(part) ** 2 for part in parts)
    return float(len(contrasts) * (len(contrasts) + 1) / spread)
