"""From one draw of the two regressions to the strata's shares and the contrasts."""

from typing import NamedTuple, cast

import numpy as np
from scipy.special import expit, logit

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.model.correlations import LOGISTIC_VARIANCE
from crxo_sace.estimators.bayes.shared.censoring import Redistribution
from crxo_sace.estimators.bayes.shared.linear import LinearRegression
from crxo_sace.estimators.bayes.shared.mixed import Parameters
from crxo_sace.stats.design import Design

# Averages over patients are most of an iteration's cost. Single precision halves it, and its
# rounding is a thousandth of the Monte Carlo error.
_SINGLE = np.float32
_LARGEST_LOG_ODDS = 30.0  # keeps a chance away from zero


class Patients:
    """Everyone, in this order: control patients with an outcome, active ones, and the rest."""

    def __init__(self, design: Design) -> None:
        group = np.where(design.measured, design.treated, 2)
        self.design, self.rows = design, np.argsort(group, kind="stable")
        control, survivors = np.searchsorted(group[self.rows], [1, 2])
        self.survivors = (slice(0, control), slice(control, survivors))
        self.censored = design.censored[self.rows]
        self.cluster = design.cell_cluster[design.cell[self.rows]]
        runs, self._run_lengths = np.unique(group * design.cells + design.cell, return_counts=True)
        self._run_cells = runs % design.cells
        self.y = design.y[self.rows].astype(_SINGLE)
        self.exp_y = np.exp(self.y) if design.scale == "log" else self.y
        self._baseline = np.ascontiguousarray(design.baseline_matrix[self.rows].T, _SINGLE)

    def predictors(self, parameters: Parameters) -> Floats:
        """Arm by patient: under control, then on the active arm."""
        terms, coefficients = len(self._baseline), parameters.coefficients
        by_arm = np.empty((2, terms), _SINGLE)
        by_arm[:] = coefficients[:terms]
        by_arm[1, : coefficients.size - terms] += coefficients[terms:]
        found = cast(Floats, by_arm @ self._baseline)
        found += parameters.by_cell.astype(_SINGLE)[self._run_cells].repeat(self._run_lengths)
        return found

    def chances(self, parameters: Parameters) -> Floats:
        """Arm by patient, from a logistic regression."""
        log_odds = self.predictors(parameters).clip(-_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
        return 1 / (1 + np.exp(-log_odds))

    def membership(self, survival: Floats) -> dict[str, Floats]:
        """Each patient's chance of each stratum, in the design's order."""
        control, active = survival[:, np.argsort(self.rows)]
        survived, treated = self.design.survived, self.design.treated
        benefit = np.maximum(active - control, 0)
        possible = np.where(survived, active, 1 - control)
        protected = (survived == treated) * benefit / np.maximum(possible, np.finfo(float).tiny)
        return {
            "11": survived * (1 - protected),
            "10": protected,
            "00": ~survived * (1 - protected),
        }


class AlwaysSurvivors(NamedTuple):
    """Weights that turn averages over patients into averages over always-survivors."""

    of_everyone: Floats  # they sum to 1
    of_survivors: tuple[Floats, Floats]  # in each arm
    exposure: float  # the protected patients' share of the active survivors who are like them


def always_survivors(patients: Patients, survival: Floats, weight: Floats) -> AlwaysSurvivors:
    """Under monotonicity they are those who survive under control."""
    control, active = survival
    everyone, ratio = (weight * control).astype(_SINGLE), control / active
    everyone /= everyone.sum()
    of_survivors = (np.ones(patients.survivors[0].stop, _SINGLE), ratio[patients.survivors[1]])
    return AlwaysSurvivors(everyone, of_survivors, max(1 - float(everyone @ ratio), 0.0))


def strata_shares(survival: Floats, weight: Floats) -> dict[str, float]:
    """A draw that goes against monotonicity is moved to the nearest that does not."""
    control, active = (survival @ weight / weight.sum()).clip(0, 1).tolist()
    if active < control:
        control = active = (control + active) / 2
    return {"pi_00": 1 - active, "pi_10": active - control, "pi_11": control}


def binary_contrasts(
    patients: Patients, always: AlwaysSurvivors, parameters: Parameters, gap: float
) -> dict[str, float]:
    """Of the marginal risks. The gap is in SDs of the latent logistic error."""
    risks = (patients.chances(parameters) @ always.of_everyone).astype(float)
    log_odds = logit(risks) - [0, always.exposure * gap * np.sqrt(LOGISTIC_VARIANCE)]
    control, active = expit(log_odds)
    odds_ratio = np.exp(log_odds[1] - log_odds[0])
    return {"diff": active - control, "rom": active / control, "odds_ratio": odds_ratio}


def continuous_contrasts(
    rng: np.random.Generator,
    patients: Patients,
    always: AlwaysSurvivors,
    outcome: LinearRegression,
    gap: float,
) -> tuple[dict[str, float], float]:
    """The contrasts, and the larger of the arms' shares that censoring leaves to normal errors.

    Each arm's mean is the regression's prediction for the always-survivors, corrected by how far
    that arm's survivors lie from their own predictions, under Bayesian bootstrap weights.
    """
    design, predicted = patients.design, patients.predictors(outcome.parameters)
    is_log, extrapolated = design.scale == "log", 0.0
    exp_predicted = np.exp(predicted) if is_log else predicted
    means = (predicted @ always.of_everyone).astype(float)
    exp_means = (exp_predicted @ always.of_everyone).astype(float)
    for arm, own in enumerate(patients.survivors):
        weight = bootstrapped(rng, always.of_survivors[arm])
        residual, exp_y = patients.y[own] - predicted[arm, own], patients.exp_y[own]
        if outcome.arms[arm].imputed.size:
            censored, imputed = patients.censored[own], np.zeros(residual.size)
            imputed[censored] = outcome.arms[arm].imputed - predicted[arm, own][censored]
            law = Redistribution(residual, censored, imputed, weight)
            residual, extrapolated = law.expected(law.residual), max(extrapolated, law.extrapolated)
            if is_log:
                exp_y = exp_predicted[arm, own] * law.expected(np.exp(law.residual))
        means[arm] += weight @ residual / weight.sum()
        if is_log:
            exp_means[arm] *= (weight @ exp_y) / (weight @ exp_predicted[arm, own])

    shift = always.exposure * gap * np.sqrt(outcome.errors[1])
    difference = (means[1] - means[0] - shift) * design.y_spread
    if not is_log:
        return {"diff": difference}, extrapolated
    control, active = exp_means * np.exp([design.y_centre, design.y_centre - shift])
    return {"ldiff": difference, "rom": active / control, "diff": active - control}, extrapolated


def bootstrapped(rng: np.random.Generator, weight: Floats) -> Floats:
    """Exponential variates by inversion of 16 random bits, at a third of the usual cost."""
    bits = rng.bit_generator.random_raw(weight.size // 4 + 1).view(np.uint16)[: weight.size]
    return weight * (_SINGLE(np.log(2**16)) - np.log(bits + _SINGLE(0.5)))
