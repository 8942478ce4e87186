"""The two working models: survival among all patients, and the outcome among survivors."""

from dataclasses import dataclass

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.weighting.trial import MODELLED, Trial

_MOST_ITERATIONS = 200
_CONVERGED = 1e-6  # twice the log likelihood that the last step gained
_LARGEST_LOGIT = 30.0
# The data leave a coefficient open if its variance, for standardised terms, is above this.
_OPEN_VARIANCE = 100.0


def ridge(trial: Trial) -> Floats:
    """A penalty too small to move an estimate, which settles what the data leave open.

    It is larger on the interactions, so that a category which an arm lacks takes the other's slope.
    """
    penalty = np.full(len(trial.matrix), 1e-6)
    penalty[len(penalty) - trial.cohort.x.shape[1] :] = 1e-4
    return penalty


def chance(logit: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.clip(logit, -_LARGEST_LOGIT, _LARGEST_LOGIT)))


@dataclass(frozen=True)
class Logistic:
    coefficients: Floats
    information: Floats

    @property
    def separating(self) -> Bools:
        """The terms whose coefficients only the penalty keeps finite."""
        return _left_open(self.information)


def fit_logistic(
    matrix: Floats, event: Bools, weight: Floats, penalty: Floats, start: Floats | None = None
) -> Logistic:
    """Penalised maximum likelihood by Newton's method. `matrix` is term by patient."""

    def loss(coefficients: Floats) -> float:
        logit = coefficients @ matrix
        deviance = weight @ np.logaddexp(0, np.where(event, -logit, logit))
        return float(deviance + penalty @ coefficients**2 / 2)

    coefficients = np.zeros(len(matrix)) if start is None else start
    logit = coefficients @ matrix
    for _ in range(_MOST_ITERATIONS):
        fitted = chance(logit)
        score = matrix @ (weight * (event - fitted)) - penalty * coefficients
        information = (matrix * (weight * fitted * (1 - fitted))) @ matrix.T + np.diag(penalty)
        step = np.linalg.solve(information, score)
        if step @ score < _CONVERGED:
            return Logistic(coefficients + step, information)
        change = step @ matrix
        # A step that moves no logit by more than one cannot overshoot.
        while np.abs(change).max() > 1 and loss(coefficients + step) > loss(coefficients):
            step, change = step / 2, change / 2
        coefficients, logit = coefficients + step, logit + change
    raise EstimatorError("The regression of survival did not converge. Use fewer covariates.")


@dataclass(frozen=True)
class Linear:
    means: Floats  # outcome by arm by patient
    residuals: Floats  # outcome by patient
    residual_sd: float  # of the modelled outcome, within clusters
    information: Floats

    @property
    def unidentified(self) -> Bools:
        return _left_open(self.information)


def fit_outcome(trial: Trial, weight: Floats) -> Linear:
    """Least squares with an effect for each cluster: one share of every cluster's mean residual.

    Near one, that share gives fixed effects, and so a crossover's precision. Being less than one,
    it keeps the comparison between clusters that see only one arm. Being the same for all, unlike
    a mixed model's, it leaves a large cluster its full weight.
    """
    matrix, terms = trial.matrix, len(trial.matrix)
    centre = (trial.outcomes @ weight / weight.sum())[:, None]
    columns = np.vstack([matrix, trial.outcomes - centre])
    weighted = columns * weight
    totals = np.maximum(trial.by_cluster(weight), np.finfo(float).tiny)
    sums = trial.by_cluster(weighted)
    overall, between = weighted @ columns.T, (sums / totals) @ sums.T

    def solve(share: float) -> tuple[Floats, Floats, Floats]:
        products = overall - share * between
        information = products[:terms, :terms] + np.diag(ridge(trial))
        coefficients = np.linalg.solve(information, products[:terms, terms:]).T.astype(float)
        return coefficients, columns[terms:] - coefficients @ matrix, information

    share, residual_sd = _clustering(trial, weight, totals, solve(0.0)[1][MODELLED])
    coefficients, residuals, information = solve(share)
    effects = (share * trial.by_cluster(residuals * weight) / totals)[:, trial.cohort.cluster]
    means = trial.on_each_arm(coefficients) + (centre + effects)[:, None, :]
    return Linear(means, residuals - effects, residual_sd, information)


def _clustering(
    trial: Trial, weight: Floats, totals: Floats, residuals: Floats
) -> tuple[float, float]:
    """The share of the clusters' mean square that is not chance, and the SD within clusters."""
    means = trial.by_cluster(weight * residuals) / totals
    between = totals @ means**2
    # With equal weights this is the number of clusters.
    spent = (trial.by_cluster(weight**2) / totals).sum()
    within = weight @ (residuals - means[trial.cohort.cluster]) ** 2 / max(totals.sum() - spent, 1)
    by_chance = within * spent
    return (1 - by_chance / between if between > by_chance else 0.0), float(np.sqrt(within))


def _left_open(information: Floats) -> Bools:
    return np.linalg.inv(information).diagonal() > _OPEN_VARIANCE
