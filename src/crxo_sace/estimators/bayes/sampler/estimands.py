"""The treatment effect and the strata's shares, from draws of the parameters and memberships."""

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.estimators.bayes.kernels.effect import always_survivor_sums
from crxo_sace.estimators.bayes.records import STRATA
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.roster import CONCORDANT_STRATA, DISCORDANT_STRATA

# Jeffreys' prior: that no patient of the trial is in a stratum does not show that nobody could be.
_PRIOR_PATIENTS = 0.5
_STARTS = 2**16


def bootstrap_weights(rng: np.random.Generator, cluster: Ints) -> Floats:
    """Bayesian bootstrap: Dirichlet weights on the clusters, and on the patients within each."""
    within = rng.standard_exponential(cluster.size)
    sizes, totals = np.bincount(cluster), np.bincount(cluster, within)
    return within * (rng.standard_exponential(sizes.size) * sizes / totals)[cluster]


class Estimands:
    def __init__(self, rng: np.random.Generator, layout: Layout) -> None:
        self._rng, self._layout, roster = rng, layout, layout.roster
        # A stretch of these from a random start is as good as fresh ones, and costs nothing.
        self._exponentials = rng.standard_exponential(_STARTS + roster.survivors)
        # The roster keeps together those of one group and one cluster.
        key = roster.group * layout.design.clusters + roster.cluster
        self._firsts = np.unique(key, return_index=True)[1]

    def of(self, positions: Floats, discordant: Bools) -> tuple[dict[str, Floats], ...]:
        """The paper's quantities, and those that it does not have. Arrays have a row by draw."""
        layout, design, roster = self._layout, self._layout.design, self._layout.roster
        weights = np.ones((1, roster.size))
        counts = weighted = self._strata_sizes(weights, discordant)
        if layout.model.standardise == "population":
            weights = np.array([bootstrap_weights(self._rng, roster.cluster) for _ in positions])
            weighted = self._strata_sizes(weights, weights * discordant)
        paper = self._shares(weighted.sum(axis=1), "pi_{}")
        supplements = self._shares(self._bootstrap(counts), "pi_{}_population")

        fixed, effects = self._predictors(positions)
        starts = self._rng.integers(_STARTS, size=len(positions))
        size, of_logs, of_means, size_in_arm, of_errors = always_survivor_sums(
            roster.patients, fixed, effects, discordant, weights, self._exponentials, starts
        ).T
        difference = (of_logs[1] - of_logs[0]) / size[0]
        if design.scale != "log":
            return {"diff": difference * design.y_spread} | paper, supplements

        # Duan's (1983) smearing: a mean is e^predictor times the mean of e^error, here from each
        # arm's own residuals. Those follow the parameters, and so undo the parameters' uncertainty.
        # A Bayesian bootstrap of the always-survivors puts it back.
        survivors = np.bincount(design.cell, design.survived)
        of_effects = np.exp(effects + design.y_centre) @ survivors / survivors.sum()
        control, active = of_means / size * of_effects * of_errors / size_in_arm
        return (
            {"ldiff": difference, "rom": of_means[1] / of_means[0]} | paper,
            supplements | {"rom_residual": active / control, "diff": active - control},
        )

    def _predictors(self, positions: Floats) -> tuple[Floats, Floats]:
        """The always-survivors' rows without effects, under each arm; and each cell's effects."""
        design, block = self._layout.design, self._layout.blocks["11"]
        ends = np.cumsum([1 + len(design.x), len(design.period_labels) - 1])
        control, periods, treatment = np.hsplit(positions[:, block.coefficients], ends)
        by_arm = np.stack([control, control + treatment], axis=1)
        by_period = np.pad(periods, [(0, 0), (1, 0)])[:, None, design.cell_period]
        fixed = np.concatenate([by_arm[..., :1] + by_period, *[by_arm[..., 1:]] * 2], axis=2)
        effects = positions[:, block.effects["cluster"].places[design.cell_cluster]]
        if "cluster_period" in block.effects:
            effects += positions[:, block.effects["cluster_period"].places]
        return np.ascontiguousarray(fixed), np.ascontiguousarray(effects)

    def _strata_sizes(self, weights: Floats, if_discordant: Floats | Bools) -> Floats:
        """By draw, cluster and stratum."""
        roster, firsts = self._layout.roster, self._firsts
        cluster, group = roster.cluster[firsts], roster.group[firsts]
        # By draw, group and cluster; then each group's patients go to its two strata.
        found, total = np.zeros((2, len(if_discordant), 4, self._layout.design.clusters))
        found[:, group, cluster] = np.add.reduceat(if_discordant, firsts, axis=1)
        total[:, group, cluster] = np.add.reduceat(weights, firsts, axis=1)
        stratum = np.eye(len(STRATA))
        sizes = (
            found.mT @ stratum[DISCORDANT_STRATA] + (total - found).mT @ stratum[CONCORDANT_STRATA]
        )
        return np.asarray(sizes)

    def _bootstrap(self, counts: Floats) -> Floats:
        """As `bootstrap_weights`, by stratum. A total of exponential weights is one gamma draw."""
        prior = np.isin(STRATA, self._layout.strata) * _PRIOR_PATIENTS / counts.shape[1]
        within = self._rng.standard_gamma(counts + prior)
        between = self._rng.standard_exponential(counts.shape[:2]) * counts.sum(axis=2)
        return np.asarray(np.einsum("dc,dcs->ds", between / within.sum(axis=2), within))

    def _shares(self, totals: Floats, name: str) -> dict[str, Floats]:
        shares = dict(zip(STRATA, totals.T / totals.sum(axis=1), strict=True))
        return {name.format(stratum): shares[stratum] for stratum in self._layout.strata}
