"""The shared model's contrasts and shares, against potential outcomes that are known."""

import numpy as np
import pytest
from sampler.joint import empty_trial
from scipy import stats
from shared_model.joint import CASES, draw_joint, true_quantities

from crxo_sace.estimators.bayes.shared import estimands
from crxo_sace.estimators.bayes.shared.censoring import FEWEST_AT_RISK, Redistribution

CENSORED = {"outcome": {"column": "stay", "censored": {"column": "open", "code": 1}}}


def true_contrasts(patients):
    active, control = patients[patients.always][["if_active", "if_control"]].to_numpy().T
    return {
        "ldiff": np.log(active / control).mean(),
        "rom": active.mean() / control.mean(),
        "diff": active.mean() - control.mean(),
    }


def assert_near(posterior, truth):
    for name, value in truth.items():
        assert posterior[name]["mean"] == pytest.approx(value, abs=3 * posterior[name]["sd"]), name


def censored_at(patients, limit):
    is_open = (patients.stay > limit).astype(int)
    return patients.assign(stay=np.minimum(patients.stay, limit), open=is_open)


@pytest.fixture(scope="module")
def plain(fit, patients):
    return fit(patients)


def test_the_contrasts_are_the_always_survivors_whatever_the_errors_shape(plain, patients):
    posterior, truth = plain.summary["posterior"], true_contrasts(patients)
    assert_near(posterior, truth)
    assert set(plain.summary["checks"]) == {"convergence", "survival"}

    # The trial does tell these from the survivors' comparison and from normal errors.
    survivors = patients.dropna().groupby("treated").stay.apply(lambda stay: np.log(stay).mean())
    assert abs(survivors[1] - survivors[0] - truth["ldiff"]) > 4 * posterior["ldiff"]["sd"]
    slope = posterior["coef_11[treatment:x]"]["mean"]
    assert slope == pytest.approx(0.4, abs=0.06)


def test_a_ratio_of_means_follows_the_residuals_and_not_their_variance(fit, patients):
    """The arms' log outcomes have the same mean and variance, and opposite skew."""
    error = np.random.default_rng(2).exponential(0.8, len(patients)).clip(max=3)
    error -= error.mean()
    stay = np.exp(np.where(patients.treated, error, -error))
    posterior = fit(patients.assign(stay=stay)).summary["posterior"]
    assert_near(posterior, {"ldiff": 0, "rom": np.exp(error).mean() / np.exp(-error).mean()})
    assert posterior["rom"]["lower"] > 1  # the ratio that normal errors would give


def test_the_shares_have_their_sampling_error(plain, patients):
    posterior, control = plain.summary["posterior"], patients[patients.treated == 0]
    assert_near(posterior, {"pi_11": patients.always.mean()})
    assert 0.7 < posterior["pi_11_population"]["sd"] / control.survived.sem() < 1.5
    total = sum(plain.draws[f"pi_{stratum}"] for stratum in ("00", "10", "11"))
    assert total == pytest.approx(1)
    strata = plain.summary["baseline"]["strata"]
    share = strata["10"]["patients"] / len(patients)
    assert share == pytest.approx(posterior["pi_10"]["mean"], abs=0.01)


def test_the_gap_comes_from_its_prior_and_moves_only_the_contrasts(fit, plain, patients):
    draws = fit(patients, model={"gap_sd": 2}).draws
    changed = {name for name in draws if not np.array_equal(draws[name], plain.draws[name])}
    assert changed == {"ldiff", "rom", "diff"}

    x = patients.x[patients.always]
    exposure = np.mean(1 - stats.logistic.cdf(0.5 - 1.5 * x) / stats.logistic.cdf(2.5 - 1.5 * x))
    shift = draws["ldiff"] - plain.draws["ldiff"]
    gap = shift / (exposure * np.sqrt(draws["var_error_active"]))
    assert stats.kstest(gap.ravel(), stats.norm(0, 2).cdf).pvalue > 0.01
    assert np.log(draws["rom"] / plain.draws["rom"]) == pytest.approx(shift)


def test_a_difference_on_the_identity_scale_is_in_the_outcome_s_unit(fit, patients):
    """Days after the fifth, of which many have none."""
    beyond = patients.assign(
        **{name: (patients[name] - 5).clip(lower=0) for name in ("stay", "if_active", "if_control")}
    )
    always = beyond[beyond.always]
    summary = fit(beyond, {"outcome": {"column": "stay", "scale": "identity"}}).summary
    assert_near(summary["posterior"], {"diff": (always.if_active - always.if_control).mean()})


def test_censored_stays_are_completed_from_the_longer_ones(fit, patients):
    follow_up = np.random.default_rng(3).exponential(25, len(patients))
    summary = fit(censored_at(patients, follow_up), CENSORED).summary
    assert_near(summary["posterior"], true_contrasts(patients))
    assert summary["checks"]["censoring"]["status"] == "pass"


def test_a_tail_that_nobody_was_followed_into_gets_a_warning(fit, patients):
    summary = fit(censored_at(patients, 10), CENSORED | {"covariates": []}).summary
    assert summary["checks"]["censoring"]["status"] == "warn"


def test_completed_residuals_have_the_kaplan_meier_mean():
    rng = np.random.default_rng(4)
    residual, weight = rng.normal(size=200), rng.integers(1, 4, 200)
    censored = (rng.random(200) < 0.3) & (residual < np.sort(residual)[-FEWEST_AT_RISK])
    law = Redistribution(residual, censored, np.zeros(200), weight)
    completed = law.expected(np.exp(law.residual))

    sample = stats.CensoredData.right_censored(residual.repeat(weight), censored.repeat(weight))
    cdf = stats.ecdf(sample).cdf
    mean = np.exp(cdf.quantiles) @ np.diff(cdf.probabilities, prepend=0)
    assert np.average(completed, weights=weight) == pytest.approx(mean)
    assert completed[~censored] == pytest.approx(np.exp(residual[~censored]))


def test_a_binary_outcome_s_contrasts_are_of_the_marginal_risks():
    case = CASES["binary"]
    joint = draw_joint(np.random.default_rng(5), empty_trial(size=10), case)
    patients = estimands.Patients(joint.design)
    survival = patients.chances(joint.parameters["s"])
    always = estimands.always_survivors(patients, survival, np.ones(joint.design.patients))
    found = estimands.binary_contrasts(patients, always, joint.parameters["11"], gap=0)
    truth = true_quantities(joint, case.model)
    assert found == pytest.approx({key: truth[key] for key in found}, rel=1e-4)
    assert set(found) == {"diff", "rom", "odds_ratio"}


def test_the_bootstrap_s_weights_are_exponential():
    weights = estimands.bootstrapped(np.random.default_rng(6), np.full(20_001, 2.0))
    assert stats.kstest(weights, stats.expon(scale=2).cdf).pvalue > 0.01
