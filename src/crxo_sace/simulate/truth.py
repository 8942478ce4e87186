"""A scenario's true values in the population, by quadrature and so without Monte Carlo error.

Given the period and the binary covariates, Z and W are jointly normal. Weighting patients by the
exponential of a linear predictor only moves that normal's mean. So every estimand is a sum of
two-dimensional integrals, however many normal covariates there are.
"""

import itertools

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.simulate.scenario import Predictor, Scenario

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(48)
_GRID = np.array(list(itertools.product(_NODES, repeat=2))).T
_GRID_WEIGHTS = np.outer(_WEIGHTS, _WEIGHTS).ravel() / _WEIGHTS.sum() ** 2
_STEP = 1e-4


def strata_probabilities(z: Floats, w: Floats) -> Floats:
    """The chances of being a never-survivor, protected and an always-survivor, as three rows."""
    logits = np.stack([np.zeros_like(z), w, z])
    odds = np.exp(logits - logits.max(axis=0))
    return odds / odds.sum(axis=0)


def true_values(scenario: Scenario) -> dict[str, float]:
    """The estimands, strata shares and variances, under the names that a posterior gives them."""
    return _effects(scenario) | strata_shares(scenario) | _variances(scenario)


def strata_shares(scenario: Scenario) -> dict[str, float]:
    shares = _weighted_shares(scenario, np.zeros(len(scenario.covariates))).sum(axis=0)
    return dict(zip(("pi_00", "pi_10", "pi_11"), shares.tolist(), strict=True))


def _effects(scenario: Scenario) -> dict[str, float]:
    def moment(predictor: Predictor, power: float) -> float:
        """The always-survivors' mean of exp(power * predictor), times their share."""
        by_period = _weighted_shares(scenario, power * np.array(scenario.slopes(predictor)))[:, 2]
        return float(by_period @ np.exp(power * np.array(scenario.intercepts(predictor))))

    def mean(predictor: Predictor) -> float:
        # A mean is the slope at zero of the cumulant generating function.
        return float(np.log(moment(predictor, _STEP) / moment(predictor, -_STEP)) / (2 * _STEP))

    active, control = scenario.always_active, scenario.always_control
    difference = mean(active) - mean(control)
    if scenario.scale == "identity":
        return {"diff": difference}
    return {"ldiff": difference, "rom": moment(active, 1) / moment(control, 1)}


def _weighted_shares(scenario: Scenario, tilt: Floats) -> Floats:
    """Period by stratum: the mean over all patients of exp(tilt'x) times being in that pair."""
    covariates = scenario.covariates
    slopes = np.array([scenario.slopes(scenario.z), scenario.slopes(scenario.w)])
    intercepts = np.array([scenario.intercepts(scenario.z), scenario.intercepts(scenario.w)])
    variance = np.array([each.variance if each.share is None else 0.0 for each in covariates])
    covariance = (slopes * variance) @ slopes.T + sum(scenario.strata_noise.variances) * np.eye(2)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    deviations = (eigenvectors * np.sqrt(eigenvalues.clip(0))) @ _GRID

    shares = np.zeros((scenario.periods, 3))
    outcomes = [
        [(each.mean, 1.0)] if each.share is None else [(0.0, 1 - each.share), (1.0, each.share)]
        for each in covariates
    ]
    for pattern in itertools.product(*outcomes):
        mean, chances = np.array(pattern).reshape(-1, 2).T
        weight = chances.prod() * np.exp(tilt @ mean + tilt**2 @ variance / 2)
        for period, intercept in enumerate(intercepts.T):
            z, w = (intercept + slopes @ (mean + tilt * variance))[:, None] + deviations
            shares[period] += weight * strata_probabilities(z, w) @ _GRID_WEIGHTS

    patients = np.sum(scenario.sizes.table or [[1] * scenario.periods], axis=0)
    return shares * (patients / patients.sum())[:, None]


def _variances(scenario: Scenario) -> dict[str, float]:
    values = {}
    for stratum, noise in (("11", scenario.always_noise), ("10", scenario.protected_noise)):
        values[f"var_error_{stratum}"] = noise.error_variance
        values[f"var_cluster_{stratum}"], values[f"var_cluster_period_{stratum}"] = noise.variances
        values[f"bpc_{stratum}"], values[f"wpc_{stratum}"] = noise.bpc, noise.wpc
    for logit in "zw":
        cluster, cluster_period = scenario.strata_noise.variances
        values[f"var_cluster_{logit}"] = cluster
        values[f"var_cluster_period_{logit}"] = cluster_period
    return values
