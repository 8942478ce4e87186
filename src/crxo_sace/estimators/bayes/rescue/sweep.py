"""The fast sweep, with the further moves that diffuse priors need."""

from collections.abc import Sequence

import numpy as np

from crxo_sace.estimators.bayes.rescue.collapsed import collapsed_move
from crxo_sace.estimators.bayes.rescue.w_moves import move_w
from crxo_sace.estimators.bayes.sampler.fast_sweep import FastSweep
from crxo_sace.estimators.bayes.sampler.state import State
from crxo_sace.estimators.bayes.sampler.tuning import NEAR_NORMAL, ROUGH, START, Scan

# The discordant strata are nearly empty, and their parameters mostly echo the prior.
SPARSE = Scan(2, 4, 4, logits=240, summed_out=4, holds_discordant=True)
_FEW_MEMBERS_PER_TERM = 5
_W_MOVES = 10

# Every how many iterations each scan makes the collapsed move, and moves W. At the start they could
# empty a real stratum before it is fitted. Where all seemed well, one may yet empty later.
_EVERY = {START: (0, 0), NEAR_NORMAL: (240, 240), ROUGH: (4, 2), SPARSE: (4, 24)}


class RescueSweep(FastSweep):
    def _given_memberships(self, rng: np.random.Generator, state: State) -> bool:
        if collapsed := self._due(_EVERY[self.scan][0], early=1):
            collapsed_move(rng, self.layout, state)
        return super()._given_memberships(rng, state) or collapsed

    def _between_modes(self, rng: np.random.Generator, state: State) -> bool:
        if moved := self._due(_EVERY[self.scan][1]):
            move_w(rng, self.layout, state, _W_MOVES)
        return super()._between_modes(rng, state) or moved

    def _next_scan(self, states: Sequence[State], settled: bool) -> Scan:
        if self._members_per_term(states) < _FEW_MEMBERS_PER_TERM:
            return SPARSE
        return super()._next_scan(states, settled)
