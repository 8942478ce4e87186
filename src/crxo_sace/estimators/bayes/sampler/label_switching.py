"""A way out, in burn-in, of the modes in which two strata's labels are switched.

An arm's survivors are a mixture of two strata, and a chain that starts from coin tosses may give
each regression the other's patients, in all of the arm's cells or in some. Such a mode fits far
worse than the right one, yet no local move leaves it.
"""

import copy
from collections.abc import Sequence

import numpy as np

from crxo_sace.arrays import Bools
from crxo_sace.estimators.bayes.sampler.fast_sweep import FastSweep
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State
from crxo_sace.results.bayes import ModeSearch

SETTLING = 40  # iterations in which a chain finds its mode
_COMPARED = 15  # the last of those, over which the log likelihood is averaged
# Modes that fit about equally well are left for the chains to disagree about.
_DECISIVE_GAIN = 10.0
# With a smaller stratum a chain does not mistake it for the other.
_SMALLEST_SHARE = 0.15
_BURN_IN_PER_PILOT = 60
_MOST_PILOTS = 9


def better_if_switched(
    rng: np.random.Generator,
    own: tuple[State, FastSweep],
    likelihoods: Sequence[float],
    burn_in: int,
) -> tuple[State, FastSweep, ModeSearch] | None:
    """Run pilot chains with the survivors' strata exchanged, and take one that fits far better.

    They come in rounds. Each arm is exchanged in turn, then a random half of the cells, which
    gives the next round its start. Returns None if no arm could have its labels switched.
    """
    state, layout = own[0], own[1].layout
    arms, roster = _mixed_arms(layout, state), layout.roster
    if not arms:
        return None
    own_fit, fits = float(np.mean(likelihoods[-_COMPARED:])), []
    best, best_fit, start = own, own_fit, state
    for number in range(min(max(burn_in // _BURN_IN_PER_PILOT, 1), _MOST_PILOTS)):
        turn = number % (len(arms) + 1)
        if turn < len(arms):
            pilot = copy.deepcopy(start)
            pilot.discordant ^= arms[turn]
        else:
            pilot = start = copy.deepcopy(best[0])
            chosen = rng.random(layout.design.cells) < 0.5
            pilot.discordant ^= np.any(arms, axis=0) & chosen[layout.design.cell[roster.design_row]]
        sweep = type(own[1])(layout)
        fit = float(np.mean(sweep.burn_in_until(rng, pilot, SETTLING, burn_in)[-_COMPARED:]))
        fits.append(fit)
        if fit > best_fit + _DECISIVE_GAIN:
            best, best_fit, start = (pilot, sweep), fit, pilot
    return *best, ModeSearch(
        iteration=SETTLING,
        reason="label_switching",
        scores={"own": own_fit, "switched": max(fits) if best is own else best_fit},
        chosen="own" if best is own else "switched",
    )


def _mixed_arms(layout: Layout, state: State) -> list[Bools]:
    """The survivors of each arm in which both strata are sizeable."""
    roster = layout.roster
    return [
        arm
        for arm in (roster.survived & roster.treated, roster.survived & ~roster.treated)
        if arm.any() and _SMALLEST_SHARE < state.discordant[arm].mean() < 1 - _SMALLEST_SHARE
    ]
