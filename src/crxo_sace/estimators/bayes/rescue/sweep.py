"""The fast sweep, with the further moves that diffuse priors need."""

import math
from collections.abc import Sequence

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.rescue.collapsed import collapsed_move
from crxo_sace.estimators.bayes.rescue.w_moves import move_w
from crxo_sace.estimators.bayes.sampler.fast_sweep import FastSweep
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State
from crxo_sace.estimators.bayes.sampler.tuning import NEAR_NORMAL, ROUGH, START, Scan

# The discordant strata are nearly empty, and their parameters mostly echo the prior.
SPARSE = Scan(2, 4, 4, logits=240, summed_out=4, holds_discordant=True)
_FEW_MEMBERS_PER_TERM = 5
_W_MOVES = 10
# Burn-in sets the collapsed move's steps, aiming at this autocorrelation of W's coefficients.
_CORRELATION, _FEWEST_STEPS, _MOST_STEPS = 0.35, 15, 60
_FEWEST_SEEN = 25  # moves from which to estimate it

# Every how many iterations each scan makes the collapsed move, and moves W. At the start they could
# empty a real stratum before it is fitted. Where all seemed well, one may yet empty later.
_EVERY = {START: (0, 0), NEAR_NORMAL: (240, 240), ROUGH: (4, 2), SPARSE: (4, 24)}


class RescueSweep(FastSweep):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.collapsed_steps = _MOST_STEPS
        self._seen: list[Floats] = []  # W's coefficients after this window's collapsed moves

    def _given_memberships(self, rng: np.random.Generator, state: State) -> bool:
        if collapsed := self._due(_EVERY[self.scan][0], early=1):
            collapsed_move(rng, self.layout, state, self.collapsed_steps)
        return super()._given_memberships(rng, state) or collapsed

    def _between_modes(self, rng: np.random.Generator, state: State) -> bool:
        if moved := self._due(_EVERY[self.scan][1]):
            move_w(rng, self.layout, state, _W_MOVES)
        return super()._between_modes(rng, state) or moved

    def adapt(self, state: State, burn_in: int) -> None:
        if self.scan == SPARSE and self._due(_EVERY[SPARSE][0], early=1):
            self._seen.append(state.position[self.layout.blocks["w"].coefficients].copy())
        super().adapt(state, burn_in)

    def _next_scan(self, states: Sequence[State], settled: bool) -> Scan:
        if len(self._seen) >= _FEWEST_SEEN:
            self.collapsed_steps = _steps_needed(np.array(self._seen), self.collapsed_steps)
        self._seen.clear()
        if self._members_per_term(states) < _FEW_MEMBERS_PER_TERM:
            return SPARSE
        return super()._next_scan(states, settled)


def _steps_needed(seen: Floats, steps: int) -> int:
    """The slowest coefficient's autocorrelation is taken to fall geometrically with the steps."""
    kept = 1 - np.mean(np.diff(seen, axis=0) ** 2, axis=0) / (2 * seen.var(axis=0))
    slowest = np.nan_to_num(kept, nan=1).max().clip(0.05, 0.95)
    needed = round(steps * math.log(_CORRELATION) / math.log(slowest))
    return min(max(needed, _FEWEST_STEPS), _MOST_STEPS)
