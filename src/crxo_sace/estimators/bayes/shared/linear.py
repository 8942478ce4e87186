"""The regression of a continuous outcome on the survivors, with an error variance for each arm."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels.cross_products import CrossProducts
from crxo_sace.estimators.bayes.model.regressions import Regression
from crxo_sace.estimators.bayes.sampler.variates import draw_variance
from crxo_sace.estimators.bayes.shared.mixed import (
    MixedRegression,
    Parameters,
    Rows,
    normal_log_likelihood,
    starting_variance,
)
from crxo_sace.stats.design import Design


class ArmOutcomes:
    """One arm's survivors. A censored outcome is a parameter, drawn above its recorded value."""

    def __init__(self, design: Design, treated: bool) -> None:
        own = design.measured & (design.treated == treated)
        known, censored = own & ~design.censored, own & design.censored
        self.size = int(own.sum())
        self._censored, self._limits = Rows(design, censored), design.y[censored]
        y = design.y[known]
        self._known_products = Rows(design, known).cross_products(np.ones(y.size), y)
        self._known_squares = float(y @ y)
        self.complete(self._limits)

    def complete(self, imputed: Floats) -> None:
        added = self._censored.cross_products(np.ones(imputed.size), imputed)
        self.products = CrossProducts(*map(np.add, self._known_products, added))
        self.imputed = imputed

    def impute(self, rng: np.random.Generator, parameters: Parameters, error: float) -> None:
        if self._limits.size:
            mean, sd = self._censored.predictor(parameters), np.sqrt(error)
            log_tail = log_ndtr((mean - self._limits) / sd) - rng.standard_exponential(mean.size)
            self.complete(mean - sd * ndtri_exp(log_tail))

    def residual_squares(self, parameters: Parameters) -> float:
        squares = self._known_squares + float(self.imputed @ self.imputed)
        # Where an arm's outcomes are all alike, rounding can take the difference below zero.
        return max(squares - 2 * normal_log_likelihood(self.products, parameters), 0.0)


class LinearRegression:
    """A Gibbs sampler whose cost does not grow with the number of uncensored patients."""

    def __init__(self, rng: np.random.Generator, design: Design, regression: Regression) -> None:
        assert regression.error_prior
        self._mixed, self._prior = MixedRegression(design, regression), regression.error_prior
        self.arms = (ArmOutcomes(design, False), ArmOutcomes(design, True))
        self.errors = np.array([starting_variance(rng, self._prior) for _ in self.arms])
        self.parameters = self._mixed.start(rng, self._products())

    def burn_in(self, rng: np.random.Generator, updates: int) -> None:
        for _ in range(updates):
            self.update(rng)

    def update(self, rng: np.random.Generator) -> None:
        for index, arm in enumerate(self.arms):
            squares = arm.residual_squares(self.parameters)
            error = draw_variance(rng, self._prior, self.errors[index], arm.size, squares)
            self.errors[index] = error
            arm.impute(rng, self.parameters, error)
        self.parameters = self._mixed.draw(rng, self._products(), self.parameters)

    def _products(self) -> CrossProducts:
        (control, active), errors = (arm.products for arm in self.arms), self.errors.tolist()
        pairs = zip(control, active, strict=True)
        return CrossProducts(*(first / errors[0] + second / errors[1] for first, second in pairs))
