"""Random variates that the libraries do not give safely."""

import math

import numpy as np
from polyagamma import random_polyagamma
from scipy import special

from crxo_sace.arrays import Floats
from crxo_sace.config.priors import VariancePrior
from crxo_sace.errors import ChainError

# Past this tilt, PG(1, c) is the inverse Gaussian with mean 1 / 2|c| and shape 1/4 to within
# e^-|c|, which is below rounding. polyagamma 2.0.2 is silently wrong from |c| = 177.5.
_LARGE_TILT = 40.0
_LEAST_TAIL = 1e-280  # a smaller probability is about to underflow


def draw_polya_gamma(rng: np.random.Generator, tilt: Floats) -> Floats:
    """ω ~ PG(1, tilt)."""
    size = np.abs(tilt)
    if not np.isfinite(size.max()):  # polyagamma would hang
        raise ChainError("a principal-stratum predictor is not finite")
    large = size > _LARGE_TILT
    omega = np.empty(size.size)
    omega[large] = rng.wald(0.5 / size[large], 0.25)
    if not large.all():
        omega[~large] = random_polyagamma(1, size[~large], method="devroye", random_state=rng)
    return omega


def draw_variance(
    rng: np.random.Generator, prior: VariancePrior, current: float, count: float, squares: float
) -> float:
    """σ² ~ IG(a + count / 2, b + squares / 2), within the prior's limits.

    A half-Cauchy on σ is IG(1/2, b) on σ² with b ~ Gamma(1/2, rate 1 / scale²), so b is drawn
    first, given the `current` variance.
    """
    shape, rate = prior.shape, prior.rate
    if prior.family == "half_cauchy":
        shape, rate = 0.5, rng.exponential() / (1 / current + 1 / prior.scale**2)
    shape, rate = shape + count / 2, rate + squares / 2

    least, most = rate / prior.upper, rate / prior.lower if prior.lower else math.inf
    gamma = rng.standard_gamma(shape)
    if not least < gamma < most:
        # Inverting the distribution function is exact too, only slower. The nearer tail is used,
        # as the other may round to 1.
        tail, inverse = special.gammaincc, special.gammainccinv
        if most < shape:
            tail, inverse = special.gammainc, special.gammaincinv
        ends = tail(shape, least), tail(shape, most)
        if most < shape and ends[1] < _LEAST_TAIL:
            gamma = _far_below_mean(rng, shape, least, most)
        else:
            gamma = inverse(shape, max(ends) - rng.random() * abs(ends[0] - ends[1]))
    if not 0 < gamma < math.inf:
        raise ChainError(
            f"the data put a variance far outside its prior's limits, {prior.lower or 0:g} to "
            f"{prior.upper:g}; widen model.priors.variances.lower or .upper"
        )
    return float(rate / gamma)


def _far_below_mean(rng: np.random.Generator, shape: float, least: float, most: float) -> float:
    """Gamma(shape) between two limits, as when many tied outcomes press a variance on its floor.

    The density of t = log(most / gamma) is log-concave, so its tangent at zero is an envelope.
    """
    slope = shape - most
    within = -math.expm1(-slope * math.log(most / least))
    while True:
        t = -math.log1p(-within * rng.random()) / slope
        if rng.exponential() > most * (math.expm1(-t) + t):
            return most * math.exp(-t)
