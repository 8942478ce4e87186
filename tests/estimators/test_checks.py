from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.checks.outcome_shape import check_outcome_shape
from crxo_sace.estimators.bayes.checks.survival import check_survival
from crxo_sace.estimators.bayes.fitted import summarise_fit
from crxo_sace.pipeline.plan import plan_fits
from crxo_sace.stats.design import build_design
from crxo_sace.stats.survival import ObservedBenefit, observed_benefit


@pytest.mark.parametrize(
    ("observed", "implied", "harmed_share", "status", "words"),
    [
        (0.05, 0.05, 0, "pass", "agree"),
        (-0.005, 0.004, 0, "pass", "agree"),
        (-0.016, 0.002, 0, "warn", "lean against monotonicity"),
        (-0.03, 0.001, 0, "fail", "contradict monotonicity"),
        (0.01, 0.033, 0, "warn", "outside that interval"),
        (-0.009, 0.063, 0, "fail", "conflict"),
        (0.10, 0.02, 0, "fail", "conflict"),
        (-0.05, -0.05, 1, "pass", "agree"),
        (0.05, -0.001, 1, "fail", "contradict a harmed share of 1"),
        (0.05, 0.0, 0.5, "fail", "contradict"),
        (-0.05, 0.0, 0.5, "fail", "contradict"),
        (0.015, 0.0, 0.5, "pass", "agree"),
    ],
)
def test_survival_status(observed, implied, harmed_share, status, words):
    shares = 0.1 + np.random.default_rng(0).normal(0, 0.003, (2, 500))
    draws = {"pi_10": shares + implied, "pi_01": np.full_like(shares, 0.1)}
    check = check_survival(
        ObservedBenefit(observed, 0.01, 50), draws, Model(harmed_share=harmed_share)
    )
    assert check.status == status
    assert words in check.message
    assert check.model.estimate == pytest.approx(implied, abs=1e-3)


@pytest.mark.parametrize(("observed", "status"), [(0.06, "fail"), (0.01, "pass")])
def test_a_stratum_that_diffuse_priors_emptied_is_not_blamed_on_the_outcome(observed, status):
    benefit, draws = ObservedBenefit(observed, 0.01, 50), {"pi_10": np.zeros((2, 100))}
    paper, weak = (
        check_survival(benefit, draws, Model(priors={"preset": name})) for name in ("paper", "weak")
    )
    assert paper.status == weak.status == status
    assert "Diffuse priors" in paper.message
    assert "`model.priors.preset: weak`" in paper.message
    assert "shape" not in paper.message
    assert "priors" not in weak.message


def test_the_observed_interval_allows_for_clustering(small_trial):
    """Cluster-period effects are strong here, so an interval that ignores them misses often."""
    noise = {"bpc": 0.05, "wpc": 0.3, "variance_of": "logit"}
    misses, naive_misses = 0, 0
    for seed in range(200):
        trial = small_trial(seed, clusters=12, w={"intercept": -30}, strata_noise=noise)
        design = build_design(trial.cohort)
        interval = observed_benefit(design).interval(0.95)
        misses += not interval.lower <= 0 <= interval.upper
        matrix = np.column_stack([design.baseline_matrix, design.treated])
        naive_misses += sm.OLS(design.survived * 1.0, matrix).fit().pvalues[-1] < 0.05
    assert 1 <= misses <= 10 + 3 * np.sqrt(200 * 0.05 * 0.95) < naive_misses


def test_the_observed_benefit_estimates_the_protected_share(small_trial):
    trial = small_trial(clusters=200)
    benefit = observed_benefit(build_design(trial.cohort))
    assert benefit.standard_error < 0.01
    assert benefit.estimate == pytest.approx(trial.truth["pi_10"], abs=4 * benefit.standard_error)


def test_a_trial_without_deaths_shows_no_benefit_yet_some_doubt(small_trial):
    cohort = small_trial().cohort
    interval = observed_benefit(build_design(cohort.take(cohort.survived))).interval(0.95)
    assert interval.estimate == pytest.approx(0, abs=1e-9)
    assert interval.lower < -0.005 < 0.005 < interval.upper


def shape_check(cohort, spoil_active, seed=0, replicates=120):
    """Against a model that is known to be standard normal."""
    design, rng = build_design(cohort), np.random.default_rng(seed)
    y = rng.normal(size=design.patients)
    design = replace(design, y=np.where(design.treated, spoil_active(y), y))
    replicated = rng.normal(size=(replicates, design.survived.sum()))
    return check_outcome_shape(design, replicated)


