"""A chain leaves the modes in which two strata have changed places, in an arm or in a cell."""

from dataclasses import replace

import numpy as np
import pytest
from sampler.joint import MODELS, draw_joint, empty_trial

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler import chain
from crxo_sace.estimators.bayes.sampler.jumps import swap_cells
from crxo_sace.estimators.bayes.sampler.layout import build_layout
from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.stats.design import build_design
from crxo_sace.stats.seeds import stream


@pytest.fixture(scope="module")
def trial():
    scenario = paper_scenario(2, always_noise={"skewness": 1.0})
    return simulate_trial(scenario, np.random.default_rng(stream(1, "skewed/34")))


def errors(trial):
    design, start = build_design(trial.cohort), StartingVariances(1.0, 0.03, 0.01, 0.1, 0.01)
    found, moved = [], []
    for seed in range(8):
        sampler = chain.Sampler(
            design, Model(errors="mixture"), start, np.random.SeedSequence(seed)
        )
        sampler.burn_in(100)
        kept = sampler.sample(50)
        found.append(kept.draws["ldiff"].mean() - trial.truth["ldiff"])
        moved.append(any(search.chosen == "switched" for search in kept.mode_searches))
    return np.array(found), np.array(moved)


def test_chains_that_start_switched_are_put_right_and_the_rest_are_untouched(trial, monkeypatch):
    with_pilots, moved = errors(trial)
    monkeypatch.setattr(chain, "better_if_switched", lambda *_: None)
    without, _ = errors(trial)
    # The posterior's standard deviation is 0.07, and the switched mode lies 0.8 away.
    stuck = without > 0.5
    assert 0 < stuck.sum() < stuck.size
    assert moved[stuck].all()
    assert not moved.all()
    assert np.abs(with_pilots).max() < 0.3
    np.testing.assert_array_equal(with_pilots[~moved], without[~moved])


def test_a_cell_whose_strata_have_traded_means_is_put_right():
    rng = np.random.default_rng(1)
    empty = build_layout(empty_trial(clusters=4, size=400), MODELS["variant_1"])
    drawn = draw_joint(rng, empty)
    layout, state, design = drawn.layout, drawn.state, drawn.layout.design
    always, protected = layout.blocks["11"], layout.blocks["10"]
    # No effects and no slopes: always-survivors at 1 and protected patients at -1, as 4 to 1.
    state.position[:], state.variances[:] = 0, 1.0
    state.position[[always.log_error, protected.log_error]] = np.log(0.2)
    for name, intercept in {"11": 1, "10": -1, "z": np.log(4)}.items():
        state.position[layout.blocks[name].coefficients.start] = intercept
    is_protected = design.treated & (rng.random(design.patients) < 0.2)
    y = np.where(is_protected, -1, 1) + rng.normal(0, np.sqrt(0.2), design.patients)
    layout = build_layout(replace(design, y=y, survived=np.ones(y.size, bool)), layout.model)

    right = state.position.copy()
    state.position[always.effects["cluster_period"].places[protected.terms.cells[0]]] = -2
    state.position[protected.effects["cluster_period"].places[0]] = 2
    assert swap_cells(rng, layout, state)
    np.testing.assert_allclose(state.position, right, atol=1e-9)
