"""Data drawn from the model at the chain's current parameters."""

import numpy as np
from scipy.special import expit, softmax

from crxo_sace.arrays import Bools, Floats
from crxo_sace.estimators.bayes.kernels import likelihood
from crxo_sace.estimators.bayes.kernels.patients import predict
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State


def replicate_outcomes(rng: np.random.Generator, layout: Layout, state: State) -> Floats:
    """A new stratum given survival, then a new outcome, for each survivor of the roster."""
    z, w, always, other = _predictors(layout, state, layout.roster.patients.survivor_chunks)
    harmed = layout.model.harmed_share
    with np.errstate(divide="ignore"):
        log_share = np.log(np.where(layout.roster.treated[: z.size], 1 - harmed, harmed))
    discordant = rng.random(z.size) < expit(w + log_share - z)
    return _draw_outcomes(rng, layout, state, np.where(discordant, other, always), discordant)


def replicate_trial(rng: np.random.Generator, layout: Layout, state: State) -> tuple[Bools, Floats]:
    """A new stratum, and so a new survival and outcome, for each patient of the roster."""
    z, w, always, other = _predictors(layout, state, len(layout.roster.patients.chunk_arm))
    chances, uniform = softmax([z, w, np.zeros(z.size)], axis=0), rng.random(z.size)
    always_survivor = uniform < chances[0]
    discordant = ~always_survivor & (uniform < chances[0] + chances[1])
    harmed = rng.random(z.size) < layout.model.harmed_share
    survived = always_survivor | (discordant & (harmed != layout.roster.treated))
    outcome = _draw_outcomes(rng, layout, state, np.where(discordant, other, always), discordant)
    return survived, outcome * survived


def _predictors(layout: Layout, state: State, chunks: int) -> list[Floats]:
    rows = layout.rows(state.position)
    wanted = likelihood.Z, likelihood.W, likelihood.ALWAYS, likelihood.DISCORDANT
    return [predict(layout.roster.patients, rows[row], chunks) for row in wanted]


def _draw_outcomes(
    rng: np.random.Generator, layout: Layout, state: State, mean: Floats, discordant: Bools
) -> Floats:
    rows, arm = layout.rows(state.position), layout.roster.treated[: mean.size].astype(int)
    spread = np.exp(rows[likelihood.ALWAYS_ERROR, arm] / 2)
    if state.mixture is not None:
        weights, means, variances = state.mixture.components
        label = rng.choice(weights.size, mean.size, p=weights)
        mean, spread = mean + means[label] * ~discordant, np.sqrt(variances[label])
    spread = np.where(discordant, np.exp(rows[likelihood.DISCORDANT_ERROR, arm] / 2), spread)
    return mean + spread * rng.standard_normal(mean.size)
