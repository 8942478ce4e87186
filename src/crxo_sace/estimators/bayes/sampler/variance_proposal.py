"""Proposals for the random effects' variances, learnt in burn-in and then frozen."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.estimators.bayes.kernels.compiling import inlined, kernel
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State

_BANDWIDTH = 0.3  # in standard deviations
_RANDOM_WALKS = 0.25
# That a regression's variances move. Gibbs updates serve the discordant strata's worst, so those
# come up twice as often as the others.
_CHANCES = {True: 0.75, False: 0.35}
# A variance may well be far smaller than any that burn-in met, and would stick there. So one in
# so many of those that it met is lowered, by up to so much on the log scale.
_LOWERED, _LOWERED_BY = 12, 4.0


class VarianceProposal(NamedTuple):
    """For each regression, a density estimate of its log variances, with a t(2) kernel."""

    bounds: Ints  # each regression's first variance, then the number of variances
    chances: Floats  # that each regression moves
    seen: Floats  # variance by state
    spread: Floats


def learn_variances(layout: Layout, states: Sequence[State], moving: Bools) -> VarianceProposal:
    blocks = [block for block in layout.blocks.values() if block.effects]
    seen = np.log([state.variances for state in states]).T.copy()
    for block in blocks:
        if block.terms.cells.size <= layout.design.clusters:
            # With one cell to a cluster, the data cannot tell the two levels apart.
            own = [effects.index for effects in block.effects.values()]
            seen[own, ::2] = seen[own[::-1], ::2]
    # No less than if the effects were known.
    spread = np.maximum(seen.std(axis=1), np.sqrt(2 / layout.prior.effect_counts))
    for index, row in enumerate(seen):
        row[index::_LOWERED] -= np.linspace(0, _LOWERED_BY, row[index::_LOWERED].size)
    bounds = np.array([*(block.terms.first_variance for block in blocks), len(seen)])
    chances = np.array([_CHANCES[block.regression.is_discordant] for block in blocks])
    if not moving.all():
        chances = np.array([float(block.regression.name == "z") for block in blocks])
    return VarianceProposal(bounds, chances, seen, spread)


def propose_variances(
    rng: np.random.Generator, proposal: VarianceProposal, variances: Floats
) -> tuple[Floats, float]:
    """New variances, and the log of the Hastings factor."""
    bounds, chances, _, spread = proposal
    uniforms, noise = rng.random((3, chances.size)), rng.standard_normal(variances.size)
    if rng.random() > _RANDOM_WALKS:
        return _independent(proposal, variances, uniforms, noise)
    # A step from where they are explores, and still works where the approximation is poor.
    own, proposed = slice(*bounds[np.argmax(chances / uniforms[0]) :][:2]), variances.copy()
    proposed[own] *= math.exp(spread[own.start] * noise[0] * 0.2 ** uniforms[1, 0])
    return proposed, 0.0


@kernel
def _independent(
    proposal: VarianceProposal, variances: Floats, uniforms: Floats, noise: Floats
) -> tuple[Floats, float]:
    proposed, log_factor = variances.copy(), 0.0
    for one, chance in enumerate(proposal.chances):
        if uniforms[0, one] < chance:
            own = range(proposal.bounds[one], proposal.bounds[one + 1])
            centre = int(uniforms[1, one] * proposal.seen.shape[1])
            width = _BANDWIDTH / math.sqrt(-math.log(uniforms[2, one]))
            for i in own:
                proposed[i] = math.exp(
                    proposal.seen[i, centre] + width * proposal.spread[i] * noise[i]
                )
            log_factor += _log_density(proposal, own, variances)
            log_factor -= _log_density(proposal, own, proposed)
    return proposed, log_factor


@inlined
def _log_density(proposal: VarianceProposal, own: range, variances: Floats) -> float:
    squares, total = np.zeros(proposal.seen.shape[1]), 0.0
    for i in own:
        at, width = math.log(variances[i]), _BANDWIDTH * proposal.spread[i]
        for j in range(len(squares)):
            squares[j] += ((at - proposal.seen[i, j]) / width) ** 2
    for square in squares:
        total += 1 / ((2 + square) * (2 + square if len(own) == 2 else math.sqrt(2 + square)))
    return math.log(total)
