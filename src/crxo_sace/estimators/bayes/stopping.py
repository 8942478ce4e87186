"""Running a chain until it has drawn enough."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from crxo_sace.arrays import Floats
from crxo_sace.config.fitting import Mcmc
from crxo_sace.estimators.bayes.records import Chain
from crxo_sace.results.bayes import supplementary

_SMALLEST_STRETCH = 50
# A chain that stops when its estimated ESS first reaches a mark has overestimated it.
_MARGIN = 1.25


def effective_size(draws: Floats) -> float:
    """The ESS of one chain's mean, by Geyer's (1992) initial monotone sequence."""
    spectrum = np.fft.rfft(draws - draws.mean(), 2 * draws.size)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: draws.size - draws.size % 2]
    if not covariance[0] > 0:
        return 0.0
    pairs = np.minimum.accumulate(covariance.reshape(-1, 2).sum(axis=1)).clip(0)
    # Draws that alternate pin down the mean, but an interval's limits still need their number.
    return draws.size / max(2 * float(pairs.sum() / covariance[0]) - 1, 1.0)


def least_effective_size(chain: Chain) -> float:
    """The smallest bulk or tail ESS of a quantity that the convergence check judges."""
    sizes = []
    for name in chain.draws.keys() - set(supplementary(chain.draws)):
        _, inverse, counts = np.unique(chain.draws[name], return_inverse=True, return_counts=True)
        quantile = ((counts.cumsum() - counts / 2) / inverse.size)[inverse]
        series = ndtri(quantile), 1.0 * (quantile < 0.05), 1.0 * (quantile > 0.95)
        # A share counts patients, so it can rightly stay put, or have no tail.
        sizes += [effective_size(each) for each in series if np.ptp(each) > 0]
    return min(sizes, default=0.0)


def draw_to_target(sample: Callable[[int, int, int], Chain], mcmc: Mcmc, replicates: int) -> Chain:
    """One chain's part of `mcmc.target_ess`. It looks at no other chain, so jobs stay independent.

    `sample` takes iterations, thinning and replicates. The replicates come from its first stretch.
    """
    assert mcmc.target_ess
    own = max(math.ceil(_MARGIN * mcmc.target_ess / mcmc.chains), _SMALLEST_STRETCH)
    wanted = iter([replicates])
    return draw_enough(
        lambda count: sample(count * mcmc.thin, mcmc.thin, next(wanted, 0)),
        least_effective_size,
        own,
        (mcmc.iterations - mcmc.burn_in) // mcmc.thin,
    )[0]


def draw_enough(
    sample: Callable[[int], Chain], ess_of: Callable[[Chain], float], target: int, most_draws: int
) -> tuple[Chain, float]:
    """Call `sample` for more draws until the ESS reaches `target`. Give the chain and that ESS."""
    drawn = min(target, most_draws)
    chain = sample(drawn)
    while (ess := ess_of(chain)) < target and drawn < most_draws:
        # An ESS from few draws is rough, so the chain at most doubles before it is asked again.
        lacking = math.ceil(drawn * min(target / max(ess, 1) - 1, 1))
        count = min(max(lacking, _SMALLEST_STRETCH), most_draws - drawn)
        more = sample(count)
        chain = replace(
            more,
            draws={name: np.append(chain.draws[name], more.draws[name]) for name in more.draws},
            membership=np.average([chain.membership, more.membership], 0, [drawn, count]),
            replicated=chain.replicated,
        )
        drawn += count
    return chain, ess
