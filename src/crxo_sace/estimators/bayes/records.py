"""What a chain is given to start from, and what it hands back."""

from dataclasses import dataclass

from crxo_sace.arrays import Floats
from crxo_sace.results.bayes import ModeSearch

STRATA = ("00", "10", "11", "01")


@dataclass(frozen=True)
class StartingVariances:
    """Positive values on the scale of `Design.y`, which each chain disperses for itself."""

    error: float
    cluster: float
    cluster_period: float
    strata_cluster: float
    strata_cluster_period: float


@dataclass(frozen=True)
class Chain:
    """The kept iterations of one chain.

    `draws` is shareable and in the user's units. The arrays by patient are not shareable; they
    follow the order of the design.
    """

    draws: dict[str, Floats]
    membership: Floats  # patient by STRATA: the share of draws spent in each stratum
    replicated: Floats  # replicate by survivor: posterior predictive draws of Design.y
    statistics: dict[str, float]  # acceptance rates and step sizes; the same for the same seed
    mode_searches: tuple[ModeSearch, ...] = ()
