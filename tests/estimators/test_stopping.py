"""Chains that stop at an effective sample size."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

import crxo_sace
from crxo_sace.estimators.bayes.fits import primary_fit
from crxo_sace.estimators.bayes.posterior import stack_draws
from crxo_sace.estimators.bayes.records import Chain
from crxo_sace.estimators.bayes.stopping import draw_enough, effective_size


def autoregression(correlation, size):
    return lfilter([1], [1, -correlation], np.random.default_rng(1).normal(size=size))


@pytest.mark.parametrize("correlation", [0.2, 0.6, 0.9])
def test_the_effective_size_is_the_theorys_and_arvizs(correlation):
    draws = autoregression(correlation, 100_001)
    exact = draws.size * (1 - correlation) / (1 + correlation)
    assert effective_size(draws) == pytest.approx(exact, rel=0.15)
    assert effective_size(draws) == pytest.approx(array_stats.ess(draws[None]), rel=0.02)


def test_a_stuck_chain_is_worth_nothing_and_an_alternating_one_its_length():
    assert effective_size(np.ones(50)) == 0
    assert effective_size(autoregression(-0.8, 500)) == 500


@pytest.mark.parametrize(("correlation", "enough"), [(0.8, True), (0.999, False)])
def test_a_chain_runs_to_its_effective_size_or_its_limit(correlation, enough):
    series = autoregression(correlation, 7500)
    stream = iter(series)

    def sample(count):
        stretch = np.fromiter(stream, float, count)
        return Chain({"ldiff": stretch}, np.full((1, 4), stretch.mean()), np.empty((0, 0)), {})

    chain, ess = draw_enough(sample, lambda own: effective_size(own.draws["ldiff"]), 400, 7500)
    draws = chain.draws
    assert chain.membership == pytest.approx(np.full((1, 4), draws["ldiff"].mean()))
    assert np.array_equal(draws["ldiff"], series[: draws["ldiff"].size])
    assert (400 <= ess < 600, draws["ldiff"].size < 7500) == (enough, enough)


def test_a_longer_chain_is_thinned_evenly_to_the_shortest():
    stacked = stack_draws([{"x": np.arange(3.0)}, {"x": np.arange(9.0)}])["x"]
    assert stacked.tolist() == [[0, 1, 2], [0, 3, 6]]


def test_a_target_shortens_the_default_burn_in_only(configure):
    given = {}, {"target_ess": 400}, {"target_ess": 400, "burn_in": 2500}
    assert [configure(mcmc=each).mcmc.burn_in for each in given] == [2500, 1000, 2500]


def test_a_chain_with_a_target_depends_on_how_many_share_it(configure):
    few, many = (primary_fit(configure(mcmc={"target_ess": 400, "chains": n})) for n in (4, 6))
    assert few.fingerprint != many.fingerprint


@pytest.mark.parametrize(("iterations", "reached"), [(20_000, True), (301, False)])
def test_chains_stop_at_the_target_or_the_cap_and_say_which(small_trial, iterations, reached):
    trial = small_trial(covariates=())
    mcmc = {"chains": 2, "burn_in": 200, "iterations": iterations, "thin": 2, "target_ess": 100}
    model = {"variant": 4, "priors": {"preset": "weak"}}
    summary = crxo_sace.fit(
        trial.frame(), trial.columns(), estimators="bayes", sensitivity=[], mcmc=mcmc, model=model
    ).summary
    sampling, checks = summary["sampling"], summary["checks"]
    assert (
        sampling["reached_target_ess"] == (checks["convergence"]["ess"]["value"] >= 100) == reached
    )
    assert max(sampling["iterations"]) <= min(iterations, 5000)
    assert sampling["draws"] == min(sampling["iterations"]) - 200  # two chains, thinned by two
    assert checks["outcome_shape"]["replicates"] >= 100
