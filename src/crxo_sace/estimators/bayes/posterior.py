"""Posterior means, intervals and convergence diagnostics."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.special import ndtri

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
    if not np.all(draws.get("pi_11", 1)):
        raise EstimatorError(
            "In some draws no patient is an always-survivor, so the effect among them is undefined."
        )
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
    halves = _halves(values)
    scores = _normal_scores(halves)
    # ArviZ gives no R-hat for one chain, though a drift within it shows between its halves.
    compared = halves if chains > 1 else _halves(values[0, length % 2 :].reshape(2, -1))
    bulk = scores if chains > 1 else _normal_scores(compared)
    folded = _normal_scores(np.abs(compared - np.median(compared)))
    with np.errstate(divide="ignore", invalid="ignore"):
        return Marginal(
            mean=mean,
            sd=sd,
            lower=lower,
            upper=upper,
            # Standardised, because ArviZ takes a very small range for a constant.
            mcse=sd * float(array_stats.mcse((values - mean) / sd)),
            rhat=max(float(array_stats.rhat(each, method="identity")) for each in (bulk, folded)),
            ess_bulk=float(array_stats.ess(scores, method="identity")),
            ess_tail=float(array_stats.ess(values, method="tail", prob=0.05)),
        )


def _halves(values: Floats) -> Floats:
    half = values.shape[1] // 2
    return np.vstack([values[:, :half], values[:, -half:]])


def _normal_scores(values: Floats) -> Floats:
    """Blom's, from mid-ranks. ArviZ would rank anew for each diagnostic, and more slowly."""
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[place].reshape(values.shape)
