"""The fast sweep, with the further moves that diffuse priors need."""

import numpy as np

from crxo_sace.config.priors import Priors
from crxo_sace.estimators.bayes.rescue.collapsed import collapsed_move
from crxo_sace.estimators.bayes.rescue.prior_moves import move_w, scale_effects
from crxo_sace.estimators.bayes.rescue.scans import RescueTuning
from crxo_sace.estimators.bayes.sampler.conditional_likelihood import (
    ConditionalLikelihood,
    WLikelihood,
)
from crxo_sace.estimators.bayes.sampler.fast_sweep import FastSweep
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State
from crxo_sace.estimators.bayes.sampler.tuning import Proposals


def needs_rescue(priors: Priors) -> bool:
    """Only the weak preset is known to do without."""
    return priors.preset != "weak" or priors.is_diffuse


class RescueSweep(FastSweep):
    tuning: RescueTuning

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.tuning, groups = RescueTuning(layout), layout.variance_groups
        self._of_z = [groups.index((effects,)) for effects in layout.blocks["z"].effects.values()]

    def _given_memberships(self, rng: np.random.Generator, state: State) -> None:
        if self._due(self.tuning.scan.collapsed):
            collapsed_move(rng, self.layout, state)
            self._likelihood = None
        super()._given_memberships(rng, state)

    def _discordant_moves(self, rng: np.random.Generator, state: State) -> WLikelihood | None:
        scan, likelihood = self.tuning.scan, super()._discordant_moves(rng, state)
        if self._due(scan.w_moves):
            if likelihood is None:
                likelihood = WLikelihood(ConditionalLikelihood(self.layout, state), state.position)
            move_w(rng, likelihood, state)
        if likelihood and scan.non_normal:
            scale_effects(rng, likelihood, state)
        return likelihood

    def _next_proposals(self) -> tuple[Proposals, list[int]]:
        """Where the approximation is poor, every second move leaves the discordant strata alone."""
        tuning = self.tuning
        if not tuning.scan.non_normal:
            return super()._next_proposals()
        if self._due(2 * tuning.scan.summed_out):
            return tuning.concordant, self._of_z
        return tuning.whole, self._of_discordant
