"""The default sweep: blocked Gibbs updates, moves that sum the strata out, then the memberships."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels.whitening import Approximation, whitening_at
from crxo_sace.estimators.bayes.model.error_floor import rounding_variance
from crxo_sace.estimators.bayes.sampler import gibbs
from crxo_sace.estimators.bayes.sampler.approximation import approximate
from crxo_sace.estimators.bayes.sampler.gibbs import Blocking
from crxo_sace.estimators.bayes.sampler.jumps import jump_clusters, swap_cells
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.plain_sweep import update_always_outcome
from crxo_sace.estimators.bayes.sampler.state import (
    State,
    discordant_survivors,
    evaluate_likelihood,
)
from crxo_sace.estimators.bayes.sampler.summed_out import (
    Point,
    hamiltonian_move,
    point_at,
    variance_move,
)
from crxo_sace.estimators.bayes.sampler.tuning import (
    HAMILTONIAN_STEPS,
    NEAR_NORMAL,
    ROUGH,
    START,
    Scan,
    StepSize,
    Windows,
)
from crxo_sace.estimators.bayes.sampler.variance_proposal import VarianceProposal, learn_variances

_NEAR_ROUNDING = 2  # within this factor of the rounding variance, a stratum may sit on ties
# Signs that no one normal describes the posterior.
_SMALL_STEP, _MANY_MEMBERS_PER_TERM = 0.3, 30


class FastSweep:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.iteration, self.scan, self.step = layout, 0, START, StepSize()
        self.tied_error = _NEAR_ROUNDING * rounding_variance(layout.design)
        self.proposals: tuple[Approximation, VarianceProposal] | None = None
        self._windows, self._fit = Windows(), 0.0
        self._acceptance: dict[str, Floats] = defaultdict(lambda: np.zeros(2))  # total, tries
        self._point: Point | None = None  # what is known of the state, until an update changes it

    def __call__(self, rng: np.random.Generator, state: State) -> float:
        """One iteration. Returns the log likelihood as of the last draw of the memberships."""
        layout, scan = self.layout, self.scan
        self.iteration += 1
        if self._given_memberships(rng, state):
            self._point = None
        if self._due(scan.summed_out):
            if self._between_modes(rng, state):
                self._point = None
            if self.proposals:
                self._move_everything(rng, state)
            known = self._point.likelihood if self._point else evaluate_likelihood(layout, state)
            gibbs.update_membership(rng, layout, state, known.discordant_chance)
            self._fit = known.value
        return self._fit

    def _due(self, every: int, early: int = 0) -> bool:
        return every > 0 and (self.iteration + early) % every == 0

    def _given_memberships(self, rng: np.random.Generator, state: State) -> bool:
        """The Gibbs updates that are due. Returns whether any was.

        They come an iteration before the other moves, so that more of the draws are fresh.
        """
        layout, scan = self.layout, self.scan
        if always := self._due(scan.mixture if state.mixture else scan.always_outcome, early=1):
            update_always_outcome(rng, layout, state, Blocking.VARIANCES)
        if discordant := self._due(scan.discordant_outcomes, early=1):
            for block in layout.discordant_outcomes:
                gibbs.update_outcome(rng, layout, state, block, Blocking.VARIANCES)
            for name in ("z", "w"):
                gibbs.update_effect_variances(rng, state, layout.blocks[name])
        if logits := self._due(scan.logits, early=1):
            for name in ("z", "w"):
                gibbs.update_logit(rng, layout, state, layout.blocks[name], Blocking.VARIANCES)
        return always or discordant or logits

    def _between_modes(self, rng: np.random.Generator, state: State) -> bool:
        """Returns whether it made any move. Each leaves alone the variances that allow it."""
        swapped = swap_cells(rng, self.layout, state)
        if on_ties := self._sits_on_ties(state):
            jump_clusters(rng, self.layout, state)
        return swapped or on_ties

    def _sits_on_ties(self, state: State) -> bool:
        blocks = self.layout.discordant_outcomes
        return any(math.exp(state.position[b.log_error]) < self.tied_error for b in blocks)

    def _move_everything(self, rng: np.random.Generator, state: State) -> None:
        assert self.proposals
        layout, (approximation, of_variances) = self.layout, self.proposals
        point = self._point or point_at(
            layout, state, whitening_at(approximation, layout.prior, state.variances)
        )
        if of_variances.chances.any():
            point, chance = variance_move(rng, layout, point, approximation, of_variances)
            self._acceptance["variances"] += chance, 1
        if self._due(self.scan.hamiltonian_with_mixture if state.mixture else 1):
            step, moving = self.step.value * (0.8 + 0.4 * rng.random()), approximation.moving
            point, chance = hamiltonian_move(rng, layout, point, moving, step, HAMILTONIAN_STEPS)
            self._acceptance["hamiltonian"] += chance, 1
        state.position, state.variances = point.state.position, point.state.variances
        self._point = point

    def adapt(self, state: State, burn_in: int) -> None:
        """Learn from the last iteration, which was part of burn-in."""
        if "hamiltonian" in self._acceptance:
            self.step.adapt(self._acceptance["hamiltonian"][0])
        self._acceptance.clear()
        if states := self._windows.add(state, self.iteration, burn_in):
            layout, self.step.tries, self._point = self.layout, 0, None
            self.scan = self._next_scan(states, settled=self.iteration >= burn_in // 3)
            moving = ~(layout.discordant_places & self.scan.holds_discordant)
            self.proposals = (
                approximate(layout, states, moving),
                learn_variances(layout, states, moving),
            )

    def _next_scan(self, states: Sequence[State], settled: bool) -> Scan:
        """After a window. The step size has `settled` in the last two."""
        stalled = settled and self.step.value < _SMALL_STEP
        few = self._members_per_term(states) < _MANY_MEMBERS_PER_TERM
        return ROUGH if few or stalled or self._sits_on_ties(states[-1]) else NEAR_NORMAL

    def _members_per_term(self, states: Sequence[State]) -> float:
        """The fewest discordant survivors that there were, for each term of their regression."""
        fewest = min(discordant_survivors(self.layout, state) for state in states)
        return fewest / len(self.layout.design.baseline_terms)

    def statistics(self) -> dict[str, float]:
        """The scan, the step size, and the rates of acceptance since burn-in."""
        found = {"rough": float(self.scan != NEAR_NORMAL)}
        if "hamiltonian" in self._acceptance:
            found["step_hamiltonian"] = self.step.value
        for move, (total, tries) in self._acceptance.items():
            found[f"acceptance_{move}"] = float(total / tries)
        return found
