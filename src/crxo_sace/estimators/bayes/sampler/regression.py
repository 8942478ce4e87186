"""One regression's coefficients and random effects, drawn from its patients' cross-products."""

from enum import Enum

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.errors import ChainError
from crxo_sace.estimators.bayes.kernels.conditionals import draw_locations
from crxo_sace.estimators.bayes.kernels.cross_products import CrossProducts, from_moments
from crxo_sace.estimators.bayes.kernels.marginal import UNIFORMS, slice_variances
from crxo_sace.estimators.bayes.kernels.patients import cell_moments
from crxo_sace.estimators.bayes.sampler.layout import Block, Layout
from crxo_sace.estimators.bayes.sampler.state import State

_ABSENT = (np.empty(0), 0.0)


class Blocking(Enum):
    """How much of a regression is drawn at once."""

    NONE = "the coefficients and each level of effects given the others, as in the paper"
    LOCATIONS = "the coefficients and the effects together"
    VARIANCES = "the effects' variances with the effects integrated out, then as LOCATIONS"


def cell_cross_products(
    layout: Layout, block: Block, weight: Floats, target: Floats
) -> CrossProducts:
    """The cross-products by cell. `weight` and `target` cover the survivors, or everyone."""
    moments = cell_moments(layout.roster.patients, weight, target)
    return CrossProducts(*from_moments(moments, block.cells, block.variables, block.factors))


def update_locations(
    rng: np.random.Generator,
    state: State,
    block: Block,
    products: CrossProducts,
    blocking: Blocking,
) -> None:
    """The coefficients, the cluster effects and the cluster-period effects."""
    if blocking is Blocking.VARIANCES and block.effects:
        _update_variances(rng, state, block, products)
    position, regression = state.position, block.regression
    levels = [(position[e.places], state.variances[e.index]) for e in block.effects.values()]
    cluster, cell = [*levels, _ABSENT, _ABSENT][:2]
    coefficients, *drawn = draw_locations(
        rng.standard_normal(products.moment.size + cluster[0].size + cell[0].size),
        products,
        block.cell_cluster,
        (float(regression.coefficient_prior.intercept_mean), regression.term_variances),
        cluster,
        cell,
        blocking is not Blocking.NONE,
    )
    if np.isnan(coefficients[0]):
        raise ChainError(
            "the precision of a regression's coefficients is singular or not finite; look for "
            "nearly collinear covariates, or an outcome that the covariates determine"
        )
    position[block.coefficients] = coefficients
    for effects, values in zip(block.effects.values(), drawn, strict=False):
        position[effects.places] = values


def _update_variances(
    rng: np.random.Generator, state: State, block: Block, products: CrossProducts
) -> None:
    """The effects are stale after this, until they are drawn without regard to their old values."""
    residual = products.total - products.cross @ state.position[block.coefficients]
    first, levels = block.effects["cluster"].index, len(block.effects)
    uniforms, variances = rng.random((levels, UNIFORMS)), state.variances[first : first + levels]
    slice_variances(
        uniforms, products.weight, residual, block.cell_cluster, block.effect_priors, variances
    )
