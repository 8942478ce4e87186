"""A mixed regression's parameters, and their update when the likelihood is normal."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from crxo_sace.arrays import Bools, Floats
from crxo_sace.config.priors import VariancePrior
from crxo_sace.errors import ChainError
from crxo_sace.estimators.bayes.kernels.conditionals import draw_locations
from crxo_sace.estimators.bayes.kernels.cross_products import CrossProducts
from crxo_sace.estimators.bayes.kernels.marginal import UNIFORMS, slice_variances
from crxo_sace.estimators.bayes.kernels.prior import prior_numbers
from crxo_sace.estimators.bayes.model.regressions import Regression
from crxo_sace.stats.design import Design

_PROPOSAL_STEPS = 3  # each costs far less than judging the proposal does


class Parameters(NamedTuple):
    coefficients: Floats  # follow Design.outcome_terms
    cluster: Floats  # the random effects; none for a level that the regression lacks
    cluster_period: Floats
    by_cell: Floats  # the two levels' sum
    variances: Floats  # one for each level


class Rows:
    """Some patients' rows of the design matrix."""

    def __init__(self, design: Design, chosen: Bools) -> None:
        self.matrix, self.cell = design.outcome_matrix[chosen], design.cell[chosen]
        self.size = self.cell.size
        places = (self.cell, np.arange(self.size))
        self._cells = sparse.csr_array((np.ones(self.size), places), (design.cells, self.size))

    def predictor(self, parameters: Parameters) -> Floats:
        return self.matrix @ parameters.coefficients + parameters.by_cell[self.cell]

    def cross_products(self, weight: Floats, weighted_target: Floats) -> CrossProducts:
        weighted = self.matrix * weight[:, None]
        return CrossProducts(
            gram=weighted.T @ self.matrix,
            moment=weighted_target @ self.matrix,
            cross=self._cells @ weighted,
            weight=self._cells @ weight,
            total=self._cells @ weighted_target,
        )


def normal_log_likelihood(products: CrossProducts, parameters: Parameters) -> float:
    """Less its value where every predictor is zero."""
    theta, effects = parameters.coefficients, parameters.by_cell
    fixed = theta @ (products.moment - products.gram @ theta / 2)
    return float(
        fixed + effects @ (products.total - products.cross @ theta - products.weight * effects / 2)
    )


def starting_variance(rng: np.random.Generator, prior: VariancePrior) -> float:
    """Spread over two orders of magnitude, so that R-hat can show a chain that stays put."""
    lowest = max(prior.lower or 0.0, min(0.01, prior.upper / 100))
    return float(lowest * min(100, prior.upper / lowest) ** rng.random())


class MixedRegression:
    """Draws from one regression's posterior, given the cross-products of a normal likelihood."""

    def __init__(self, design: Design, regression: Regression) -> None:
        prior, levels = regression.coefficient_prior, list(regression.effect_priors.values())
        self._prior = (float(prior.intercept_mean), regression.term_variances)
        self._levels, self._level_priors = levels, np.array([prior_numbers(p) for p in levels])
        self._cell_cluster = design.cell_cluster
        self._cluster = np.zeros(design.clusters if levels else 0)
        self._cell = np.zeros(design.cells if len(levels) > 1 else 0)
        self._size = len(design.outcome_terms) + self._cluster.size + self._cell.size

    def start(self, rng: np.random.Generator, products: CrossProducts) -> Parameters:
        variances = np.array([starting_variance(rng, prior) for prior in self._levels])
        return self.mode(products, variances)

    def mode(self, products: CrossProducts, variances: Floats) -> Parameters:
        """Of the coefficients and the effects, given the variances."""
        return self._locations(np.zeros(self._size), products, variances)

    def draw(
        self, rng: np.random.Generator, products: CrossProducts, now: Parameters
    ) -> Parameters:
        """The variances with the effects integrated out, and then everything else at once."""
        variances = self._variances(rng, products, now, len(self._levels))
        return self._locations(rng.standard_normal(self._size), products, variances)

    def propose(
        self, rng: np.random.Generator, products: CrossProducts, variances: Floats
    ) -> Parameters:
        """A reversible `draw`, as a proposal must be: its steps read the same backwards."""
        drawn = self._locations(rng.standard_normal(self._size), products, variances)
        for _ in range(_PROPOSAL_STEPS if self._levels else 0):
            for levels in range(len(self._levels), 0, -1):
                drawn = drawn._replace(variances=self._variances(rng, products, drawn, levels))
            drawn = self._locations(rng.standard_normal(self._size), products, drawn.variances)
        return drawn

    def _variances(
        self, rng: np.random.Generator, products: CrossProducts, now: Parameters, levels: int
    ) -> Floats:
        """With the first `levels` of them updated in turn."""
        variances = now.variances.copy()
        if levels:
            residual = products.total - products.cross @ now.coefficients
            uniforms, priors = rng.random((levels, UNIFORMS)), self._level_priors[:levels]
            slice_variances(
                uniforms, products.weight, residual, self._cell_cluster, priors, variances
            )
        return variances

    def _locations(self, noise: Floats, products: CrossProducts, variances: Floats) -> Parameters:
        between, within = [*variances.tolist(), 0.0, 0.0][:2]
        coefficients, cluster, cell = draw_locations(
            noise,
            products,
            self._cell_cluster,
            self._prior,
            (self._cluster, between),
            (self._cell, within),
            True,
        )
        if np.isnan(coefficients[0]):
            raise ChainError(
                "the precision of a regression's coefficients is singular or not finite; look for "
                "nearly collinear covariates, or an outcome that the covariates determine"
            )
        by_cell = cluster[self._cell_cluster] if cluster.size else np.zeros(products.weight.size)
        return Parameters(
            coefficients, cluster, cell, by_cell + cell if cell.size else by_cell, variances
        )