@pytest.mark.parametrize(
    ("spoil", "feature", "status"),
    [
        (lambda y: np.exp(y / 3), "skew", "fail"),
        (lambda y: -np.exp(y / 3), "skew", "fail"),
        (lambda y: y * np.abs(y), "tails", "fail"),
        (np.tanh, "tails", "fail"),
        (lambda y: 0.8 * y, "spread", "fail"),
        (lambda y: 1.25 * y, "spread", "fail"),
        (lambda y: np.round(4 * y) / 4, "heaping", "warn"),
        (lambda y: np.where(np.abs(y) < 0.4, 0, y), "heaping", "fail"),
    ],
)
def test_each_misfit_is_found_in_its_own_arm(small_trial, spoil, feature, status):
    check = shape_check(small_trial(clusters=50).cohort, spoil)
    assert check.status == check.arms["active"].statistics[feature].status == status
    assert {each.status for each in check.arms["control"].statistics.values()} == {"pass"}
    assert ("between the arms" if feature == "spread" else "active arm") in check.message


def test_unequal_spread_points_to_weighting_and_not_to_the_mixture(small_trial):
    check = shape_check(small_trial(clusters=50).cohort, lambda y: 0.8 * y)
    assert check.arms["active"].statistics["spread"].observed == pytest.approx(0.8, abs=0.07)
    assert "weighting" in check.message
    assert "mixture" not in check.message


def test_a_few_wild_replicated_outcomes_do_not_hide_a_misfit(small_trial):
    design, rng = build_design(small_trial(clusters=50).cohort), np.random.default_rng(0)
    design = replace(design, y=rng.gamma(4, size=design.patients))
    replicated = rng.normal(size=(120, design.survived.sum()))
    replicated[:, np.argmax(design.treated[design.survived])] *= 50
    check = check_outcome_shape(design, replicated)
    assert check.arms["active"].statistics["skew"].status == "fail"


def test_the_true_shape_rarely_fails(small_trial):
    cohort = small_trial().cohort
    statuses = [shape_check(cohort, lambda y: y, seed).status for seed in range(100)]
    assert statuses.count("fail") <= 5
    assert statuses.count("pass") >= 85


def test_the_histogram_counts_everyone_on_fixed_edges(small_trial):
    check = shape_check(small_trial().cohort, lambda y: y**5)
    histogram = check.arms["active"].histogram
    assert sum(histogram.observed) == pytest.approx(1)
    np.testing.assert_array_equal(histogram.edges, check.arms["control"].histogram.edges)


def test_a_shape_that_cannot_be_judged_does_not_pass(small_trial):
    few_draws = shape_check(small_trial().cohort, lambda y: y, replicates=5)
    few_patients = shape_check(small_trial(sizes={"smallest": 2, "largest": 3}).cohort, np.abs)
    assert few_draws.status == few_patients.status == "warn"
    assert few_patients.arms == {"active": None, "control": None}


@pytest.fixture
def fitted_checks(configure):
    def statuses(cohort, **model):
        mcmc = {"chains": 1, "iterations": 700, "burn_in": 300}
        fit, design = plan_fits(configure(model=model, mcmc=mcmc))[0], build_design(cohort)
        chain = Chains(cohort).one(fit, 1)
        checks = summarise_fit(fit, [chain], design).checks
        return checks.survival.status, checks.outcome_shape.status

    return statuses


def test_the_reference_trial_passes_until_its_arms_are_swapped(reference_cohort, fitted_checks):
    swapped = replace(reference_cohort, treated=~reference_cohort.treated)
    assert fitted_checks(reference_cohort) == ("pass", "pass")
    assert fitted_checks(swapped)[0] == "fail"
    assert fitted_checks(swapped, harmed_share=1) == ("pass", "pass")


def test_a_fitted_model_fails_when_the_active_arm_has_less_spread(small_trial, fitted_checks):
    cohort = small_trial(clusters=40, w={"intercept": -30}).cohort
    narrowed = np.where(cohort.treated, cohort.outcome**0.75, cohort.outcome)
    assert fitted_checks(replace(cohort, outcome=narrowed))[1] == "fail"


def test_skewed_errors_fail_the_normal_model_and_not_the_mixture(small_trial, fitted_checks):
    cohort = small_trial(clusters=40, always_noise={"skewness": 1.0}).cohort
    assert fitted_checks(cohort)[1] == "fail"
    assert fitted_checks(cohort, errors="mixture")[1] != "fail"
