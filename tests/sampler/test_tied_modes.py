"""Chains agree on the heaviest mode when many outcomes are tied on one value."""

from dataclasses import replace

import numpy as np
import pytest
from sampler.joint import MODELS, draw_joint, empty_trial
from scipy.special import logsumexp

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler import chain
from crxo_sace.estimators.bayes.sampler.layout import build_layout
from crxo_sace.estimators.bayes.sampler.mode_mass import log_integrated_likelihood
from crxo_sace.estimators.bayes.sampler.pilots import largest_ties
from crxo_sace.estimators.bayes.sampler.state import cluster_likelihoods, evaluate_likelihood
from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.stats.design import build_design

START = StartingVariances(0.5, 0.05, 0.01, 0.1, 0.01)


def drawn_from(model, **trial):
    drawn = draw_joint(np.random.default_rng(1), build_layout(empty_trial(**trial), MODELS[model]))
    return drawn.layout, drawn.state


@pytest.mark.parametrize("model", MODELS)
def test_a_clusters_effects_move_its_own_likelihood_as_they_move_the_whole(model):
    layout, state = drawn_from(model, size=20)
    moved, places = state.copy(), layout.discordant_effects
    moved.position[places[places % 3 == 1]] += 0.7
    before, after = (evaluate_likelihood(layout, at).value for at in (state, moved))
    assert cluster_likelihoods(layout, state).sum() == pytest.approx(before)
    change = cluster_likelihoods(layout, moved) - cluster_likelihoods(layout, state)
    np.testing.assert_allclose(change, [0, after - before, 0], atol=1e-9)


def test_few_draws_bracket_the_integrated_likelihood_and_many_reach_it():
    layout, state = drawn_from("variant_3", clusters=30, size=20)
    both = [layout.blocks[name].effects["cluster"] for name in ("w", "10")]
    moved, terms = state.copy(), []
    grid = np.linspace(-5, 5, 61)
    for pair in np.stack(np.meshgrid(grid, grid), -1).reshape(-1, 2):
        for effects, z in zip(both, pair, strict=True):
            moved.position[effects.places] = z * np.sqrt(state.variances[effects.index])
        terms.append(cluster_likelihoods(layout, moved) - pair @ pair / 2)
    exact = np.sum(logsumexp(terms, axis=0) + np.log((grid[1] - grid[0]) ** 2 / (2 * np.pi)))

    rng = np.random.default_rng(1)

    def estimates(draws, count_own):
        found = [log_integrated_likelihood(rng, layout, state, draws, count_own) for _ in range(10)]
        return np.mean(found), 4 * np.std(found, ddof=1) / np.sqrt(10)

    (low, low_error), (high, high_error) = estimates(3, False), estimates(3, True)
    assert low + low_error < exact < high - high_error
    close, error = estimates(1000, False)
    assert abs(close - exact) < error < 1


def stays_in_days(tied):
    """No effect, and a long tail of short stays. A third of the units may favour day 14."""
    rng, design = np.random.default_rng(1), empty_trial(clusters=24, periods=2, size=50)
    days = np.ceil(rng.gamma(2.5, 4, design.patients))
    on_ties = (design.cell_cluster[design.cell] % 3 == 0) & (rng.random(days.size) < tied)
    y = np.log(np.where(on_ties, 14, days))
    survived = rng.random(days.size) < 0.8
    return replace(design, y=(y - y.mean()) * survived, survived=survived)


def short_chains(design, count):
    found = []
    for seed in range(count):
        sampler = chain.Sampler(design, Model(), START, np.random.SeedSequence(seed))
        sampler.burn_in(200)
        found.append(sampler.sample(100))
    return found


def protected_shares(chains):
    return np.array([each.draws["pi_10"].mean() for each in chains])


def test_chains_that_settle_on_the_short_stays_are_moved_to_the_ties_and_say_so(monkeypatch):
    design = stays_in_days(tied=0.5)
    chosen = short_chains(design, 3)
    monkeypatch.setattr(chain, "choosing_iteration", lambda burn_in: None)
    unaided = short_chains(design, 3)
    # The ties' mode protects 7% of the patients and the short stays' 2%, each give or take 1%.
    stuck = protected_shares(unaided) < 0.04
    assert stuck.any()
    assert protected_shares(chosen).min() > 0.04
    for each in np.array(chosen)[stuck]:
        search = each.mode_searches[-1]
        assert (search.reason, search.iteration, search.chosen) == ("tied_outcomes", 100, "ties")
        assert search.scores["ties"] > search.scores["own"]


def test_a_real_protected_stratum_survives_rounding_to_whole_days():
    trial = simulate_trial(paper_scenario(2), np.random.default_rng(1))
    design = build_design(trial.cohort)
    rounded = build_design(replace(trial.cohort, outcome=np.ceil(trial.cohort.outcome)))
    assert not largest_ties(build_layout(design, Model())).any()
    assert largest_ties(build_layout(rounded, Model())).any()
    # The posterior's standard deviation is about 0.02.
    assert protected_shares(short_chains(rounded, 1)) == pytest.approx(
        trial.truth["pi_10"], abs=0.08
    )
