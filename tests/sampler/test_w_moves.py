"""The likelihood of W alone and its slices, against the whole likelihood's twin."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sampler import twins

from crxo_sace.estimators.bayes.rescue.w_moves import elliptical_slice, w_data, w_likelihood


def whole(layout, state, position):
    return twins.by_patient(layout, state, position)[0].sum()


@pytest.mark.parametrize("shift", [0, -28], ids=["about zero", "half are negligible"])
@pytest.mark.parametrize("size", [1, 500], ids=["ordinary", "predictors in the hundreds"])
def test_it_changes_as_the_whole_likelihood_does(drawn, rng, size, shift):
    layout, state = drawn.layout, drawn.state.copy()
    for block in layout.blocks.values():
        state.position[block.coefficients] *= size
    data, moved, places = (
        w_data(layout, state),
        state.position.copy(),
        layout.blocks["w"].terms.places,
    )
    moved[places] += rng.standard_normal(places.size)
    moved[places[0]] += shift
    found, expected = np.transpose(
        [
            (w_likelihood(data, at, -np.inf), whole(layout, state, at))
            for at in (state.position, moved)
        ]
    )
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=1e-9 * size**2)


def test_giving_up_early_never_changes_a_metropolis_test(drawn):
    layout, state = drawn.layout, drawn.state
    data = w_data(layout, state)
    for shift in (-3, -0.01, 0.01, 3):
        proposal = state.position.copy()
        proposal[layout.blocks["w"].coefficients] += shift
        value = w_likelihood(data, proposal, -np.inf)
        for needed in value + np.array([-1e-6, 1e-6, 30]):
            assert (w_likelihood(data, proposal, needed) > needed) == (value > needed)


@pytest.mark.parametrize("variance", [0.8, 1e6], ids=["ordinary", "mostly runs out of tries"])
def test_elliptical_slices(drawn, rng, variance):
    layout, state, mean = drawn.layout, drawn.state, drawn.layout.prior.mean
    places = np.arange(layout.size)[layout.blocks["w"].coefficients]
    position, expected, twins_rng = state.position.copy(), state.position, copy.deepcopy(rng)
    data, precision = w_data(layout, state), np.full(layout.size, 1 / variance)
    value = w_likelihood(data, position, -np.inf)
    for _ in range(3):
        value = elliptical_slice(rng, data, position, value, places, mean, precision)
        expected = twins.elliptical_slice(
            twins_rng, lambda at: whole(layout, state, at), expected, places, mean, variance
        )
    assert_allclose(position, expected, atol=1e-10)
    assert value == w_likelihood(data, position, -np.inf)
    assert rng.random() == twins_rng.random()
