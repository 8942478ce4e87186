"""Every update, and every sweep, leaves the posterior invariant."""

import numpy as np
import pytest
from sampler.invariance import UPDATES, experiment, loose_experiment
from sampler.joint import MODELS

# The variants that lack the effects which an update moves.
LACKING = {
    "cell_swaps": ("variant_3", "variant_4"),
}
CASES = [
    (model, update)
    for model in MODELS
    for update in UPDATES
    if model not in LACKING.get(update, ())
]


@pytest.mark.parametrize(("model", "update"), CASES)
def test_update_leaves_the_joint_distribution_alone(model, update):
    assert experiment(model).violations(UPDATES[update]) == {}


def test_the_sparse_scans_moves_leave_the_discordant_strata_alone():
    trial = experiment("harmed")
    draw, rng = trial.draws[0], np.random.default_rng(1)
    state, held = draw.state.copy(), draw.layout.discordant_places
    for name in ("hamiltonian", "variance_moves") * 5:
        UPDATES[name](rng, draw.layout, state, {True: trial.tuning[True]})
    np.testing.assert_allclose(state.position[held], draw.state.position[held], atol=1e-12)
    assert np.abs(state.position - draw.state.position)[~held].min() > 1e-6


def test_the_polya_gamma_draws_are_fresh():
    assert loose_experiment().violations(UPDATES["logits"]) == {}
