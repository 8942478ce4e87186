"""A mixed logistic regression: of survival on everyone, or of a binary outcome on the survivors."""

import numpy as np
from scipy.special import expit

from crxo_sace.arrays import Bools, Floats
from crxo_sace.estimators.bayes.kernels.cross_products import CrossProducts
from crxo_sace.estimators.bayes.model.regressions import Regression
from crxo_sace.estimators.bayes.sampler.variates import draw_polya_gamma
from crxo_sace.estimators.bayes.shared.mixed import (
    MixedRegression,
    Parameters,
    Rows,
    normal_log_likelihood,
)
from crxo_sace.stats.design import Design

_NEWTON_STEPS = 8
_POLYA_GAMMA_EVERY = 10
_LEAST_ACCEPTANCE = 0.3


class LogisticRegression:
    """Two exact updates, each strong where the other is weak.

    A proposal from a normal approximation to the likelihood is cheap, and nearly an independent
    draw even if events are rare, but it can be refused. The Pólya-Gamma update always moves.
    """

    parameters: Parameters
    _predictor: Floats
    _likelihood: float

    def __init__(
        self,
        rng: np.random.Generator,
        design: Design,
        regression: Regression,
        chosen: Bools,
        event: Bools,
    ) -> None:
        self._mixed, self._rows = MixedRegression(design, regression), Rows(design, chosen)
        self._event = event[chosen].astype(float)
        self._updates = self._accepted = 0
        self._polya_gamma_every = _POLYA_GAMMA_EVERY
        self.approximation = self.expand_at(np.zeros(self._rows.size))
        self.move_to(self._mixed.start(rng, self.approximation))
        for _ in range(_NEWTON_STEPS):
            self.approximation = self.expand_at(self._predictor)
            self.move_to(self._mixed.mode(self.approximation, self.parameters.variances))

    @property
    def acceptance(self) -> float:
        """Of the proposals since the approximation was last set."""
        return self._accepted / max(self._updates, 1)

    def burn_in(self, rng: np.random.Generator, updates: int) -> None:
        """Twice moves the approximation to the posterior mean, and then judges it."""
        stretch = max(updates // 3, 1)
        for _ in range(2):
            total = np.zeros(self._rows.size)
            for _ in range(stretch):
                self.update(rng)
                total += self._predictor
            self.approximation = self.expand_at(total / stretch)
            self._updates = self._accepted = 0
        for _ in range(stretch):
            self.update(rng)
        if self.acceptance < _LEAST_ACCEPTANCE:
            self._polya_gamma_every = 1

    def update(self, rng: np.random.Generator) -> None:
        if self._updates % self._polya_gamma_every == 0:
            self.polya_gamma_update(rng)
        self._updates += 1
        self._accepted += self.metropolis_update(rng)

    def polya_gamma_update(self, rng: np.random.Generator) -> None:
        omega = draw_polya_gamma(rng, self._predictor)
        products = self._rows.cross_products(omega, self._event - 0.5)
        self.move_to(self._mixed.draw(rng, products, self.parameters))

    def metropolis_update(self, rng: np.random.Generator) -> bool:
        """The proposal is reversible under the approximation, so only its error is judged."""
        proposed = self._mixed.propose(rng, self.approximation, self.parameters.variances)
        predictor = self._rows.predictor(proposed)
        likelihood = self._log_likelihood(predictor)
        gain = likelihood - normal_log_likelihood(self.approximation, proposed)
        gain -= self._likelihood - normal_log_likelihood(self.approximation, self.parameters)
        accepted = gain > -rng.standard_exponential()
        if accepted:
            self.parameters, self._predictor, self._likelihood = proposed, predictor, likelihood
        return accepted

    def move_to(self, parameters: Parameters) -> None:
        self.parameters, self._predictor = parameters, self._rows.predictor(parameters)
        self._likelihood = self._log_likelihood(self._predictor)

    def expand_at(self, predictor: Floats) -> CrossProducts:
        """The log likelihood to second order."""
        chance = expit(predictor)
        weight = chance * (1 - chance)
        return self._rows.cross_products(weight, weight * predictor + self._event - chance)

    def _log_likelihood(self, predictor: Floats) -> float:
        # np.logaddexp says the same at twice the cost.
        softplus = np.maximum(predictor, 0).sum() + np.log(1 + np.exp(-np.abs(predictor))).sum()
        return float(self._event @ predictor - softplus)
