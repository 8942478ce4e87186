"""Draws of parameters and data from the shared model, written apart from the sampler's code."""

from dataclasses import dataclass, replace

import numpy as np
from sampler.joint import HALF_CAUCHY, PRIORS
from scipy.special import expit

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.model.regressions import list_regressions
from crxo_sace.estimators.bayes.shared.mixed import Parameters
from crxo_sace.stats.design import Design


@dataclass(frozen=True)
class Case:
    model: Model
    scale: str = "log"
    censored: bool = False


def _model(variant, **priors):
    return Model(protected="shared", gap_sd=0, variant=variant, priors=PRIORS | priors)


CASES = {
    "continuous": Case(_model("1")),
    "censored": Case(_model("A", variances=HALF_CAUCHY), censored=True),
    "binary": Case(_model("A"), "binary"),
    "binary_variant_4": Case(_model("4", variances=HALF_CAUCHY), "binary"),
}


@dataclass(frozen=True)
class Joint:
    design: Design
    parameters: dict[str, Parameters]  # by regression
    errors: np.ndarray  # control, active
    y: np.ndarray  # before censoring


def draw_variance(rng, prior):
    while True:
        if prior.family == "half_cauchy":
            variance = (prior.scale * rng.standard_cauchy()) ** 2
        else:
            variance = prior.rate / rng.gamma(prior.shape)
        if prior.lower < variance < prior.upper:
            return variance


def draw_parameters(rng, design, regression):
    prior = regression.coefficient_prior
    coefficients = rng.normal(0, prior.variance**0.5, len(design.outcome_terms))
    coefficients[0] += prior.intercept_mean
    variances = np.array([draw_variance(rng, each) for each in regression.effect_priors.values()])
    effects, by_cell = [np.zeros(0), np.zeros(0)], np.zeros(design.cells)
    for level, unit in enumerate([design.cell_cluster, np.arange(design.cells)][: variances.size]):
        effects[level] = rng.normal(0, variances[level] ** 0.5, unit[-1] + 1)
        by_cell += effects[level][unit]
    return Parameters(coefficients, *effects, by_cell, variances)


def predictor(design, parameters, treated=None):
    """For each patient, on their own arm or on the one that is given."""
    if treated is not None:
        design = replace(design, cell_treated=np.full(design.cells, treated))
    return design.outcome_matrix @ parameters.coefficients + parameters.by_cell[design.cell]


def draw_joint(rng, empty, case):
    design = replace(empty, scale=case.scale)
    regressions = list_regressions(design, case.model)
    parameters = {each.name: draw_parameters(rng, design, each) for each in regressions}
    survived = rng.random(design.patients) < expit(predictor(design, parameters["s"]))
    mean, errors = predictor(design, parameters["11"]), np.zeros(0)
    if case.scale == "binary":
        y = (rng.random(design.patients) < expit(mean)).astype(float)
    else:
        errors = np.array([draw_variance(rng, regressions[0].error_prior) for _ in range(2)])
        y = rng.normal(mean, np.sqrt(errors)[design.treated.astype(int)])
    limit = rng.normal(2, 2, y.size) if case.censored else np.inf
    observed = {"y": survived * np.minimum(y, limit), "censored": survived & (y > limit)}
    return Joint(replace(design, survived=survived, **observed), parameters, errors, y)


def true_quantities(joint, model):
    """Under the names that a chain gives them. The empty trial's variables are standardised."""
    design, found = joint.design, {}
    for regression in list_regressions(design, model):
        name, own = regression.name, joint.parameters[regression.name]
        terms = (f"coef_{name}[{term}]" for term in design.outcome_terms)
        found |= zip(terms, own.coefficients, strict=True)
        levels = (f"var_{level}_{name}" for level in regression.effect_priors)
        found |= zip(levels, own.variances, strict=True)
    found |= zip(("var_error_control", "var_error_active"), joint.errors, strict=False)

    always = expit(predictor(design, joint.parameters["s"], False))
    by_arm = np.array([predictor(design, joint.parameters["11"], arm) for arm in (False, True)])
    if design.scale == "binary":
        control, active = expit(by_arm) @ always / always.sum()
        odds_ratio = active * (1 - control) / (control * (1 - active))
        return found | {"diff": active - control, "rom": active / control, "odds_ratio": odds_ratio}
    control, active = np.exp(by_arm + joint.errors[:, None] / 2) @ always / always.sum()
    ldiff = (by_arm[1] - by_arm[0]) @ always / always.sum()
    return found | {"ldiff": ldiff, "rom": active / control, "diff": active - control}
