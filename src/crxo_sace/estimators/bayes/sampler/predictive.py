"""Outcomes drawn from the model at the chain's current parameters."""

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels.patients import ALWAYS_ERROR, DISCORDANT_ERROR, predict
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State


def replicate_outcomes(rng: np.random.Generator, layout: Layout, state: State) -> Floats:
    """A new stratum given survival, then a new outcome, for each survivor of the roster."""
    patients, rows = layout.roster.patients, layout.rows(state.position)
    z, w, always, other = (predict(patients, row, patients.survivor_chunks) for row in rows[:4])
    arm, harmed = layout.roster.treated[: z.size].astype(int), layout.model.harmed_share
    with np.errstate(divide="ignore"):
        discordant = rng.logistic(size=z.size) < w - z + np.log([harmed, 1 - harmed])[arm]

    spread = np.exp(rows[ALWAYS_ERROR, arm] / 2)
    if state.mixture is not None:
        weights, means, variances = state.mixture.components
        label = rng.choice(weights.size, z.size, p=weights)
        always, spread = always + means[label], np.sqrt(variances[label])
    spread = np.where(discordant, np.exp(rows[DISCORDANT_ERROR, arm] / 2), spread)
    return np.where(discordant, other, always) + spread * rng.standard_normal(z.size)
