"""The invariance test has teeth: it fails for each of these small errors."""

import inspect

import numpy as np
import pytest
from sampler import invariance
from sampler.invariance import UPDATES, experiment, loose_experiment

from crxo_sace.estimators.bayes.rescue import w_moves
from crxo_sace.estimators.bayes.sampler import gibbs, jumps, mixture, summed_out, variates

# name: (function, its text, the mistake, the model and the update whose test must notice)
MISTAKES = {
    "wrong inverse gamma shape": (
        *(variates.draw_variance, "shape + count / 2", "shape + count / 2 + 1"),
        *("variant_1", "effect_variances"),
    ),
    "dropped offset": (
        *(gibbs.update_logit, "offset + (member - 0.5)", "(member - 0.5)"),
        *("variant_1", "logits"),
    ),
    "sign of the prior mean": (
        *(gibbs.update_locations, "block.terms", "block.terms._replace(intercept_mean=-0.4)"),
        *("variant_1", "blocked_outcomes"),
    ),
    "Jacobian dropped from the variance move": (
        *(summed_out.point_at, " - whitening.log_determinant", ""),
        *("variant_1", "variance_moves"),
    ),
    "Hastings factor dropped from the variance move": (
        *(summed_out.variance_move, "new), log_hastings)", "new), 0.0)"),
        *("variant_1", "variance_moves"),
    ),
    "kinetic energy dropped": (
        *(summed_out.hamiltonian_move, "momentum @ momentum) / 2", "momentum @ momentum) * 0"),
        *("variant_1", "hamiltonian"),
    ),
    "too narrow a prior in the moves of W": (
        *(w_moves.move_w, ".prior,", ".prior._replace(precision=1.5 * layout.prior.precision),"),
        *("variant_1", "w_moves"),
    ),
    "prior dropped from the swap": (
        *(jumps._swap_in_arm, "- precisions @", "- 0 * precisions @"),
        *("variant_1", "cell_swaps"),
    ),
    "stale likelihood in the clusters' jumps": (
        *(jumps.jump_clusters, "np.where(accepted, proposed, current)", "proposed"),
        *("variant_1", "cluster_jumps"),
    ),
    "protected patients in the mixture": (
        *(
            mixture.update_mixture_outcome,
            "members(layout, state, block)",
            "members(layout, state, block) | True",
        ),
        *("mixture", "outcomes"),
    ),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_planted_error_is_caught(name, monkeypatch):
    function, right, wrong, model, update = MISTAKES[name]
    source, namespace, trial = (
        inspect.getsource(function),
        dict(function.__globals__),
        experiment(model),
    )
    assert source.count(right) == 1
    exec(source.replace(right, wrong), namespace)
    monkeypatch.setattr(function, "__code__", namespace[function.__name__].__code__)
    assert trial.violations(UPDATES[update])


def papers_order(rng, layout, state, tuning):
    """Both ω drawn before either block moves, so that W's is stale."""
    rows = layout.rows(state.position)
    chunks = len(layout.roster.patients.chunk_arm)
    z, w = (gibbs.predict(layout.roster.patients, rows[row], chunks) for row in (0, 1))
    omegas = [variates.draw_polya_gamma(rng, a - np.logaddexp(0, b)) for a, b in ((z, w), (w, z))]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gibbs, "draw_polya_gamma", lambda rng, tilt: omegas.pop(0))
        invariance.logits(gibbs.Blocking.NONE, rng, layout, state, tuning)


def test_a_stale_polya_gamma_draw_is_caught():
    assert loose_experiment().violations(papers_order)
