"""Posterior means, intervals and convergence diagnostics.

The diagnostics are those of Vehtari et al. (2021), and are tested to equal ArviZ's. Importing ArviZ
would take longer than computing them.
"""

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
    for name, values in draws.items():
        if name not in withheld and not np.isfinite(values).all():
            raise EstimatorError(f"Some draws of {name} are not finite, so it has no summary.")
    blank = Marginal(mean=math.nan, sd=math.nan, lower=math.nan, upper=math.nan)
    return {name: blank if name in withheld else _marginal(each) for name, each in draws.items()}


def _marginal(values: Floats) -> Marginal:
    lower, upper = hpd_interval(values)
    if np.ptp(values) == 0:
        return Marginal(mean=lower, sd=0.0, lower=lower, upper=upper)
    mean, sd = float(values.mean()), float(values.std(ddof=1))
    chains, length = values.shape
    if length < _FEWEST_DRAWS:
        return Marginal(mean=mean, sd=sd, lower=lower, upper=upper)
    halves = _halves(values)
    scores = _normal_scores(halves)
    # One chain has no other to be compared with, but a drift within it shows between its halves.
    compared = halves if chains > 1 else _halves(values[0, length % 2 :].reshape(2, -1))
    bulk = scores if chains > 1 else _normal_scores(compared)
    folded = _normal_scores(np.abs(compared - np.median(compared)))
    tails = [1.0 * (halves <= limit) for limit in np.quantile(values, [0.05, 0.95])]
    return Marginal(
        mean=mean,
        sd=sd,
        lower=lower,
        upper=upper,
        mcse=sd / math.sqrt(_effective_size(halves)),
        rhat=max(_rhat(bulk), _rhat(folded)),
        ess_bulk=_effective_size(scores),
        ess_tail=min(map(_effective_size, tails)),
    )


def _rhat(chains: Floats) -> float:
    length = chains.shape[1]
    if length < _FEWEST_DRAWS // 2:
        return math.nan
    between, within = chains.mean(axis=1).var(ddof=1), chains.var(axis=1, ddof=1).mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.sqrt(between / within + (length - 1) / length))


def _effective_size(chains: Floats) -> float:
    """By Geyer's initial monotone sequence, with the chains' disagreement counted against them."""
    if np.ptp(chains) == 0:
        return float(chains.size)
    length, means = chains.shape[1], chains.mean(axis=1)
    spectra = np.fft.rfft(chains - means[:, None], 2 ** math.ceil(math.log2(2 * length)))
    covariance = np.fft.irfft((spectra.real**2 + spectra.imag**2).mean(axis=0))[:length] / length
    within, pooled = covariance[0] * length / (length - 1), covariance[0] + means.var(ddof=1)
    correlation = np.append(1, 1 - (within - covariance[1:]) / pooled)
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    last = correlation[2 * end] if pairs[end] >= 0 else max(correlation[2 * end], 0)
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + last
    return float(chains.size / max(time, 1 / math.log10(chains.size)))


def _halves(values: Floats) -> Floats:
    half = values.shape[1] // 2
    return np.vstack([values[:, :half], values[:, -half:]])


def _normal_scores(values: Floats) -> Floats:
    """Blom's, from mid-ranks."""
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[place].reshape(values.shape)
