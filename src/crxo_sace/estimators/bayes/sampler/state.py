"""What a chain carries from one iteration to the next, and where it starts."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.config.priors import VariancePrior
from crxo_sace.estimators.bayes.kernels.patients import Patients
from crxo_sace.estimators.bayes.kernels.posterior import PredictorMap, log_likelihood
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler.layout import Layout

_EMPTY = np.empty((0, 0))


@dataclass(frozen=True)
class Mixture:
    """The always-survivors' error. Its mean is taken off, so that the intercept is a mean."""

    weights: Floats
    means: Floats
    variances: Floats

    @cached_property
    def mean(self) -> float:
        return float(self.weights @ self.means)

    @cached_property
    def variance(self) -> float:
        return float(self.weights @ (self.variances + (self.means - self.mean) ** 2))

    @cached_property
    def components(self) -> Floats:
        """Weights, centred means and variances, as the kernels take them."""
        return np.array([self.weights, self.means - self.mean, self.variances])


@dataclass
class State:
    """The parameters and the memberships. Updates change it in place."""

    position: Floats  # see Layout
    variances: Floats  # of Layout.all_effects
    discordant: Bools  # in the roster's order: protected or harmed. With survival, this gives G.
    mixture: Mixture | None


class Likelihood(NamedTuple):
    """The log likelihood at one position, with the strata summed out."""

    value: float
    gradient: Floats
    discordant_chance: Floats


def likelihood_data(
    layout: Layout, mixture: Mixture | None
) -> tuple[Patients, PredictorMap, Floats, float]:
    """All that the likelihood kernels need besides the position."""
    components = _EMPTY if mixture is None else mixture.components
    return (
        layout.roster.patients,
        layout.predictor_map,
        components,
        float(layout.model.harmed_share),
    )


def evaluate_likelihood(
    layout: Layout, position: Floats, mixture: Mixture | None, scores: Floats = _EMPTY
) -> Likelihood:
    return Likelihood(*log_likelihood(*likelihood_data(layout, mixture), position, scores))


def starting_state(rng: np.random.Generator, layout: Layout, start: StartingVariances) -> State:
    """The paper's start: no effects, variances within 50% of `start`, and coin-toss strata."""

    def dispersed(benchmark: float, prior: VariancePrior) -> float:
        low, high = prior.lower or 0.0, prior.upper
        centre = min(max(benchmark, low), high)
        return rng.uniform(max(centre / 2, low), min(centre * 1.5, high))

    position, variances = np.zeros(layout.size), np.empty(len(layout.all_effects))
    for place, prior in layout.error_priors:
        position[place] = np.log(dispersed(start.error, prior))
    for block in layout.blocks.values():
        benchmarks = {"cluster": start.cluster, "cluster_period": start.cluster_period}
        if not block.regression.is_outcome:
            benchmarks = {
                "cluster": start.strata_cluster,
                "cluster_period": start.strata_cluster_period,
            }
        for level, effects in block.effects.items():
            variances[effects.index] = dispersed(benchmarks[level], effects.prior)

    roster, harmed = layout.roster, layout.model.harmed_share
    possible = np.where(roster.survived == roster.treated, harmed < 1, harmed > 0)
    discordant = possible & (rng.random(roster.size) < 0.5)

    mixture = None
    if layout.model.errors == "mixture":
        count = layout.model.priors.mixture.components
        spread = np.sqrt(start.error / 2)
        mixture = Mixture(
            np.full(count, 1 / count),
            spread * np.linspace(-1, 1, count) * rng.uniform(0.5, 1.5),
            spread**2 * rng.uniform(0.5, 1.5, count),
        )
    return State(position, variances, discordant, mixture)
