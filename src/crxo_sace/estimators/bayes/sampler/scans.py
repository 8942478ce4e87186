"""How often the fast sweep makes each kind of update."""

from dataclasses import dataclass

from crxo_sace.estimators.bayes.sampler.regression import Blocking


@dataclass(frozen=True)
class Scan:
    """A systematic scan: every how many iterations each kind of update is made. 0 is never."""

    always_outcome: int = 1
    mixture: int = 1  # in place of `always_outcome`, under mixture errors
    discordant_outcomes: int = 1
    logits: int = 1
    variances: int = 1
    summed_out: int = 1
    swaps: int = 2
    blocking: Blocking = Blocking.LOCATIONS


# Under a half-Cauchy prior a variance lingers near zero, unless its effects are integrated out.
TUNED = Scan(
    always_outcome=2,
    mixture=2,
    discordant_outcomes=2,
    logits=6,
    variances=3,
    blocking=Blocking.VARIANCES,
)
