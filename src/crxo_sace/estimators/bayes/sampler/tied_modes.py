"""A choice, in burn-in, among the modes that arise when many outcomes tie on one value.

The protected stratum can take those patients, take a tail, or be empty. A chain that starts from
coin tosses tends to find the tail, however little of the posterior is there, and may stay for good.
"""

import copy
from typing import Final

import numpy as np

from crxo_sace.arrays import Bools
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler.fast_sweep import FastSweep
from crxo_sace.estimators.bayes.sampler.gibbs import update_effect_variances
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.mode_mass import log_mass
from crxo_sace.estimators.bayes.sampler.plain_sweep import update_logits, update_outcomes
from crxo_sace.estimators.bayes.sampler.regression import Blocking
from crxo_sace.estimators.bayes.sampler.state import State, starting_state
from crxo_sace.results.bayes import ModeSearch

_Chain = tuple[State, FastSweep]
_MODES: Final = ("own", "ties", "empty")

# Ties make a mode if they hold at least this many of an arm's survivors, and this share of them.
_FEWEST_PATIENTS = 10
_SMALLEST_SHARE = 0.05
# Iterations in which a chain settles. With an empty stratum, the shortest is enough.
_SHORTEST, _LONGEST = 100, 800
_HOLDING = 40
_WEIGHING, _WEIGHING_PER_TERM = 200, 5
_EMPTY_INTERCEPT = -20.0  # W's intercept


def choosing_iteration(burn_in: int) -> int | None:
    """When to choose, unless burn-in is too short for a chain to settle."""
    return min(burn_in // 2, _LONGEST) if burn_in >= 2 * _SHORTEST else None


def choose_mode(
    rng: np.random.Generator, start: StartingVariances, own: _Chain, burn_in: int
) -> tuple[State, FastSweep, ModeSearch]:
    """Run a pilot chain on the ties and an empty one, and draw one of the three by its mass."""
    layout, done = own[1].layout, own[1].iteration
    on_ties, empty = (starting_state(rng, layout, start) for _ in range(2))
    ties_sweep, empty_sweep = (type(own[1])(layout) for _ in range(2))
    _fit_to_ties(rng, layout, on_ties)
    ties_sweep.burn_in_until(rng, on_ties, done, burn_in)
    empty.discordant[:] = False
    empty.position[layout.blocks["w"].coefficients.start] = _EMPTY_INTERCEPT
    empty_sweep.burn_in_until(rng, empty, _SHORTEST, burn_in)

    chains = [own, (on_ties, ties_sweep), (empty, empty_sweep)]
    masses = np.array([_weigh(rng, chain, count_own=chain is own) for chain in chains])
    # A draw and not the maximum, so that chains part, and show it, where two modes are close.
    scores = np.where(np.isnan(masses), -np.inf, masses) + rng.gumbel(size=masses.size)
    chosen = int(np.argmax(scores))
    state, sweep = chains[chosen]
    sweep.burn_in_until(rng, state, done, burn_in)
    return (
        state,
        sweep,
        ModeSearch(
            iteration=done,
            reason="tied_outcomes",
            scores=dict(zip(_MODES, masses.tolist(), strict=True)),
            chosen=_MODES[chosen],
        ),
    )


def _weigh(rng: np.random.Generator, chain: _Chain, count_own: bool) -> float:
    """Run a copy on, so that the chain itself stays where burn-in expects it."""
    layout, states = chain[1].layout, []
    state, sweep = copy.deepcopy(chain, {id(layout): layout})
    for _ in range(max(_WEIGHING, _WEIGHING_PER_TERM * len(layout.design.baseline_terms))):
        sweep(rng, state)
        states.append(copy.deepcopy(state))
    concordant = sweep.tuning.concordant.approximation
    assert concordant is not None
    return log_mass(rng, layout, states, concordant, count_own)


def _fit_to_ties(rng: np.random.Generator, layout: Layout, state: State) -> None:
    """Hold the memberships while the parameters catch up, or the stratum may empty at once."""
    state.discordant = largest_ties(layout)
    for _ in range(_HOLDING):
        update_outcomes(rng, layout, state, Blocking.LOCATIONS)
        update_logits(rng, layout, state, Blocking.LOCATIONS)
        update_effect_variances(rng, layout, state)


def largest_ties(layout: Layout) -> Bools:
    """The survivors on the commonest outcome of each arm where they could be discordant."""
    roster = layout.roster
    found = np.zeros(roster.size, bool)
    for block in layout.discordant_outcomes:
        arm = roster.survivors_of(block.regression.arms[0])
        y = roster.patients.y[arm]
        values, counts = np.unique(y, return_counts=True)
        if counts.max(initial=0) >= max(_FEWEST_PATIENTS, _SMALLEST_SHARE * y.size):
            found[arm] = y == values[counts.argmax()]
    return found
