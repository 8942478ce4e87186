"""One fit of both regressions to some of the clusters, and the means that follow from it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.weighting.censoring import stand_in_weights
from crxo_sace.estimators.weighting.regressions import (
    Linear,
    Logistic,
    chance,
    fit_logistic,
    fit_outcome,
    ridge,
)
from crxo_sace.estimators.weighting.trial import ACTIVE, CONTROL, Trial


@dataclass(frozen=True)
class AlwaysSurvivors:
    """The always-survivors, at one odds ratio between the two potential survivals."""

    share: float
    means: Floats  # outcome by arm
    exposure: Floats  # by arm: the share of like survivors who would have died on the other


@dataclass(frozen=True)
class Fit:
    """The means are over patients in proportion to `weight`, which is zero for those left out."""

    trial: Trial
    weight: Floats
    assignment: Floats  # arm by patient: w, one over the arm's share of the period, or zero
    stands_for: Floats  # how many survivors each patient's outcome stands for
    chances: Floats  # arm by patient: p, the chance of surviving
    survival_model: Logistic
    outcome_model: Linear

    @cached_property
    def survival(self) -> Floats:
        """The share who would survive on each arm."""
        return (self.chances + self._survival_residuals) @ self.weight / self.weight.sum()

    def always_survivors(self, odds_ratio: float = math.inf) -> AlwaysSurvivors:
        """The doubly robust estimates. An infinite odds ratio is monotonicity."""
        score, slopes = principal_score(self.chances, odds_ratio)
        members = self.weight * (score + (slopes * self._survival_residuals).sum(axis=0))
        ratios = score / self.chances
        model = self.outcome_model
        totals = model.residuals @ (ratios * self._observed).T + model.means @ members
        # Where the fitted chances contradict monotonicity, the surplus of survivors is control's.
        one_arm_only = 1 - np.minimum(score, self.chances.min(axis=0)) / self.chances
        return AlwaysSurvivors(
            share=members.sum() / self.weight.sum(),
            means=self._possible(totals / members.sum()),
            exposure=one_arm_only @ (self.weight * score) / (self.weight @ score),
        )

    def with_zero_for_deaths(self) -> Floats:
        """Outcome by arm: the doubly robust mean among all patients, if a death's is zero."""
        model, alive = self.outcome_model, self.weight * (self.chances + self._survival_residuals)
        totals = model.residuals @ self._observed.T + (model.means * alive).sum(axis=-1)
        return np.asarray(totals / self.weight.sum())

    def by_survival_score(self) -> Floats:
        """The survivors' means, each weighted by the chance of surviving on the other arm."""
        return self._survivors_means(self.chances[::-1])

    def by_principal_score(self) -> Floats:
        """The survivors' means, each weighted by the chance of being an always-survivor."""
        return self._survivors_means(self.chances[CONTROL] / self.chances)

    def _survivors_means(self, scores: Floats) -> Floats:
        weights = scores * self._observed
        return self._possible(self.trial.outcomes @ weights.T / weights.sum(axis=1))

    def _possible(self, means: Floats) -> Floats:
        """A linear model can take a risk past 0 or 1, or off it in an arm with only one outcome."""
        if self.trial.cohort.scale != "binary":
            return means
        return np.clip(means, *self._outcome_range)

    @cached_property
    def _outcome_range(self) -> tuple[Floats, Floats]:
        outcomes = np.where(self._observed > 0, self.trial.outcomes, np.nan)
        return np.nanmin(outcomes, axis=1), np.nanmax(outcomes, axis=1)

    @cached_property
    def _observed(self) -> Floats:
        return self.assignment * (self.weight * self.stands_for)

    @cached_property
    def _survival_residuals(self) -> Floats:
        return self.assignment * (self.trial.cohort.survived - self.chances)


def principal_score(chances: Floats, odds_ratio: float) -> tuple[Floats, Floats]:
    """Each patient's chance e of surviving on both arms, and its slope in each arm's chance."""
    if math.isinf(odds_ratio):
        return chances[CONTROL], np.array([[1.0], [0.0]])
    product = odds_ratio * chances[CONTROL] * chances[ACTIVE]
    b = 1 + (odds_ratio - 1) * chances.sum(axis=0)
    root = np.sqrt(b**2 - 4 * (odds_ratio - 1) * product)
    # The quadratic's smaller root, in the form that also holds at an odds ratio of one.
    score = 2 * product / (b + root)
    return score, (odds_ratio * chances[::-1] - (odds_ratio - 1) * score) / root


def fit_trial(trial: Trial, kept: Bools | None = None, start: Fit | None = None) -> Fit:
    """Fit the `kept` patients (default: all), less any period that then has only one arm."""
    cohort = trial.cohort
    weight = trial.weight if kept is None else trial.weight * kept
    sizes = np.bincount(trial.period_and_arm, weight, 2 * trial.periods).reshape(-1, 2)
    weight = weight * (sizes.min(axis=1) > 0)[cohort.period]
    inverse_shares = sizes.sum(axis=1, keepdims=True) / np.where(sizes > 0, sizes, np.inf)
    on_arm = trial.on_arm & (weight > 0)
    if not (on_arm & cohort.measured).any(axis=1).all():
        raise EstimatorError("No period is left in which to compare the two arms' survivors.")

    first = None if start is None else start.survival_model.coefficients
    survival = fit_logistic(trial.matrix, cohort.survived, weight, ridge(trial), first)
    chances = chance(trial.on_each_arm(survival.coefficients))
    # In an arm without deaths the penalty alone keeps the chances from one.
    chances[~(on_arm & ~cohort.survived).any(axis=1)] = 1
    stands_for = stand_in_weights(trial, weight)
    return Fit(
        trial=trial,
        weight=weight,
        assignment=on_arm * inverse_shares.ravel()[trial.period_and_arm],
        stands_for=stands_for,
        chances=chances,
        survival_model=survival,
        outcome_model=fit_outcome(trial, weight * stands_for),
    )
