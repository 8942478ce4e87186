"""A rough estimate of how much of the posterior lies in the mode that a chain is in.

The likelihood alone would favour whichever mode fits the most parameters. So they are integrated
out, each kind in the way that suits it:

- the discordant strata's random effects, by importance sampling from their prior;
- the other random effects and their regressions, by the sampler's normal approximation;
- the remaining few, as normals with the spread that the chain shows.

Constants that all modes share are left out. So is the volume of a mixture's own parameters, which
is taken to be the same in each mode.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from crxo_sace.estimators.bayes.kernels.posterior import log_prior, log_variance_density
from crxo_sace.estimators.bayes.sampler.approximation import Approximation, whitening_at
from crxo_sace.estimators.bayes.sampler.conditional_likelihood import ConditionalLikelihood
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State, evaluate_likelihood

_STATES = 20
# Draws from the prior at each state: the most that a budget of patients' likelihoods allows.
_FEWEST_DRAWS, _MOST_DRAWS, _BUDGET = 100, 500, 2_500_000


def log_mass(
    rng: np.random.Generator,
    layout: Layout,
    states: Sequence[State],
    concordant: Approximation,
    count_own: bool,
) -> float:
    """From a stretch of one chain. Its importance sampling errs low, or high with `count_own`."""
    draws = min(max(_BUDGET // layout.roster.size, _FEWEST_DRAWS), _MOST_DRAWS)
    fits = [evaluate_likelihood(layout, state.position, state.mixture).value for state in states]
    volumes = [_log_prior_volume(layout, state, concordant) for state in states]
    # Integrating is costly, so a few states say how much it takes off the likelihood.
    losses = [
        fits[index] - log_integrated_likelihood(rng, layout, states[index], draws, count_own)
        for index in range(0, len(states), max(len(states) // _STATES, 1))
    ]
    return float(np.mean(fits) - np.mean(losses) + np.mean(volumes) + log_spread(layout, states))


def log_spread(layout: Layout, states: Sequence[State]) -> float:
    """The log volume that the discordant regressions' parameters and the variances range over.

    A regression's coefficients are taken jointly: if a category has no members, they lie along a
    thin ridge that is as long as their prior is wide.
    """
    positions = np.array([state.position for state in states])
    groups = [
        positions[:, b.coefficients] for b in layout.blocks.values() if b.regression.is_discordant
    ]
    groups += [positions[:, block.log_error] for block in layout.discordant_outcomes]
    groups += list(np.log([state.variances for state in states]).T)
    return sum(np.linalg.slogdet(np.atleast_2d(np.cov(group.T)))[1] for group in groups) / 2


def log_integrated_likelihood(
    rng: np.random.Generator, layout: Layout, state: State, draws: int, count_own: bool
) -> float:
    """Averaged over draws of the discordant strata's effects, cluster by cluster.

    Few draws miss the peak of a large cluster's likelihood. Counting the chain's own effects among
    them turns the bias the other way.
    """
    conditional, position = ConditionalLikelihood(layout, state), state.position.copy()
    places = layout.discordant_effects
    spread = layout.prior_precision(state.variances)[places] ** -0.5
    found = [conditional.by_cluster(position)] if count_own else []
    for _ in range(draws):
        position[places] = spread * rng.standard_normal(places.size)
        found.append(conditional.by_cluster(position))
    return conditional.constant + float(np.sum(logsumexp(found, axis=0) - math.log(len(found))))


def _log_prior_volume(layout: Layout, state: State, concordant: Approximation) -> float:
    """The prior's density, times the volume that the approximation gives the places it covers."""
    whitening = whitening_at(layout, concordant, state.variances)
    position = state.position.copy()
    position[layout.discordant_effects] = 0.0
    value = log_prior(layout.prior, whitening.prior_precision, position)[0]
    for effects in layout.all_effects:
        log_variance = math.log(state.variances[effects.index])
        value += log_variance_density(effects.prior_numbers, log_variance)[0]
        # For integrated effects this cancels the prior's volume, which the determinant holds.
        value -= effects.places.size * log_variance / 2
    return value - whitening.log_determinant
