"""The kernels that hold Z and the always-survivors still, against the whole likelihood's twin."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sampler import twins

from crxo_sace.estimators.bayes.sampler.conditional_likelihood import (
    ConditionalLikelihood,
    WLikelihood,
)
from crxo_sace.estimators.bayes.sampler.state import likelihood_data


def twin(layout, state, position):
    people, _, components, harmed = likelihood_data(layout, state.mixture)
    return twins.summed_out_likelihood(people, layout.rows(position), components, harmed)


@pytest.mark.parametrize("size", [1, 500], ids=["ordinary", "predictors in the hundreds"])
def test_values_and_chances(drawn, rng, size):
    layout, state = drawn.layout, drawn.copy_state()
    for block in layout.blocks.values():
        state.position[block.coefficients] *= size
    conditional, moved = ConditionalLikelihood(layout, state), state.position.copy()
    moved[layout.discordant_places] += rng.standard_normal(layout.discordant_places.sum())
    before, (after, chance) = twin(layout, state, state.position)[0], twin(layout, state, moved)

    assert_allclose(
        conditional.by_cluster(moved) - conditional.by_cluster(state.position),
        np.bincount(layout.roster.cluster, after - before),
        atol=1e-9 * size**2,
    )
    assert conditional.constant + conditional.by_cluster(moved).sum() == pytest.approx(
        after.sum(), rel=1e-11
    )
    of_w = WLikelihood(conditional, moved)
    assert of_w.whole == pytest.approx(after.sum(), rel=1e-11)
    assert_allclose(of_w.discordant_chance(moved), chance, atol=1e-8)


def test_giving_up_early_never_changes_a_metropolis_test(drawn, rng):
    layout, state = drawn.layout, drawn.state
    conditional, before = (
        ConditionalLikelihood(layout, state),
        twin(layout, state, state.position)[0].sum(),
    )
    for shift in (-3, -0.01, 0.01, 3):
        proposal = state.position.copy()
        proposal[layout.blocks["w"].coefficients] += shift
        gain = twin(layout, state, proposal)[0].sum() - before
        for margin in (-1e-6, 1e-6):
            log_ratio = margin - gain - copy.deepcopy(rng).exponential()
            accepted = WLikelihood(conditional, state.position).accepts(rng, proposal, log_ratio)
            assert accepted == (margin > 0)


@pytest.mark.parametrize("variance", [0.8, 1e6], ids=["ordinary", "mostly runs out of tries"])
def test_elliptical_slices(drawn, rng, variance):
    layout, state = drawn.layout, drawn.state
    places = np.arange(layout.size)[layout.blocks["w"].coefficients]
    position, expected, twins_rng = state.position.copy(), state.position, copy.deepcopy(rng)

    def log_likelihood(at):
        return twin(layout, state, at)[0].sum()

    of_w = WLikelihood(ConditionalLikelihood(layout, state), position)
    of_w.slice(rng, position, places, variance, 3)
    for _ in range(3):
        expected = twins.elliptical_slice(
            twins_rng, log_likelihood, expected, places, layout.prior.mean, variance
        )
    assert_allclose(position, expected, atol=1e-10)
    assert of_w.whole == pytest.approx(log_likelihood(position))
    assert rng.random() == twins_rng.random()
