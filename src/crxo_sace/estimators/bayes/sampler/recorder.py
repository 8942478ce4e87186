"""What a chain reports of each kept iteration."""

from itertools import pairwise

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.errors import ChainError
from crxo_sace.estimators.bayes.kernels.exponential import exponential_sum
from crxo_sace.estimators.bayes.model.estimands import mean_difference, ratio_of_means
from crxo_sace.estimators.bayes.model.quantities import coefficient_quantities, variance_quantities
from crxo_sace.estimators.bayes.records import STRATA, Chain
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.predictive import replicate_outcomes
from crxo_sace.estimators.bayes.sampler.state import State

# The strata of the roster's four groups, when concordant and when discordant.
_CONCORDANT = np.array([STRATA.index(name) for name in ("11", "11", "00", "00")])
_DISCORDANT = np.array([STRATA.index(name) for name in ("01", "10", "10", "01")])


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
        self._layout, self._kept = layout, 0
        self._first_shared = layout.effect_places.stop
        self._shared = np.empty((count, layout.size - self._first_shared))
        self._variances = np.empty((count, len(layout.all_effects)))
        self._mixture_variance = np.empty(count)
        self._effects = np.empty((count, 2))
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
        self._effects[kept, 0] = mean_difference(*arguments)
        if layout.design.scale == "log":
            self._effects[kept, 1] = ratio_of_means(*arguments, exponential_sum)
        if kept in self._replicate_at:
            self._replicated.append(replicate_outcomes(self._replicate_rng, layout, state))

    def chain(self, statistics: dict[str, float]) -> Chain:
        draws = {**self._estimands(), **self._parameters()}
        for name, values in draws.items():
            if not np.isfinite(values).all():
                raise ChainError(
                    f"{name} is not finite in {np.count_nonzero(~np.isfinite(values))} draws; the "
                    "survivors say too little about the always-survivors for this model. The usual "
                    "cause is a category with very few survivors in one arm: merge it with another "
                    "using `recode`, or remove the covariate"
                )
        roster = self._layout.roster
        group = np.repeat(np.arange(4), np.diff(roster.group_bounds))
        membership = np.zeros((roster.size, len(STRATA)))
        membership[roster.design_row, _DISCORDANT[group]] = self._discordant / self._kept
        membership[roster.design_row, _CONCORDANT[group]] = 1 - self._discordant / self._kept
        replicated = np.reshape(self._replicated, (-1, roster.survivors))
        in_design_order = np.argsort(roster.design_row[: roster.survivors])
        return Chain(draws, membership, replicated[:, in_design_order], statistics)

    def _estimands(self) -> dict[str, Floats]:
        layout = self._layout
        difference, ratio = self._effects.T.copy()
        found = {"ldiff": difference, "rom": ratio}
        if layout.design.scale == "identity":
            found = {"diff": difference * layout.design.y_spread}
        indicator, discordant = np.eye(len(STRATA)), self._group_discordant
        counts = (self._group_sizes - discordant) @ indicator[_CONCORDANT]
        counts += discordant @ indicator[_DISCORDANT]
        for stratum, share in zip(STRATA, counts.T / counts.sum(axis=1), strict=True):
            if stratum == "00" or stratum in layout.blocks:
                found[f"pi_{stratum}"] = share.copy()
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
