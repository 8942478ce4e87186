"""The survivor average causal effect, and the correlations, as functions of the parameters."""

from collections.abc import Callable

import numpy as np

from crxo_sace.arrays import Floats

LOGISTIC_VARIANCE = np.pi**2 / 3


def mean_difference(coefficients: Floats, baseline: Floats, weight: Floats) -> float:
    """LDiff, or `diff` on the identity scale: the treatment terms at the mean covariates.

    `coefficients` follow `Design.outcome_terms`. `baseline` holds `Design.baseline_terms` by
    patient, and `weight` is zero for all but the always-survivors.
    """
    treatment = coefficients[len(baseline) :]
    totals = baseline[: treatment.size] @ weight
    return float(treatment @ totals / totals[0])


def _exponential_sum(exponents: Floats, weight: Floats) -> float:
    return float(np.exp(exponents) @ weight)


def summed_means(
    coefficients: Floats,
    baseline: Floats,
    weight: Floats,
    exponential_sum: Callable[[Floats, Floats], float] = _exponential_sum,
) -> Floats:
    """The weighted sums of exp(fixed effects) under control and under the active treatment.

    A chain passes a compiled `exponential_sum`, as NumPy's is slow on many processors.
    """
    terms = len(baseline)
    by_arm = np.empty((2, terms))
    by_arm[:] = coefficients[:terms]
    by_arm[1, : coefficients.size - terms] += coefficients[terms:]
    return np.array([exponential_sum(log_means, weight) for log_means in by_arm @ baseline])


def ratio_of_means(sums: Floats) -> Floats:
    """ROM, from `summed_means` by draw. Random effects and errors cancel if the arms share them."""
    return sums[..., 1] / sums[..., 0]


def outcome_correlations(
    error: Floats, cluster: Floats, cluster_period: Floats | float
) -> tuple[Floats, Floats]:
    """The between-period (BPC) and within-period (WPC) correlations, from the variances."""
    total = error + cluster + cluster_period
    return cluster / total, (cluster + cluster_period) / total


def latent_correlation(cluster: Floats, cluster_period: Floats | float) -> Floats:
    """A logit's ICC: the latent correlation of two patients in one cluster-period."""
    return (cluster + cluster_period) / (cluster + cluster_period + LOGISTIC_VARIANCE)
