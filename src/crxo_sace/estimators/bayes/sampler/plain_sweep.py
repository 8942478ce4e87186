"""The paper's sweep: every full conditional once."""

import numpy as np

from crxo_sace.estimators.bayes.sampler import gibbs
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.mixture import update_mixture_outcome
from crxo_sace.estimators.bayes.sampler.regression import Blocking
from crxo_sace.estimators.bayes.sampler.state import State, evaluate_likelihood


def update_always_outcome(
    rng: np.random.Generator, layout: Layout, state: State, blocking: Blocking
) -> None:
    if state.mixture:
        update_mixture_outcome(rng, layout, state, blocking)
    else:
        gibbs.update_outcome(rng, layout, state, layout.blocks["11"], blocking)


def update_outcomes(
    rng: np.random.Generator, layout: Layout, state: State, blocking: Blocking
) -> None:
    update_always_outcome(rng, layout, state, blocking)
    for block in layout.discordant_outcomes:
        gibbs.update_outcome(rng, layout, state, block, blocking)


def update_logits(
    rng: np.random.Generator, layout: Layout, state: State, blocking: Blocking
) -> None:
    for name in ("z", "w"):
        gibbs.update_logit(rng, layout, state, layout.blocks[name], blocking)


class PlainSweep:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def __call__(self, rng: np.random.Generator, state: State) -> float:
        update_outcomes(rng, self.layout, state, Blocking.NONE)
        update_logits(rng, self.layout, state, Blocking.NONE)
        gibbs.update_effect_variances(rng, self.layout, state)
        likelihood = evaluate_likelihood(self.layout, state.position, state.mixture)
        gibbs.update_membership(rng, self.layout, state, likelihood.discordant_chance)
        return likelihood.value

    def adapt(self, rng: np.random.Generator, state: State, done: int, burn_in: int) -> None:
        """It has nothing to tune."""

    def statistics(self) -> dict[str, float]:
        return {}
