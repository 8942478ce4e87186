"""What a configuration's priors come to, once the preset and its overrides are laid together."""

import json
from dataclasses import replace

import numpy as np
import pytest

from crxo_sace.config.fitting import Model
from crxo_sace.config.priors import Priors, VariancePrior
from crxo_sace.estimators.bayes.model.error_floor import error_floor
from crxo_sace.estimators.bayes.model.regressions import list_regressions
from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.stats.design import build_design


def regressions(design, **priors):
    return {each.name: each for each in list_regressions(design, Model(priors=priors))}


def design_of(whole_days=False, **changes):
    scenario = paper_scenario(2, clusters=4, **changes)
    cohort = simulate_trial(scenario, np.random.default_rng(1)).cohort
    return build_design(replace(cohort, outcome=np.ceil(cohort.outcome)) if whole_days else cohort)


@pytest.mark.parametrize("preset", ["paper", "weak"])
@pytest.mark.parametrize(
    "written",
    [
        {},
        {"coefficients": {"variance": 1000}},
        {"coefficients_of": {"w": {"intercept_mean": 0}}},
        {"variances": {"lower": 0.01, "upper": 25}},
        {"variances": {"family": "half_cauchy"}, "variance_of": {"var_error_10": {"lower": 0}}},
        {"variance_of": {"var_cluster_z": {"shape": 0.001}}},
    ],
)
def test_priors_mean_the_same_after_a_round_trip(preset, written):
    priors = Priors(preset=preset, **written)
    assert Priors.model_validate_json(priors.model_dump_json()) == priors
    assert Model(priors=priors).priors == priors


def test_the_stored_priors_of_the_first_release_are_the_papers(checkout):
    summary = json.loads((checkout / "tests/workflow/stored/format_1/summary.json").read_text())
    assert Priors(**summary["settings"]["model"]["priors"]) == Priors() == Priors(preset="paper")


def test_single_priors_override_the_preset_even_with_the_papers_values():
    weak = Priors(preset="weak")
    one = Priors(preset="weak", coefficients_of={"w": {"variance": 1000}})
    assert one.of_coefficients("w") == Priors().coefficients != weak.of_coefficients("w")
    assert one.of_coefficients("10") == weak.of_coefficients("10")
    every = Priors(preset="weak", variances={"family": "inverse_gamma"})
    assert {every.variances, *every.variance_of.values()} == {VariancePrior()}


@pytest.mark.parametrize("priors", [{"preset": "weak"}, {"variances": {"family": "half_cauchy"}}])
@pytest.mark.parametrize("name", ["var_error_10", "var_cluster_z"])
def test_a_limit_on_one_variance_keeps_its_distribution(priors, name):
    before = Priors(**priors).of_variance(name)
    after = Priors(**priors, variance_of={name: {"lower": 0}}).of_variance(name)
    assert after == before.model_copy(update={"lower": 0})


def test_a_shape_and_a_rate_state_an_inverse_gamma():
    own = {"var_error_10": {"shape": 3, "rate": 2}}
    priors = Priors(variances={"family": "half_cauchy"}, variance_of=own)
    assert priors.of_variance("var_error_10") == VariancePrior(shape=3, rate=2)


@pytest.mark.parametrize("others", [{}, {"variance_of": {"var_error_10": {"upper": 9}}}])
@pytest.mark.parametrize("preset", ["paper", "weak"])
def test_only_its_own_lower_limit_lifts_the_floor_for_ties(preset, others):
    design = design_of(whole_days=True)
    floor = error_floor(design, Model())

    def lower(**priors):
        return regressions(design, preset=preset, **others | priors)["10"].error_prior.lower

    assert lower() == lower(variances={"lower": 0}) == lower(variances={"lower": 1e-4}) == floor
    assert lower(variances={"lower": 2 * floor}) == 2 * floor > 0.1
    assert lower(variance_of={"var_error_10": {"lower": 0}}) == 0


def test_the_weak_prior_of_a_predictor_does_not_widen_with_the_covariates():
    def spread(count, preset):
        design = design_of(covariates=[{"name": f"x{k}"} for k in range(count)], periods=3)
        variances = regressions(design, preset=preset)["w"].term_variances
        return np.mean(design.baseline_matrix**2 @ variances)

    assert spread(2, "weak") == pytest.approx(spread(20, "weak"))
    assert spread(20, "paper") > 5 * spread(2, "paper")
