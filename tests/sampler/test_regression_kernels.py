"""A regression's compiled conditionals against dense linear algebra."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sampler import twins
from sampler.joint import HALF_CAUCHY, MODELS, PRIORS, draw_joint, empty_trial

from crxo_sace.config.priors import VariancePrior
from crxo_sace.errors import ChainError
from crxo_sace.estimators.bayes.kernels import marginal
from crxo_sace.estimators.bayes.kernels.cross_products import from_moments
from crxo_sace.estimators.bayes.kernels.patients import cell_moments
from crxo_sace.estimators.bayes.kernels.prior import prior_numbers, prior_precision
from crxo_sace.estimators.bayes.sampler.gibbs import Blocking, update_locations
from crxo_sace.estimators.bayes.sampler.layout import build_layout


@pytest.mark.parametrize("blocking", [Blocking.NONE, Blocking.LOCATIONS])
@pytest.mark.parametrize("model", ["variant_1", "variant_4", "harmed"])
def test_cross_products_and_the_draw_of_locations(model, blocking, rng):
    drawn = draw_joint(rng, build_layout(empty_trial(), MODELS[model]))
    layout, design, order = drawn.layout, drawn.layout.design, drawn.layout.roster.design_row
    for block in layout.blocks.values():
        regression, state = block.regression, drawn.state.copy()
        matrix = design.outcome_matrix if regression.has_treatment else design.baseline_matrix
        in_cell = (design.cell[order, None] == block.terms.cells).astype(float)
        # One cluster has no members.
        weight = rng.random(order.size) * in_cell.sum(1) * (layout.roster.cluster != 1)
        target = rng.standard_normal(order.size)
        moments, terms = cell_moments(layout.roster.patients, weight, target), block.terms
        products = from_moments(moments, terms.cells, terms.variables, terms.factors)
        for found, expected in zip(
            products, twins.products(matrix[order], in_cell, weight, target), strict=True
        ):
            assert_allclose(found, expected, atol=1e-10)

        units = {
            "cluster": np.eye(design.clusters)[layout.roster.cluster],
            "cluster_period": in_cell,
        }
        places = [np.arange(layout.size)[block.coefficients]]
        places += [effects.places for effects in block.effects.values()]
        variance = 1 / prior_precision(layout.prior, state.variances)[np.concatenate(places)]
        expected = twins.draw_locations(
            copy.deepcopy(rng).standard_normal(variance.size),
            [matrix[order], *(units[level] for level in block.effects)],
            (layout.prior.mean[np.concatenate(places)], variance),
            [state.position[part] for part in places],
            weight,
            target,
            blocking is Blocking.LOCATIONS,
        )
        update_locations(rng, layout, state, block, weight, target, blocking)
        assert_allclose(state.position[np.concatenate(places)], expected, atol=1e-9)


def test_nothing_reads_the_old_effects_once_their_variances_have_moved(drawn):
    layout, found = drawn.layout, []
    block, ones = layout.blocks["11"], np.ones(layout.roster.survivors)
    y = layout.roster.patients.y
    for old in (0.0, 1.0):
        state = drawn.state.copy()
        for effects in block.effects.values():
            state.position[effects.places] = old
        update_locations(
            np.random.default_rng(1), layout, state, block, ones, y, Blocking.VARIANCES
        )
        found.append([*state.position, *state.variances])
    assert found[0] == found[1]
    assert (state.variances != drawn.state.variances).sum() == len(block.effects)


def test_a_singular_precision_stops_the_chain(drawn, rng):
    layout, ones = drawn.layout, np.ones(drawn.layout.roster.size)
    state, block = drawn.state.copy(), layout.blocks["z"]
    with pytest.raises(ChainError, match="collinear covariates"):
        update_locations(rng, layout, state, block, -ones, ones, Blocking.NONE)


def cells(rng, count):
    weight = rng.uniform(1, 400, count)
    return (
        weight,
        weight * rng.standard_normal(count),
        np.sort(rng.integers(count // 2, size=count)),
    )


@pytest.mark.parametrize("variances", [[0.3], [0.3, 20.0]])
def test_log_marginal(variances, rng):
    """With enough cells for a plain product of their determinants to overflow."""
    arguments = *cells(rng, 400), np.array(variances)
    assert marginal.log_marginal(*arguments) == pytest.approx(twins.log_marginal(*arguments))


@pytest.mark.parametrize("prior", [{}, PRIORS["variances"], HALF_CAUCHY])
def test_slice_variances(prior, rng):
    prior, data, variances = VariancePrior(**prior), cells(rng, 8), np.array([0.5, 0.4])

    def log_density(at):
        densities = [twins.log_variance_density(prior, each) for each in at]
        return twins.log_marginal(*data, np.exp(at)) + sum(densities)

    for uniforms in rng.random((5, 2, marginal.UNIFORMS)):
        expected = twins.slice_variances(uniforms, log_density, variances)
        assert (expected != variances).all()
        marginal.slice_variances(uniforms, *data, np.tile(prior_numbers(prior), (2, 1)), variances)
        assert_allclose(variances, expected)
