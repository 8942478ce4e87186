"""Ways out, in burn-in, of modes that hold little of the posterior and that no move leaves.

Each runs short pilot chains from other starts, one of which may take the chain's place.
"""

import copy
from collections.abc import Sequence
from typing import Final

import numpy as np

from crxo_sace.arrays import Bools
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler.fast_sweep import FastSweep
from crxo_sace.estimators.bayes.sampler.gibbs import Blocking
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.mode_mass import log_mass
from crxo_sace.estimators.bayes.sampler.plain_sweep import update_parameters
from crxo_sace.estimators.bayes.sampler.state import State, starting_state
from crxo_sace.results.bayes import ModeSearch

_Chain = tuple[State, FastSweep]

SETTLING = 40  # iterations in which a chain's labels settle
_COMPARED = 15  # the last of those, over which the log likelihood is averaged
# Modes that fit about equally well are left for the chains to disagree about.
_DECISIVE_GAIN = 5.0
_SIZEABLE = 0.15  # a chain does not mistake a smaller stratum for the other
_BURN_IN_PER_PILOT, _MOST_PILOTS = 60, 9

# Ties make a mode if they hold at least this many of an arm's survivors, and this share of them.
_FEWEST_TIED, _SMALLEST_TIED_SHARE = 10, 0.05
# Iterations in which a chain settles on ties. With an empty stratum, the shortest is enough.
_SHORTEST, _LONGEST = 100, 300
_HOLDING = 20
_WEIGHING, _WEIGHING_PER_TERM = 200, 20
_EMPTY_INTERCEPT = -20.0  # W's
_MODES: Final = ("own", "ties", "empty")


def better_if_switched(
    rng: np.random.Generator, own: _Chain, likelihoods: Sequence[float], burn_in: int
) -> tuple[State, FastSweep, ModeSearch] | None:
    """Exchange the survivors' strata, and take a pilot chain that then fits far better.

    From coin tosses, each regression may get the other's patients, in all of an arm's cells or in
    some. So each arm is exchanged in turn, then a random half of the cells, which gives the next
    round its start. Returns None if no arm has two sizeable strata.
    """
    state, layout, roster = own[0], own[1].layout, own[1].layout.roster
    arms = [
        arm
        for arm in (roster.survived & roster.treated, roster.survived & ~roster.treated)
        if arm.any() and _SIZEABLE < state.discordant[arm].mean() < 1 - _SIZEABLE
    ]
    if not arms:
        return None
    own_fit, fits = float(np.mean(likelihoods[-_COMPARED:])), []
    best, best_fit, start = own, own_fit, state
    for number in range(min(max(burn_in // _BURN_IN_PER_PILOT, 1), _MOST_PILOTS)):
        turn = number % (len(arms) + 1)
        if turn < len(arms):
            pilot = start.copy()
            pilot.discordant ^= arms[turn]
        else:
            pilot = start = best[0].copy()
            chosen = rng.random(layout.design.cells) < 0.5
            pilot.discordant ^= np.any(arms, axis=0) & chosen[layout.design.cell[roster.design_row]]
        chain = pilot, type(own[1])(layout)
        fits.append(float(np.mean(_burn_in(rng, chain, SETTLING, burn_in)[-_COMPARED:])))
        if fits[-1] > best_fit + _DECISIVE_GAIN:
            best, best_fit, start = chain, fits[-1], pilot
    return *best, ModeSearch(
        iteration=SETTLING,
        reason="label_switching",
        scores={"own": own_fit, "switched": max(fits) if best is own else best_fit},
        chosen="own" if best is own else "switched",
    )


def choosing_iteration(burn_in: int) -> int | None:
    """When to choose among tied modes, unless burn-in is too short for a chain to settle."""
    return min(burn_in // 2, _LONGEST) if burn_in >= 2 * _SHORTEST else None


def choose_tied_mode(
    rng: np.random.Generator, start: StartingVariances, own: _Chain, burn_in: int
) -> tuple[State, FastSweep, ModeSearch] | None:
    """Run a pilot chain on the ties and an empty one, and draw one of the three by its mass.

    From coin tosses, a protected stratum tends to take a tail of the outcomes, however little of
    the posterior is there. Returns None if few outcomes tie.
    """
    layout, done = own[1].layout, own[1].iteration
    if not (ties := largest_ties(layout)).any():
        return None
    on_ties, empty = ((starting_state(rng, layout, start), type(own[1])(layout)) for _ in range(2))
    # Hold the memberships while the parameters catch up, or the stratum may empty at once.
    on_ties[0].discordant = ties
    for _ in range(_HOLDING):
        update_parameters(rng, layout, on_ties[0], Blocking.LOCATIONS)
    _burn_in(rng, on_ties, done, burn_in)
    empty[0].discordant[:] = False
    empty[0].position[layout.blocks["w"].coefficients.start] = _EMPTY_INTERCEPT
    _burn_in(rng, empty, _SHORTEST, burn_in)

    chains = own, on_ties, empty
    masses = np.array([_weigh(rng, chain, count_own=chain is own) for chain in chains])
    # A draw and not the maximum, so that chains part, and show it, where two modes are close.
    chosen = np.argmax(np.where(np.isnan(masses), -np.inf, masses) + rng.gumbel(size=masses.size))
    _burn_in(rng, chains[chosen], done, burn_in)
    return *chains[chosen], ModeSearch(
        iteration=done,
        reason="tied_outcomes",
        scores=dict(zip(_MODES, masses.tolist(), strict=True)),
        chosen=_MODES[chosen],
    )


def largest_ties(layout: Layout) -> Bools:
    """The survivors on the commonest outcome of each arm where they could be discordant."""
    roster = layout.roster
    found = np.zeros(roster.size, bool)
    for block in layout.discordant_outcomes:
        arm = roster.survivors_of(block.regression.arms[0])
        y = roster.patients.y[arm]
        values, counts = np.unique(y, return_counts=True)
        if counts.max(initial=0) >= max(_FEWEST_TIED, _SMALLEST_TIED_SHARE * y.size):
            found[arm] = y == values[counts.argmax()]
    return found


def _burn_in(rng: np.random.Generator, chain: _Chain, until: int, burn_in: int) -> list[float]:
    """Run and adapt up to iteration `until` of a burn-in. Returns the log likelihoods."""
    (state, sweep), likelihoods = chain, []
    while sweep.iteration < until:
        likelihoods.append(sweep(rng, state))
        sweep.adapt(state, burn_in)
    return likelihoods


def _weigh(rng: np.random.Generator, chain: _Chain, count_own: bool) -> float:
    """Run a copy on, so that the chain itself stays where burn-in expects it."""
    layout, states = chain[1].layout, []
    state, sweep = copy.deepcopy(chain, {id(layout): layout})
    for _ in range(max(_WEIGHING, _WEIGHING_PER_TERM * len(layout.design.baseline_terms))):
        sweep(rng, state)
        states.append(state.copy())
    return log_mass(rng, layout, states, count_own)
