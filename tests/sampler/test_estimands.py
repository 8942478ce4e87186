"""The effect and the shares of a draw, against their definitions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sampler.joint import empty_trial, predictors

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.sampler import estimands
from crxo_sace.estimators.bayes.sampler.estimands import Estimands
from crxo_sace.estimators.bayes.sampler.layout import build_layout


def three_patients(standardise="sample"):
    """x = 0, 1 and 9, the second in period 2. The third is protected; nine others died."""
    design = empty_trial(clusters=2, periods=2, size=4)
    chosen = [4, 0, 8]  # the cells are in periods 2, 1 and 2
    x, survived = np.zeros((1, 12)), np.isin(np.arange(12), chosen)
    x[0, chosen] = 0, 1, 9
    treated = np.array([False, False, True])
    design = replace(design, x=x, survived=survived, cell_treated=treated)
    layout = build_layout(design, Model(standardise=standardise))
    position = np.zeros(layout.size)
    # Under control the two stay 2 and 2 x 3 x 5 = 30 days. Treatment multiplies these by 1/2 and 2.
    position[layout.blocks["11"].coefficients] = np.log([2, 3, 5, 1 / 2, 4])
    return layout, position[None], (layout.roster.design_row == 8)[None]


@pytest.mark.filterwarnings("ignore:invalid value")  # the active arm has no residuals
def test_ldiff_and_rom_average_over_the_always_survivors(rng):
    layout, *draw = three_patients()
    found = {name: one for name, (one,) in Estimands(rng, layout).of(*draw)[0].items()}
    expected = {"ldiff": 0, "rom": (1 + 60) / (2 + 30), "pi_00": 9 / 12, "pi_10": 1 / 12}
    assert found == pytest.approx(expected | {"pi_11": 2 / 12})


@pytest.mark.filterwarnings("ignore:invalid value")
def test_weights_count_as_repeated_patients(rng, monkeypatch):
    layout, *draw = three_patients("population")
    weights = np.where(layout.roster.design_row == 4, 3.0, 1.0)
    monkeypatch.setattr(estimands, "bootstrap_weights", lambda *_: weights)
    found = Estimands(rng, layout).of(*draw)[0]
    assert_allclose(found["ldiff"], -np.log(2) / 2)
    assert_allclose(found["rom"], (3 + 60) / (6 + 30))
    assert_allclose(found["pi_11"], 4 / 14)


def test_a_batch_of_draws_against_the_design_matrices(drawn, rng):
    layout, design = drawn.layout, drawn.layout.design
    positions = drawn.state.position + rng.normal(0, 0.1, (3, layout.size))
    discordant = drawn.state.discordant & (rng.random((3, design.patients)) < 0.8)
    recording = Estimands(rng, layout)
    recording._exponentials[:] = 1.0
    paper, supplements = recording.of(positions, discordant)

    for draw, position in enumerate(positions):
        always = design.survived.copy()
        always[layout.roster.design_row[discordant[draw]]] = False
        coefficients, terms = position[layout.blocks["11"].coefficients], design.baseline_matrix
        control = terms @ coefficients[: terms.shape[1]]
        effect = terms[:, : 1 + len(design.x)] @ coefficients[terms.shape[1] :]
        means = np.exp([control, control + effect])[:, always].mean(axis=1)
        assert paper["ldiff"][draw] == pytest.approx(effect[always].mean(), rel=1e-11)
        assert paper["rom"][draw] == pytest.approx(means[1] / means[0], rel=1e-11)
        assert paper["pi_11"][draw] == pytest.approx(always.mean())

        mean = predictors(layout, position)["11"]
        errors = [np.exp(design.y - mean)[always & (design.treated == a)].mean() for a in (0, 1)]
        of_effects = np.exp(mean - control - design.treated * effect)[design.survived].mean()
        assert supplements["diff"][draw] == pytest.approx(np.diff(means * errors)[0] * of_effects)


def test_the_residuals_bootstrap_has_the_spread_of_fresh_weights(drawn, rng):
    layout, state, design = drawn.layout, drawn.state, drawn.layout.design
    same = np.tile(state.position, (1000, 1)), np.tile(state.discordant, (1000, 1))
    paper, supplements = Estimands(rng, layout).of(*same)
    always = design.survived.copy()
    always[layout.roster.design_row[state.discordant]] = False
    errors = np.exp(design.y - predictors(layout, state.position)["11"])
    control, active = (
        rng.dirichlet(np.ones(arm.sum()), 1000) @ errors[arm]
        for arm in (always & ~design.treated, always & design.treated)
    )
    found, expected = np.log(supplements["rom_residual"] / paper["rom"]), np.log(active / control)
    assert abs(found.mean() - expected.mean()) < 4 * expected.std() * np.sqrt(2 / 1000)
    assert found.std() == pytest.approx(expected.std(), rel=0.15)
