"""The yardstick of speed: the paper's sweep for Model 1, patient by patient, in plain NumPy."""

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.fitting import Model
from crxo_sace.config.priors import VariancePrior
from crxo_sace.estimators.bayes.model.regressions import Regression, list_regressions
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler.variates import draw_polya_gamma, draw_variance
from crxo_sace.stats.design import Design


class Predictor:
    """A regression's coefficients, effects and variances."""

    def __init__(self, design: Design, regression: Regression, start: StartingVariances) -> None:
        self.matrix = design.outcome_matrix if regression.has_treatment else design.baseline_matrix
        self.coefficients, self.error = np.zeros(self.matrix.shape[1]), start.error
        self.error_prior = regression.error_prior or VariancePrior()
        seen = np.isin(design.cell_treated, regression.arms)
        self.units: list[Ints] = [design.cell_cluster[design.cell]]
        self.exists: list[Bools] = [np.ones(design.clusters, bool)]
        self.variances = [start.strata_cluster]
        if regression.is_outcome:
            self.units.append(design.cell)
            self.exists.append(seen)
            self.variances = [start.cluster, start.cluster_period]
        self.effects = [np.zeros(exists.size) for exists in self.exists]

    def value(self) -> Floats:
        pairs = zip(self.effects, self.units, strict=True)
        return self.matrix @ self.coefficients + sum(effects[unit] for effects, unit in pairs)

    def update(
        self, rng: np.random.Generator, rows: Ints | slice, weight: Floats, target: Floats
    ) -> Floats:
        """Each block given the others. Returns the residuals."""
        matrix, units = self.matrix[rows], [unit[rows] for unit in self.units]
        residual = target - sum(e[unit] for e, unit in zip(self.effects, units, strict=True))
        weighted = matrix.T * weight
        factor = np.linalg.cholesky(weighted @ matrix + np.eye(len(weighted)) / 1000)
        whitened = np.linalg.solve(factor, weighted @ residual) + rng.standard_normal(len(factor))
        self.coefficients = np.linalg.solve(factor.T, whitened)
        residual = residual - matrix @ self.coefficients
        for level, (unit, exists) in enumerate(zip(units, self.exists, strict=True)):
            residual += self.effects[level][unit]
            precision = np.bincount(unit, weight, exists.size) + 1 / self.variances[level]
            total = np.bincount(unit, weight * residual, exists.size)
            drawn = exists * rng.normal(total / precision, precision**-0.5)
            self.variances[level] = draw_variance(
                rng, VariancePrior(), self.variances[level], exists.sum(), drawn @ drawn
            )
            self.effects[level] = drawn
            residual -= drawn[unit]
        return residual

    def log_density(self, y: Floats) -> Floats:
        return -((y - self.value()) ** 2 / self.error + np.log(self.error)) / 2


def run_baseline(
    design: Design, start: StartingVariances, seed: int, iterations: int
) -> dict[str, Floats]:
    rng, alive, y = np.random.default_rng(seed), design.survived, design.y
    always, protected, z, w = (
        Predictor(design, regression, start) for regression in list_regressions(design, Model())
    )
    unknown, baseline = alive == design.treated, design.baseline_matrix.T
    is_protected = unknown & (rng.random(y.size) < 0.5)
    draws = np.empty((iterations, 3))
    for iteration in range(iterations):
        is_always = alive & ~is_protected
        for outcome, member in ((always, is_always), (protected, alive & is_protected)):
            rows = np.flatnonzero(member)
            residual = outcome.update(rng, rows, np.full(rows.size, 1 / outcome.error), y[rows])
            outcome.error = draw_variance(
                rng, outcome.error_prior, outcome.error, rows.size, residual @ residual
            )
        control, treatment = np.split(always.coefficients, [len(baseline)])
        if_control, effect = control @ baseline, treatment @ baseline[: treatment.size]
        draws[iteration] = (
            effect @ is_always / is_always.sum(),
            np.exp(if_control + effect) @ is_always / (np.exp(if_control) @ is_always),
            is_protected.mean(),
        )
        for own, other, member in ((z, w, is_always), (w, z, is_protected)):
            offset = np.logaddexp(0, other.value())
            omega = draw_polya_gamma(rng, own.value() - offset)
            own.update(rng, slice(None), omega, offset + (member - 0.5) / omega)
        against = z.value() + always.log_density(y) - protected.log_density(y)
        is_protected = unknown & (rng.logistic(size=y.size) < w.value() - alive * against)
    return dict(zip(("ldiff", "rom", "pi_10"), draws.T, strict=True))
