"""Every update, and every sweep, leaves the posterior invariant."""

import numpy as np
import pytest
from sampler.invariance import UPDATES, experiment, loose_experiment
from sampler.joint import MODELS

from crxo_sace.estimators.bayes.sampler import fast_sweep, scans

# The variants that lack the effects which an update moves.
LACKING = {
    "splits": ("variant_3", "variant_4"),
    "cell_swaps": ("variant_3", "variant_4"),
    "scaled_effects": ("variant_2", "variant_4"),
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


def test_a_swap_brings_new_memberships_and_no_other_move(monkeypatch):
    """Whether a swap is made depends on variances, which the summed-out moves would change."""
    draw = experiment("variant_1").draws[0]
    monkeypatch.setattr(fast_sweep, "swap_cells", lambda *_: True)
    monkeypatch.setattr(fast_sweep.FastSweep, "_summed_out_moves", None)
    sweep, state = fast_sweep.FastSweep(draw.layout), draw.copy_state()
    sweep.tuning.scan = scans.Scan(swaps=1, summed_out=4)
    sweep(np.random.default_rng(1), state)
    assert (state.discordant != draw.state.discordant).any()


def test_the_polya_gamma_draws_are_fresh():
    assert loose_experiment().violations(UPDATES["logits"]) == {}
