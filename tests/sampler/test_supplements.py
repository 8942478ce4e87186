"""The population shares, and the means from each arm's own residuals."""

from dataclasses import replace

import numpy as np
import pytest
from sampler.test_chain import run, simulate

from crxo_sace.config.fitting import Mcmc, Model
from crxo_sace.data.cohort import Covariate
from crxo_sace.estimators.bayes.fits import Fit
from crxo_sace.estimators.bayes.fitted import summarise_fit
from crxo_sace.estimators.bayes.notes import quantity_notes
from crxo_sace.stats.design import build_design

NONE_PROTECTED = {"w": {"intercept": -30}}


def fitted(cohort, **model):
    chain, design = run(cohort, 500, 200, **model), build_design(cohort)
    fit = summarise_fit(Fit("primary", "", Model(), Mcmc()), [chain], design)
    return fit, quantity_notes(fit.posterior, design)


def test_population_shares_follow_the_law_of_a_bootstrap_of_every_patient():
    draws = run(simulate().cohort, 1700, 200, standardise="population").draws
    for name in ("pi_11", "pi_10", "pi_00"):
        by_patient, by_count = draws[name], draws[f"{name}_population"]
        error = (by_patient - by_count).std() / np.sqrt(by_count.size)
        # Half a patient in each stratum moves a share of 1,000 patients by under 0.0005.
        assert abs(by_patient.mean() - by_count.mean()) < 4 * error + 0.0005
        assert by_count.std() == pytest.approx(by_patient.std(), rel=0.1)


def test_no_population_share_has_an_interval_of_no_width():
    cohort = simulate(**NONE_PROTECTED, z={"intercept": 30}).cohort
    fit, _ = fitted(cohort)
    assert fit.posterior["pi_00"].constant
    shares = [fit.posterior[f"pi_{name}_population"] for name in ("11", "10", "00")]
    assert sum(share.mean for share in shares) == pytest.approx(1)
    assert all(share.upper - share.lower > 1 / cohort.cluster.size for share in shares)
    convergence = fit.checks.convergence
    judged = {*convergence.flagged, convergence.rhat.quantity, convergence.ess.quantity}
    assert not judged & {"diff", "rom_residual", "pi_11_population", "pi_10_population"}


@pytest.mark.parametrize("spread", [0.7, 0.2], ids=["one law", "less spread on the active arm"])
def test_each_arms_residuals_give_its_mean(spread):
    """Log stays are normal about 2 under control and 1.8 on the active arm."""
    cohort = simulate(clusters=30, **NONE_PROTECTED, z={"intercept": 3}).cohort
    noise = np.random.default_rng(1).standard_normal(cohort.cluster.size)
    stay = np.exp(np.where(cohort.treated, 1.8 + spread * noise, 2 + 0.7 * noise))
    fit, notes = fitted(replace(cohort, outcome=np.where(cohort.survived, stay, np.nan)))

    active, control = np.exp(1.8 + spread**2 / 2), np.exp(2 + 0.7**2 / 2)
    ratio, difference = fit.posterior["rom_residual"], fit.posterior["diff"]
    assert abs(ratio.mean - active / control) < 3.5 * ratio.sd
    assert abs(difference.mean - (active - control)) < 3.5 * difference.sd
    # No less than the error of two plain means, and not much more for the clusters.
    arms = [stay[cohort.survived & (cohort.treated == arm)] for arm in (False, True)]
    assert 0.85 < difference.sd / np.sqrt(sum(each.var() / each.size for each in arms)) < 1.6
    assert ("rom" in notes) == (spread != 0.7)


def test_a_ratio_that_the_prior_sets_is_withheld_and_fails_a_check():
    """A category has one survivor in each arm, and the active arm's may well be protected."""
    cohort = simulate().cohort
    rare = np.zeros(cohort.cluster.size)
    for arm in (False, True):
        rare[np.argmax(cohort.survived & (cohort.treated == arm))] = 1
    rare[np.flatnonzero(~cohort.survived & ~cohort.treated)[:3]] = 1
    covariates = (*cohort.covariates, Covariate("hiv", ("no", "yes")))
    with_rare = replace(cohort, x=np.column_stack([cohort.x, rare]), covariates=covariates)
    fit, notes = fitted(with_rare, priors={"preset": "weak"})
    assert fit.checks.identification.status == "fail"
    assert "hiv" in fit.checks.identification.message
    for name in ("rom", "rom_residual", "diff"):
        assert set(fit.posterior[name].model_dump(mode="json").values()) == {None}
        assert "withheld" in notes[name]
    assert fitted(cohort)[0].checks.identification is None
