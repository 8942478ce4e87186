"""Draws of parameters, strata and data from the model, written apart from the sampler's code."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.sampler.layout import Layout, build_layout
from crxo_sace.estimators.bayes.sampler.state import Mixture, State
from crxo_sace.stats.design import Design

# Proper priors, with limits that cut off enough mass for a mistake in them to show.
# The protected and harmed strata have limits of their own, so no floor follows the data.
PRIORS = {
    "variance_of": {"var_error_10": {"lower": 0.15}, "var_error_01": {"lower": 0.15}},
    "coefficients": {"intercept_mean": 0.4, "variance": 0.8},
    "variances": {"shape": 2.5, "rate": 1.0, "lower": 0.15, "upper": 1.5},
    "mixture": {"components": 3, "concentration": 2.0, "shape": 3.0, "rate": 1.0},
}
HALF_CAUCHY = {"family": "half_cauchy", "scale": 0.6, "lower": 0.02, "upper": 3.0}
MODELS = {
    **{f"variant_{name}": Model(variant=name, priors=PRIORS) for name in "1234A"},
    "mixture": Model(errors="mixture", priors=PRIORS),
    "harmed": Model(harmed_share=0.3, priors=PRIORS),
    "half_cauchy": Model(
        priors={
            "coefficients": {"intercept_mean": 0.4, "variance": 1.5, "covariates_variance": 0.3},
            "variances": HALF_CAUCHY,
        }
    ),
}


class PriorDesign(Design):
    """A design whose mixture prior does not follow the data, so that data can follow the prior."""

    y_variance = 1.3


def empty_trial(clusters=3, periods=3, size=5, covariates=1):
    """Patients without outcomes. The first cluster misses the first period."""
    cluster, period = np.divmod(np.arange(1, clusters * periods), periods)
    cell = np.repeat(np.arange(cluster.size), size)
    return PriorDesign(
        x=np.random.default_rng(0).standard_normal((covariates, cell.size)),
        y=np.zeros(cell.size),
        survived=np.ones(cell.size, bool),
        censored=np.zeros(cell.size, bool),
        lacking=np.zeros(cell.size, bool),
        cell=cell,
        cohort_row=np.arange(cell.size),
        cell_cluster=cluster,
        cell_period=period,
        cell_treated=(cluster + period) % 2 == 1,
        x_centre=np.zeros(covariates),
        x_spread=np.ones(covariates),
        y_centre=0.0,
        y_spread=1.0,
        scale="log",
        covariate_columns=tuple(f"x{k}" for k in range(covariates)),
        period_labels=tuple(map(str, range(periods))),
    )


def predictors(layout, position):
    """Each regression's predictor for each patient of the design, from the design matrices."""
    design, found = layout.design, {}
    for name, block in layout.blocks.items():
        matrix = design.outcome_matrix if name == "11" else design.baseline_matrix
        by_cell = np.zeros(design.cells)
        if "cluster" in block.effects:
            by_cell += position[block.effects["cluster"].places][design.cell_cluster]
        if "cluster_period" in block.effects:
            by_cell[block.terms.cells] += position[block.effects["cluster_period"].places]
        found[name] = matrix @ position[block.coefficients] + by_cell[design.cell]
    return found


def prior_variance(rng, prior):
    while True:
        if prior.family == "half_cauchy":
            value = (prior.scale * rng.standard_cauchy()) ** 2
        else:
            value = prior.rate / rng.gamma(prior.shape)
        if (prior.lower or 0) < value < prior.upper:
            return value


def prior_state(rng, layout):
    position, variances = rng.standard_normal(layout.size), np.empty(len(layout.all_effects))
    for block in layout.blocks.values():
        prior = block.regression.coefficient_prior
        position[block.coefficients] *= np.sqrt(block.regression.term_variances)
        position[block.coefficients.start] += prior.intercept_mean
        if block.log_error is not None:
            position[block.log_error] = np.log(prior_variance(rng, block.regression.error_prior))
        for effects in block.effects.values():
            variances[effects.index] = prior_variance(rng, effects.prior)
            position[effects.places] *= np.sqrt(variances[effects.index])
    mixture = None
    if layout.model.errors == "mixture":
        prior, unit = layout.model.priors.mixture, layout.design.y_variance
        mixture = Mixture(
            rng.dirichlet([prior.concentration] * prior.components),
            rng.normal(0, np.sqrt(prior.mean_variance * unit), prior.components),
            prior.rate * unit / rng.gamma(prior.shape, size=prior.components),
        )
    return State(position, variances, np.zeros(layout.design.patients, bool), mixture)


@dataclass(frozen=True)
class JointDraw:
    """A state and data drawn given it. So the state is an exact draw from the data's posterior."""

    layout: Layout
    state: State


def draw_joint(rng, empty_layout):
    state, design = prior_state(rng, empty_layout), empty_layout.design
    mean, size = predictors(empty_layout, state.position), design.patients
    stratum = np.argmax(
        np.array([mean["z"], mean["w"], np.zeros(size)]) + rng.gumbel(size=(3, size)), axis=0
    )
    harmed = rng.random(size) < empty_layout.model.harmed_share
    members = {
        "11": stratum == 0,
        "10": (stratum == 1) & ~harmed & design.treated,
        "01": (stratum == 1) & harmed & ~design.treated,
    }
    y = np.zeros(size)
    for name, block in empty_layout.blocks.items():
        if block.log_error is not None:
            error = rng.normal(0, np.exp(state.position[block.log_error] / 2), size)
        elif name == "11":
            weights, means, variances = vars_of(state.mixture)
            label = rng.choice(weights.size, size, p=weights)
            error = rng.normal(means[label] - weights @ means, np.sqrt(variances[label]))
        else:
            continue
        y += members[name] * (mean[name] + error)
    design = replace(design, y=y, survived=np.any(list(members.values()), axis=0))
    layout = build_layout(design, empty_layout.model)
    state.discordant = (stratum == 1)[layout.roster.design_row]
    return JointDraw(layout, state)


def vars_of(mixture):
    return mixture.weights, mixture.means, mixture.variances


def always_survivor_density(layout, state, residual):
    if state.mixture is None:
        return stats.norm.logpdf(
            residual, 0, np.exp(state.position[layout.blocks["11"].log_error] / 2)
        )
    weights, means, variances = vars_of(state.mixture)
    parts = stats.norm.logpdf(residual[:, None], means - weights @ means, np.sqrt(variances))
    return np.logaddexp.reduce(parts + np.log(weights), axis=1)
