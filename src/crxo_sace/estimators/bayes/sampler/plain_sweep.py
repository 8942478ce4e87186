"""The paper's sweep: every full conditional once."""

import numpy as np

from crxo_sace.estimators.bayes.sampler import gibbs
from crxo_sace.estimators.bayes.sampler.gibbs import Blocking
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.mixture import update_mixture_outcome
from crxo_sace.estimators.bayes.sampler.state import State, evaluate_likelihood


def update_always_outcome(
    rng: np.random.Generator, layout: Layout, state: State, blocking: Blocking
) -> None:
    if state.mixture:
        update_mixture_outcome(rng, layout, state, blocking)
    else:
        gibbs.update_outcome(rng, layout, state, layout.blocks["11"], blocking)


def update_parameters(
    rng: np.random.Generator, layout: Layout, state: State, blocking: Blocking
) -> None:
    """All but the memberships."""
    update_always_outcome(rng, layout, state, blocking)
    for block in layout.discordant_outcomes:
        gibbs.update_outcome(rng, layout, state, block, blocking)
    for name in ("z", "w"):
        gibbs.update_logit(rng, layout, state, layout.blocks[name], blocking)
    for block in layout.blocks.values():
        gibbs.update_effect_variances(rng, state, block)


class PlainSweep:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def __call__(self, rng: np.random.Generator, state: State) -> float:
        update_parameters(rng, self.layout, state, Blocking.NONE)
        likelihood = evaluate_likelihood(self.layout, state)
        gibbs.update_membership(rng, self.layout, state, likelihood.discordant_chance)
        return likelihood.value

    def statistics(self) -> dict[str, float]:
        return {}
