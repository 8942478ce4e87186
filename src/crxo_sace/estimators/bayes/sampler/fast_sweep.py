"""The default sweep: blocked Gibbs updates and summed-out moves, in a systematic scan."""

import numpy as np

from crxo_sace.estimators.bayes.sampler import gibbs
from crxo_sace.estimators.bayes.sampler.approximation import whitening_at
from crxo_sace.estimators.bayes.sampler.cell_swap import swap_cells
from crxo_sace.estimators.bayes.sampler.cluster_jump import jump_clusters, move_one_coefficient
from crxo_sace.estimators.bayes.sampler.conditional_likelihood import (
    ConditionalLikelihood,
    WLikelihood,
)
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.plain_sweep import update_always_outcome, update_logits
from crxo_sace.estimators.bayes.sampler.regression import Blocking
from crxo_sace.estimators.bayes.sampler.split import update_split
from crxo_sace.estimators.bayes.sampler.state import Likelihood, State, evaluate_likelihood
from crxo_sace.estimators.bayes.sampler.summed_out import Point, hamiltonian_move, variance_move
from crxo_sace.estimators.bayes.sampler.tuning import HAMILTONIAN_STEPS, Proposals, Tuning


class FastSweep:
    """Updates that condition on the memberships, moves that sum them out, then the memberships."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.tuning, self.iteration = layout, Tuning(layout), 0
        # What is known of the state, unless an update has since changed it.
        self._likelihood: Likelihood | None = None
        self._point: Point | None = None
        self._fit = 0.0
        discordant = [block for block in layout.blocks.values() if block.regression.is_discordant]
        self._split = [block for block in discordant if len(block.effects) == 2]
        groups = layout.variance_groups
        self._of_discordant = [
            groups.index((*b.effects.values(),)) for b in discordant if b.effects
        ]

    def __call__(self, rng: np.random.Generator, state: State) -> float:
        """One iteration. Returns the log likelihood as of the last draw of the memberships."""
        layout, scan = self.layout, self.tuning.scan
        self.iteration += 1
        self._given_memberships(rng, state)

        swapped = self._due(scan.swaps) and swap_cells(rng, layout, state)
        of_w = self._discordant_moves(rng, state)
        if swapped or of_w:
            self._likelihood = self._point = None
        # Only the iteration may choose this move, for it changes the variances that allow a swap.
        if self._due(scan.summed_out):
            self._likelihood = self._summed_out_moves(rng, state)
            self._fit, _, chance = self._likelihood
        elif of_w:
            self._fit, chance = of_w.whole, of_w.discordant_chance(state.position)
        elif swapped:
            self._likelihood = evaluate_likelihood(layout, state.position, state.mixture)
            self._fit, _, chance = self._likelihood
        else:
            return self._fit  # nothing has summed the memberships out, so they stand
        gibbs.update_membership(rng, layout, state, chance)
        return self._fit

    def _due(self, every: int) -> bool:
        return every > 0 and self.iteration % every == 0

    def _given_memberships(self, rng: np.random.Generator, state: State) -> None:
        layout, scan = self.layout, self.tuning.scan
        if self._due(scan.mixture if state.mixture else scan.always_outcome):
            update_always_outcome(rng, layout, state, scan.blocking)
            self._likelihood = None
        if self._due(scan.discordant_outcomes):
            for block in layout.discordant_outcomes:
                gibbs.update_outcome(rng, layout, state, block, scan.blocking)
            self._likelihood = None
        if self._due(scan.logits):
            update_logits(rng, layout, state, scan.blocking)
            self._likelihood = None
        if self._due(scan.variances):
            gibbs.update_effect_variances(rng, layout, state)
            for block in self._split:
                update_split(rng, state, block)
        if self._due(scan.variances) or scan.blocking is Blocking.VARIANCES:
            self._point = None

    def _discordant_moves(self, rng: np.random.Generator, state: State) -> WLikelihood | None:
        """The moves that hold Z and the always-survivors fixed, if any is due."""
        # They leave alone the error variances that decide whether a stratum sits on ties.
        if not self.tuning.has_stratum_on_ties(state):
            return None
        conditional = ConditionalLikelihood(self.layout, state)
        jump_clusters(rng, conditional, state)
        likelihood = WLikelihood(conditional, state.position)
        move_one_coefficient(rng, likelihood, state)
        return likelihood

    def _next_proposals(self) -> tuple[Proposals, list[int]]:
        """Those whose turn it is, and the variance groups from which one is picked to move."""
        # Gibbs updates serve the discordant strata's variances worst, so they come up most.
        return self.tuning.whole, [*range(len(self.layout.variance_groups)), *self._of_discordant]

    def _summed_out_moves(self, rng: np.random.Generator, state: State) -> Likelihood:
        layout, (proposals, candidates) = self.layout, self._next_proposals()
        likelihood = self._likelihood or evaluate_likelihood(layout, state.position, state.mixture)
        approximation = proposals.approximation
        if approximation is None:
            return likelihood
        if self._point and self._point.approximation is approximation:
            whitening = self._point.whitening
        else:
            whitening = whitening_at(layout, approximation, state.variances)
        point = Point(
            state.position, state.variances, state.mixture, likelihood, approximation, whitening
        )

        if candidates:
            index = candidates[int(rng.random() * len(candidates))]
            group, size = layout.variance_groups[index], proposals.variances[index]
            point, chance = variance_move(rng, layout, point, group, size.value)
            size.record(chance)
        step = proposals.hamiltonian.value * (0.75 + rng.random() / 2)
        point, chance = hamiltonian_move(rng, layout, point, step, HAMILTONIAN_STEPS)
        proposals.hamiltonian.record(chance)

        state.position, state.variances, self._point = point.position, point.variances, point
        return point.likelihood

    def adapt(self, rng: np.random.Generator, state: State, done: int, burn_in: int) -> None:
        self.tuning.learn(rng, state, done, burn_in)

    def burn_in_until(
        self, rng: np.random.Generator, state: State, until: int, burn_in: int
    ) -> list[float]:
        """Run and adapt up to iteration `until` of a burn-in. Returns the log likelihoods."""
        likelihoods = []
        while self.iteration < until:
            likelihoods.append(self(rng, state))
            self.adapt(rng, state, self.iteration, burn_in)
        return likelihoods

    def statistics(self) -> dict[str, float]:
        return self.tuning.statistics()
