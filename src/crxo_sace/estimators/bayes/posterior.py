"""Posterior means, intervals and convergence diagnostics."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.errors import EstimatorError
from crxo_sace.results.bayes import Marginal
from crxo_sace.stats.intervals import hpd_interval

_FEWEST_DRAWS = 8


def stack_draws(chains: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
    """Each quantity's draws as an array of chain by draw.

    Chains that stopped at a target differ in length. The longer ones mixed more slowly, so thinning
    them evenly to the shortest costs little of their effective size.
    """
    lengths = [len(next(iter(chain.values()))) for chain in chains]
    kept = [np.arange(min(lengths)) * length // min(lengths) for length in lengths]
    return {
        name: np.stack([chain[name][own] for chain, own in zip(chains, kept, strict=True)])
        for name in chains[0]
    }


def summarise_draws(
    draws: Mapping[str, Floats], withheld: Collection[str] = ()
) -> dict[str, Marginal]:
    """Summarise arrays of chain by draw. A quantity that is `withheld` gets no numbers."""
    for name, values in draws.items():
        if name not in withheld and not np.isfinite(values).all():
            raise EstimatorError(f"Some draws of {name} are not finite, so it has no summary.")
    blank = Marginal(mean=math.nan, sd=math.nan, lower=math.nan, upper=math.nan)
    return {name: blank if name in withheld else _marginal(each) for name, each in draws.items()}


def _marginal(values: Floats) -> Marginal:
    # Imported late: it takes a second, which an analysis without chains need not spend.
    from arviz_stats.base import array_stats

    lower, upper = hpd_interval(values)
    if np.ptp(values) == 0:
        # ArviZ would call every one of these draws effective.
        return Marginal(mean=lower, sd=0.0, lower=lower, upper=upper)
    mean, sd = float(values.mean()), float(values.std(ddof=1))
    chains, length = values.shape
    if length < _FEWEST_DRAWS:
        return Marginal(mean=mean, sd=sd, lower=lower, upper=upper)
    # ArviZ gives no R-hat for one chain, though a drift within it shows between its halves.
    compared = values if chains > 1 else values[0, length % 2 :].reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return Marginal(
            mean=mean,
            sd=sd,
            lower=lower,
            upper=upper,
            # Standardised, because ArviZ takes a very small range for a constant.
            mcse=sd * float(array_stats.mcse((values - mean) / sd)),
            rhat=float(array_stats.rhat(compared, method="rank")),
            ess_bulk=float(array_stats.ess(values, method="bulk")),
            ess_tail=float(array_stats.ess(values, method="tail", prob=0.05)),
        )
