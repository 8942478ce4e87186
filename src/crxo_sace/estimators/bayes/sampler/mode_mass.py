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
from dataclasses import replace

import numpy as np

from crxo_sace.estimators.bayes.kernels.arrow import Arrow, cholesky
from crxo_sace.estimators.bayes.kernels.prior import log_prior, prior_precision
from crxo_sace.estimators.bayes.sampler.approximation import mean_information
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State, cluster_likelihoods, evaluate_likelihood

_STATES = 6
# Draws from the prior at each state: the most that a budget of patients' likelihoods allows.
_FEWEST_DRAWS, _MOST_DRAWS, _BUDGET = 100, 200, 2_500_000


def log_mass(
    rng: np.random.Generator, layout: Layout, states: Sequence[State], count_own: bool
) -> float:
    """From a stretch of one chain. Its importance sampling errs low, or high with `count_own`."""
    draws = min(max(_BUDGET // layout.roster.size, _FEWEST_DRAWS), _MOST_DRAWS)
    information = mean_information(layout, states, ~layout.discordant_places)
    fits = [evaluate_likelihood(layout, state).value for state in states]
    volumes = [_log_prior_volume(layout, state, information) for state in states]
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
    drawn, places = replace(state, position=state.position.copy()), layout.discordant_effects
    spread = np.sqrt(state.variances[layout.prior.variance_index[places]])
    found = [cluster_likelihoods(layout, state)] if count_own else []
    for _ in range(draws):
        drawn.position[places] = spread * rng.standard_normal(places.size)
        found.append(cluster_likelihoods(layout, drawn))
    return float(np.sum(np.logaddexp.reduce(found) - math.log(len(found))))


def _log_prior_volume(layout: Layout, state: State, information: Arrow) -> float:
    """The prior's density, times the volume that the approximation gives the other parameters."""
    position, precision = state.position.copy(), prior_precision(layout.prior, state.variances)
    position[layout.discordant_effects] = 0.0
    # For the effects that are integrated out, the determinant cancels their prior's constant.
    prior = log_prior(layout.prior, state.variances, position)[0]
    return prior - cholesky(information, precision)[1]
