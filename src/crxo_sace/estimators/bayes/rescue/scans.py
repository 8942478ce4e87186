"""The scans for diffuse priors, and how burn-in chooses among them."""

from dataclasses import dataclass, replace

import numpy as np

from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.regression import Blocking
from crxo_sace.estimators.bayes.sampler.scans import Scan
from crxo_sace.estimators.bayes.sampler.state import State
from crxo_sace.estimators.bayes.sampler.tuning import Tuning

# Signs that no one normal describes the discordant strata.
_FEW_MEMBERS_PER_TERM = 5
_SMALL_STEP = 0.15


@dataclass(frozen=True)
class RescueScan(Scan):
    collapsed: int = 0
    w_moves: int = 100
    non_normal: bool = False  # whether no one normal describes the discordant strata


NEAR_NORMAL = RescueScan(
    always_outcome=12, mixture=2, discordant_outcomes=12, logits=60, variances=3, w_moves=120
)
# The Hamiltonian move takes only small steps, so the Gibbs updates and W's own moves must help.
SMALL_STEPS = RescueScan(
    non_normal=True, blocking=Blocking.VARIANCES, collapsed=2, logits=15, w_moves=1
)
# A discordant stratum sits on tied outcomes, where that move gains little for its cost.
TIED = replace(SMALL_STEPS, variances=4, summed_out=4)
# The discordant strata are nearly empty, and their parameters mostly echo the prior.
SPARSE = replace(TIED, discordant_outcomes=2, w_moves=2)


class RescueTuning(Tuning):
    scan: RescueScan

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.scan, self._fewest_members = RescueScan(), layout.roster.size

    def _observe(self, rng: np.random.Generator, state: State) -> None:
        super()._observe(rng, state)
        members = np.count_nonzero(state.discordant[: self._layout.roster.survivors])
        self._fewest_members = min(self._fewest_members, int(members))

    def _next_scan(self, state: State, settled: bool) -> RescueScan:
        fewest, self._fewest_members = self._fewest_members, self._layout.roster.size
        if fewest < _FEW_MEMBERS_PER_TERM * len(self._layout.design.baseline_terms):
            return SPARSE
        if self.has_stratum_on_ties(state):
            return TIED
        stalled = settled and self.whole.hamiltonian.value < _SMALL_STEP
        return SMALL_STEPS if stalled else NEAR_NORMAL

    def statistics(self) -> dict[str, float]:
        return {"rough": float(self.scan.non_normal)} | super().statistics()
