"""What a chain reports of each kept iteration."""

from itertools import pairwise

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels.exponential import exponential_sum
from crxo_sace.estimators.bayes.model.estimands import mean_difference, ratio_of_means, summed_means
from crxo_sace.estimators.bayes.model.quantities import coefficient_quantities, variance_quantities
from crxo_sace.estimators.bayes.records import STRATA, Chain
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.population_shares import PopulationShares
from crxo_sace.estimators.bayes.sampler.predictive import replicate_outcomes
from crxo_sace.estimators.bayes.sampler.roster import CONCORDANT_STRATA, DISCORDANT_STRATA
from crxo_sace.estimators.bayes.sampler.smearing import Smearing
from crxo_sace.estimators.bayes.sampler.state import State
from crxo_sace.results.bayes import ModeSearch


def bootstrap_weights(rng: np.random.Generator, cluster: Ints) -> Floats:
    """Bayesian bootstrap: Dirichlet weights on the clusters, and on the patients within each."""
    within = rng.standard_exponential(cluster.size)
    sizes, totals = np.bincount(cluster), np.bincount(cluster, within)
    return within * (rng.standard_exponential(sizes.size) * sizes / totals)[cluster]


class Recorder:
    """Collects `count` draws, and `replicates` predictive data sets spread evenly among them.

    It has its own random stream, so that what is recorded never changes the chain.
    """

    def __init__(
        self, rng: np.random.Generator, layout: Layout, count: int, replicates: int
    ) -> None:
        self._weight_rng, self._replicate_rng = rng.spawn(2)
        # Spawned a level down, as a third child of `rng` would change a later stretch's streams.
        shares_rng, smearing_rng = self._weight_rng.spawn(2)
        self._population, self._smearing = (
            PopulationShares(shares_rng, layout),
            Smearing(smearing_rng, layout),
        )
        self._layout, self._kept = layout, 0
        self._first_shared = layout.effect_places.stop
        self._shared = np.empty((count, layout.size - self._first_shared))
        self._variances = np.empty((count, len(layout.all_effects)))
        self._mixture_variance = np.empty(count)
        self._difference, self._population_shares = np.empty(count), np.empty((count, len(STRATA)))
        self._summed_means, self._means = np.empty((count, 2)), np.empty((count, 2))  # by arm
        self._group_sizes, self._group_discordant = np.empty((count, 4)), np.empty((count, 4))
        self._discordant = np.zeros(layout.roster.size, np.int32)
        self._replicate_at = set(np.linspace(count - 1, 0, replicates, dtype=int).tolist())
        self._replicated: list[Floats] = []

    def add(self, state: State) -> None:
        layout, roster, kept = self._layout, self._layout.roster, self._kept
        self._kept += 1
        self._shared[kept] = state.position[self._first_shared :]
        self._variances[kept] = state.variances
        if state.mixture is not None:
            self._mixture_variance[kept] = state.mixture.variance
        self._discordant += state.discordant
        self._population_shares[kept] = self._population.draw(state.discordant)

        groups = list(pairwise(roster.group_bounds))
        always = (~state.discordant[: roster.survivors]).astype(float)
        if layout.model.standardise == "population":
            weight = bootstrap_weights(self._weight_rng, roster.cluster)
            always *= weight[: roster.survivors]
            self._group_sizes[kept] = [weight[a:b].sum() for a, b in groups]
            self._group_discordant[kept] = [weight[a:b] @ state.discordant[a:b] for a, b in groups]
        else:
            self._group_sizes[kept] = [b - a for a, b in groups]
            self._group_discordant[kept] = [
                np.count_nonzero(state.discordant[a:b]) for a, b in groups
            ]

        arguments = (
            state.position[layout.blocks["11"].coefficients],
            roster.survivor_baseline,
            always,
        )
        self._difference[kept] = mean_difference(*arguments)
        if layout.design.scale == "log":
            sums = self._summed_means[kept] = summed_means(*arguments, exponential_sum)
            self._means[kept] = sums / always.sum() * self._smearing.factors(state)
        if kept in self._replicate_at:
            self._replicated.append(replicate_outcomes(self._replicate_rng, layout, state))

    def chain(self, statistics: dict[str, float], searches: tuple[ModeSearch, ...] = ()) -> Chain:
        draws = {**self._estimands(), **self._parameters(), **self._supplements()}
        roster = self._layout.roster
        group = roster.group
        membership = np.zeros((roster.size, len(STRATA)))
        membership[roster.design_row, DISCORDANT_STRATA[group]] = self._discordant / self._kept
        membership[roster.design_row, CONCORDANT_STRATA[group]] = 1 - self._discordant / self._kept
        replicated = np.reshape(self._replicated, (-1, roster.survivors))
        in_design_order = np.argsort(roster.design_row[: roster.survivors])
        return Chain(draws, membership, replicated[:, in_design_order], statistics, searches)

    def _estimands(self) -> dict[str, Floats]:
        layout = self._layout
        found = {"diff": self._difference * layout.design.y_spread}
        if layout.design.scale == "log":
            found = {"ldiff": self._difference, "rom": ratio_of_means(self._summed_means)}
        indicator, discordant = np.eye(len(STRATA)), self._group_discordant
        counts = (self._group_sizes - discordant) @ indicator[CONCORDANT_STRATA]
        counts += discordant @ indicator[DISCORDANT_STRATA]
        for stratum, share in zip(STRATA, counts.T / counts.sum(axis=1), strict=True):
            if stratum in layout.strata:
                found[f"pi_{stratum}"] = share.copy()
        return found

    def _supplements(self) -> dict[str, Floats]:
        """The quantities that the paper does not have."""
        found = {
            f"pi_{stratum}_population": self._population_shares[:, STRATA.index(stratum)].copy()
            for stratum in self._layout.strata
        }
        if self._layout.design.scale == "log":
            control, active = self._means.T
            found |= {"rom_residual": active / control, "diff": active - control}
        return found

    def _parameters(self) -> dict[str, Floats]:
        design, first = self._layout.design, self._first_shared
        variances: dict[str, Floats] = {}
        coefficients: dict[str, Floats] = {}
        for block in self._layout.blocks.values():
            parts: dict[str, Floats] = {}
            if block.log_error is not None:
                parts["error"] = np.exp(self._shared[:, block.log_error - first])
            elif block.regression.is_outcome:
                parts["error"] = self._mixture_variance
            for level, effects in block.effects.items():
                parts[level] = self._variances[:, effects.index]
            variances |= variance_quantities(design, block.regression, parts)
            own = self._shared[
                :, block.coefficients.start - first : block.coefficients.stop - first
            ]
            coefficients |= coefficient_quantities(design, block.regression, own)
        return variances | coefficients
