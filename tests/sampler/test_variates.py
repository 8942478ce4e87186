"""The Pólya-Gamma and truncated variance draws, where the plain library calls go wrong."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from crxo_sace.config.priors import VariancePrior
from crxo_sace.errors import ChainError
from crxo_sace.estimators.bayes.sampler.variates import draw_polya_gamma, draw_variance


@pytest.mark.parametrize("tilt", [0.3, -5, 39, 41, 177.5, -400, 1e5])
def test_polya_gamma_has_the_right_moments(tilt):
    draws = draw_polya_gamma(np.random.default_rng(1), np.full(20_000, float(tilt)))
    half = np.tanh(tilt / 2)
    mean, variance = half / (2 * tilt), (2 * half - tilt * (1 - half**2)) / (4 * tilt**3)
    for values, expected in ((draws, mean), ((draws - mean) ** 2, variance)):
        assert abs(values.mean() - expected) < 4 * stats.sem(values)


@pytest.mark.parametrize("tilt", [np.nan, np.inf])
def test_polya_gamma_refuses_what_would_hang_the_library(tilt):
    with pytest.raises(ChainError, match="not finite"):
        draw_polya_gamma(np.random.default_rng(1), np.array([0.0, tilt]))


@pytest.mark.parametrize(
    ("lower", "count", "squares"),
    [(None, 0, 0.0), (None, 12, 400.0), (0.04, 0, 0.0), (0.5, 60, 12.0)],
    ids=["empty stratum", "near the upper limit", "empty with a floor", "far below the floor"],
)
def test_variance_draws_follow_the_truncated_inverse_gamma(lower, count, squares):
    rng, prior = np.random.default_rng(2), VariancePrior(lower=lower)
    draws = [draw_variance(rng, prior, 1.0, count, squares) for _ in range(3000)]
    tail = stats.invgamma(prior.shape + count / 2, scale=prior.rate + squares / 2).sf
    top, bottom = tail(lower or 0), tail(prior.upper)
    assert stats.kstest(draws, lambda x: (top - tail(x)) / (top - bottom)).pvalue > 0.001


@pytest.mark.parametrize(("count", "squares"), [(600, 0.01), (100_000, 15_000.0)])
def test_a_variance_that_many_ties_press_on_its_floor_is_still_drawn_exactly(count, squares):
    rng, prior = np.random.default_rng(2), VariancePrior(lower=0.2)
    draws = [draw_variance(rng, prior, 1.0, count, squares) for _ in range(3000)]
    law = stats.invgamma(prior.shape + count / 2, scale=prior.rate + squares / 2)
    assert law.sf(0.2) == 0, "the tail must be too small to invert"
    grid = 0.2 * np.exp(np.linspace(0, 200 / count, 20_000))
    mass = cumulative_trapezoid(np.exp(law.logpdf(grid) - law.logpdf(0.2)), grid, initial=0)
    assert stats.kstest(draws, lambda x: np.interp(x, grid, mass / mass[-1])).pvalue > 0.001


def test_data_that_contradict_a_limit_stop_the_chain():
    with pytest.raises(ChainError, match="limits"):
        draw_variance(np.random.default_rng(1), VariancePrior(), 1.0, 5000, 5e6)
