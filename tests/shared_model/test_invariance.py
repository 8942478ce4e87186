"""Each update leaves the joint law of the parameters and the data as it was.

Replicates are independent, so the mean change in any function of them has an exact standard error.
"""

import numpy as np
import pytest
from sampler.joint import empty_trial
from scipy.special import expit
from shared_model.joint import CASES, draw_joint, predictor

from crxo_sace.estimators.bayes.model.regressions import list_regressions
from crxo_sace.estimators.bayes.shared import linear, logistic

REPLICATES = 500
LARGEST_Z = 4.0  # of some 200 comparisons, chance takes one past this in one run of eighty


def features(parameters):
    coefficients, cluster, cell, by_cell, variances = parameters
    scaled = [each @ each / v for each, v in zip((cluster, cell), variances, strict=False)]
    products = [coefficients @ coefficients, by_cell.mean() * coefficients[0]]
    return [*coefficients, *np.log(variances), *scaled, *products]


def logistic_change(rng, joint, model, name, update):
    design = joint.design
    regression = next(each for each in list_regressions(design, model) if each.name == name)
    everyone = np.ones(design.patients, bool)
    chosen, event = (everyone, design.survived) if name == "s" else (design.survived, design.y > 0)
    sampler = logistic.LogisticRegression(rng, design, regression, chosen, event)
    # A poor approximation, so that the acceptance step has much to correct.
    sampler.approximation = sampler.expand_at(np.ones(chosen.sum()))
    sampler.move_to(joint.parameters[name])

    def measure():
        log_odds = predictor(design, sampler.parameters)[chosen]
        residual = event[chosen] - expit(log_odds)
        return [*features(sampler.parameters), residual @ log_odds, residual.sum() ** 2]

    before = measure()
    getattr(sampler, update)(rng)
    return np.subtract(measure(), before)


def linear_change(rng, joint, model):
    design = joint.design
    sampler = linear.LinearRegression(rng, design, list_regressions(design, model)[0])
    sampler.parameters, sampler.errors = joint.parameters["11"], joint.errors.copy()
    arms = [design.survived & (design.treated == treated) for treated in (False, True)]
    for own, arm in zip(arms, sampler.arms, strict=True):
        arm.complete(joint.y[own & design.censored])

    def measure():
        found, y = [*features(sampler.parameters), *np.log(sampler.errors)], design.y.copy()
        for own, arm, error in zip(arms, sampler.arms, sampler.errors, strict=True):
            y[own & design.censored] = arm.imputed
            residual = (y - predictor(design, sampler.parameters))[own]
            found += [residual @ residual / error, residual.sum() ** 2 / error, y[own].sum()]
        return found

    before = measure()
    sampler.update(rng)
    return np.subtract(measure(), before)


def largest_z(case, change, *arguments):
    rng, empty, case = np.random.default_rng(1), empty_trial(size=6), CASES[case]
    joints = (draw_joint(rng, empty, case) for _ in range(REPLICATES))
    changes = np.array([change(rng, joint, case.model, *arguments) for joint in joints])
    changes = changes[:, changes.any(axis=0)]
    assert changes.any(axis=1).mean() > 0.2, "the update hardly moved"
    return np.abs(changes.mean(axis=0) / changes.std(axis=0, ddof=1)).max() * REPLICATES**0.5


@pytest.mark.parametrize("case", ["continuous", "censored"])
def test_the_linear_regression_s_update(case):
    assert largest_z(case, linear_change) < LARGEST_Z


@pytest.mark.parametrize("update", ["polya_gamma_update", "metropolis_update"])
@pytest.mark.parametrize(("case", "regression"), [("binary", "11"), ("binary_variant_4", "s")])
def test_the_logistic_regression_s_updates(case, regression, update):
    assert largest_z(case, logistic_change, regression, update) < LARGEST_Z


def test_a_wrong_acceptance_ratio_is_found(monkeypatch):
    monkeypatch.setattr(logistic, "normal_log_likelihood", lambda products, parameters: 0.0)
    assert largest_z("binary", logistic_change, "11", "metropolis_update") > LARGEST_Z


def test_an_imputation_that_ignores_its_limit_is_found(monkeypatch):
    monkeypatch.setattr(linear, "log_ndtr", np.zeros_like)
    assert largest_z("censored", linear_change) > LARGEST_Z
