"""Coordinates in which the posterior is about N(0, I), and Hamilton's equations in them."""

import math
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.estimators.bayes.kernels.arrow import (
    Arrow,
    cholesky,
    multiply_transposed,
    solve,
    solve_transposed,
)
from crxo_sace.estimators.bayes.kernels.compiling import kernel
from crxo_sace.estimators.bayes.kernels.gradient import likelihood_gradient
from crxo_sace.estimators.bayes.kernels.patients import Patients, PredictorMap
from crxo_sace.estimators.bayes.kernels.prior import Prior, log_prior, prior_precision


class Approximation(NamedTuple):
    """The log likelihood's mean gradient and mean information, about the mean position."""

    position: Floats
    gradient: Floats
    information: Arrow
    moving: Bools  # the places that it describes; the gradient and information are zero elsewhere
    correction: Floats  # a lower triangle by which the factor's border is multiplied


class Whitening(NamedTuple):
    """Given the variances, u = L'(position - mode) is about N(0, I). L is `factor`."""

    factor: Arrow
    mode: Floats
    log_determinant: float  # of L, up to a constant


@kernel
def whitening_at(approximation: Approximation, prior: Prior, variances: Floats) -> Whitening:
    centre, gradient, information, _, correction = approximation
    factor, log_determinant = cholesky(information, prior_precision(prior, variances))
    slope = gradient + log_prior(prior, variances, centre)[1]
    mode, border = (
        centre + solve_transposed(factor, solve(factor, slope)),
        np.zeros(correction.shape),
    )
    for i in range(len(border)):
        for k in range(i + 1):
            for j in range(k + 1):
                border[i, j] += factor.border[i, k] * correction[k, j]
    return Whitening(Arrow(factor.blocks, factor.cross, border), mode, log_determinant)


@kernel
def trajectory(
    data: tuple[Patients, PredictorMap, Floats],
    prior: Prior,
    variances: Floats,
    whitening: Whitening,
    moving: Bools,
    position: Floats,
    momentum: Floats,
    step: float,
    steps: int,
) -> Floats:
    """The position at its end. The momentum is changed in place, where it is `moving`.

    The posterior is N(0, I) times a remainder, and the normal part's flow is an exact rotation.
    Each step is half a rotation, a kick from the remainder, and another half (Casas, Sanz-Serna
    and Shaw, 2022).
    """
    factor, mode, _ = whitening
    whitened = multiply_transposed(factor, position - mode)
    for done in range(steps + 1):
        angle = step if 0 < done < steps else step / 2
        cosine, sine = math.cos(angle), math.sin(angle)
        for i in range(len(momentum)):
            if moving[i]:
                u, p = whitened[i], momentum[i]
                whitened[i], momentum[i] = cosine * u + sine * p, cosine * p - sine * u
        position = mode + solve_transposed(factor, whitened)
        if done < steps:
            of_prior = log_prior(prior, variances, position)[1]
            force = solve(factor, likelihood_gradient(*data, position) + of_prior)
            for i in range(len(momentum)):
                momentum[i] += step * (force[i] + whitened[i]) if moving[i] else 0.0
    return position
