"""The correlations that the variances imply."""

import numpy as np

from crxo_sace.arrays import Floats

LOGISTIC_VARIANCE = np.pi**2 / 3


def outcome_correlations(
    error: Floats, cluster: Floats, cluster_period: Floats | float
) -> tuple[Floats, Floats]:
    """The between-period (BPC) and within-period (WPC) correlations, from the variances."""
    total = error + cluster + cluster_period
    return cluster / total, (cluster + cluster_period) / total


def latent_correlation(cluster: Floats, cluster_period: Floats | float) -> Floats:
    """A logit's ICC: the latent correlation of two patients in one cluster-period."""
    return (cluster + cluster_period) / (cluster + cluster_period + LOGISTIC_VARIANCE)
