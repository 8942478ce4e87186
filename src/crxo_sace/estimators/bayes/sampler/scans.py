"""How often the fast sweep makes each kind of update, by what burn-in finds of the posterior."""

from dataclasses import dataclass, replace

from crxo_sace.estimators.bayes.sampler.regression import Blocking


@dataclass(frozen=True)
class Scan:
    """A systematic scan: every how many iterations each kind of update is made. 0 is never."""

    collapsed: int
    always_outcome: int
    mixture: int
    discordant_outcomes: int
    logits: int
    variances: int
    w_moves: int
    summed_out: int
    swaps: int = 2
    non_normal: bool = False  # whether no one normal describes the discordant strata

    @property
    def blocking(self) -> Blocking:
        return Blocking.VARIANCES if self.non_normal else Blocking.LOCATIONS


# Until there is a normal approximation.
UNTUNED = Scan(
    collapsed=0,
    always_outcome=1,
    mixture=1,
    discordant_outcomes=1,
    logits=1,
    variances=1,
    w_moves=100,
    summed_out=1,
)
NEAR_NORMAL = replace(
    UNTUNED,
    always_outcome=12,
    mixture=2,
    discordant_outcomes=12,
    logits=60,
    variances=3,
    w_moves=120,
)
# The Hamiltonian move takes only small steps, so the Gibbs updates and W's own moves must help.
SMALL_STEPS = replace(UNTUNED, non_normal=True, collapsed=2, logits=15, w_moves=1)
# A discordant stratum sits on tied outcomes, where that move gains little for its cost.
TIED = replace(SMALL_STEPS, variances=4, summed_out=4)
# The discordant strata are nearly empty, and their parameters mostly echo the prior.
SPARSE = replace(TIED, discordant_outcomes=2, w_moves=2)
