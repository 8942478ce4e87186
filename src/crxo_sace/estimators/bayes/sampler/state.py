"""What a chain carries from one iteration to the next, and where it starts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.config.priors import VariancePrior
from crxo_sace.estimators.bayes.kernels.likelihood import NORMAL, log_likelihood
from crxo_sace.estimators.bayes.kernels.patients import Patients, PredictorMap
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler.layout import Layout


class Mixture:
    """The always-survivors' error. Its mean is taken off, so that the intercept is a mean."""

    def __init__(self, weights: Floats, means: Floats, variances: Floats) -> None:
        self.weights, self.means, self.variances = weights, means, variances
        self.mean = float(weights @ means)
        self.components = np.array([weights, means - self.mean, variances])  # for the kernels
        self.variance = float(weights @ (variances + self.components[1] ** 2))


@dataclass
class State:
    """The parameters and the memberships. Updates change it in place."""

    position: Floats  # see Layout
    variances: Floats  # of Layout.all_effects
    discordant: Bools  # in the roster's order: protected or harmed. With survival, this gives G.
    mixture: Mixture | None

    def moved(self, position: Floats, variances: Floats) -> "State":
        return State(position, variances, self.discordant, self.mixture)

    def copy(self) -> "State":
        position, variances = self.position.copy(), self.variances.copy()
        return State(position, variances, self.discordant.copy(), self.mixture)


class Likelihood(NamedTuple):
    """The log likelihood at one position, with the strata summed out."""

    value: float
    by_cell: Floats
    discordant_chance: Floats


def likelihood_data(layout: Layout, state: State) -> tuple[Patients, PredictorMap, Floats]:
    """All that the likelihood's kernel needs besides the position."""
    components = state.mixture.components if state.mixture else NORMAL
    return layout.roster.patients, layout.predictor_map, components


def gradient_data(layout: Layout, state: State) -> tuple[Patients, PredictorMap, Floats]:
    return layout.roster.single_precision, *likelihood_data(layout, state)[1:]


def evaluate_likelihood(layout: Layout, state: State) -> Likelihood:
    return Likelihood(*log_likelihood(*likelihood_data(layout, state), state.position))


def cluster_likelihoods(layout: Layout, state: State) -> Floats:
    by_cell = evaluate_likelihood(layout, state).by_cell
    return np.bincount(layout.design.cell_cluster, by_cell).astype(float)


def discordant_survivors(layout: Layout, state: State) -> int:
    return int(np.count_nonzero(state.discordant[: layout.roster.survivors]))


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
