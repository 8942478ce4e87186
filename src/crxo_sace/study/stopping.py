"""Running a chain until it has drawn enough."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.records import Chain
from crxo_sace.study.cell import ChainLength

_SMALLEST_STRETCH = 50


def effective_size(draws: Floats) -> float:
    """The ESS of one chain's mean, by Geyer's (1992) initial monotone sequence."""
    spectrum = np.fft.rfft(draws - draws.mean(), 2 * draws.size)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: draws.size - draws.size % 2]
    if not covariance[0] > 0:
        return 0.0
    pairs = np.minimum.accumulate(covariance.reshape(-1, 2).sum(axis=1)).clip(0)
    # Draws that alternate pin down the mean, but an interval's limits still need their number.
    return draws.size / max(2 * float(pairs.sum() / covariance[0]) - 1, 1.0)


def draw_enough(
    sample: Callable[[int], Chain], watched: str, length: ChainLength
) -> tuple[Chain, float]:
    """Call `sample` for more draws until `watched` has its ESS. Give the chain and that ESS."""
    chain = sample(min(length.ess, length.most_draws))
    while True:
        drawn, ess = chain.draws[watched].size, effective_size(chain.draws[watched])
        if ess >= length.ess or drawn >= length.most_draws:
            return chain, ess
        # An ESS from few draws is rough, so the chain at most doubles before it is asked again.
        lacking = math.ceil(drawn * min(length.ess / max(ess, 1) - 1, 1))
        count = min(max(lacking, _SMALLEST_STRETCH), length.most_draws - drawn)
        more = sample(count)
        chain = replace(
            more,
            draws={name: np.append(chain.draws[name], more.draws[name]) for name in more.draws},
            membership=np.average([chain.membership, more.membership], 0, [drawn, count]),
        )
