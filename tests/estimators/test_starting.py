from dataclasses import astuple, replace

import numpy as np
import pytest

from crxo_sace.estimators.bayes.chains import Chains


def test_large_variances_are_recovered_under_the_right_names(small_trial):
    trial = small_trial(
        clusters=70,
        w={"intercept": -30},
        always_noise={"error_variance": 2.0, "bpc": 0.3, "wpc": 0.35},
        strata_noise={"bpc": 0.25, "wpc": 0.26, "variance_of": "logit"},
    )
    start, truth = Chains(trial.cohort).start, trial.truth
    # A variance from 60 groups has a relative error of about 0.2.
    assert start.cluster == pytest.approx(truth["var_cluster_11"], rel=0.6)
    assert start.cluster_period < start.cluster / 2
    assert start.strata_cluster == pytest.approx(truth["var_cluster_z"], rel=0.6)
    assert start.strata_cluster_period < start.strata_cluster / 2
    # The model leaves out the interactions with treatment, which add to its error.
    assert 1.8 < start.error < 2.6


def no_deaths(cohort):
    return cohort.take(cohort.survived)


def one_death(cohort):
    return cohort.take(cohort.survived | (np.cumsum(~cohort.survived) == 1))


def one_patient_a_cell(cohort):
    return cohort.take(np.unique(2 * cohort.cluster + cohort.period, return_index=True)[1])


def no_residual(cohort):
    return replace(cohort, outcome=np.exp(cohort.x[:, 0]))


def constant_within_cells(cohort):
    return replace(cohort, outcome=1.0 + cohort.cluster * (1 + cohort.period))


def death_decided_by_a_covariate(cohort):
    return replace(
        cohort, survived=cohort.x[:, 0] > 0, outcome=np.nan_to_num(cohort.outcome, nan=1)
    )


def huge_units(cohort):
    return replace(cohort, x=cohort.x * 1e12)


def two_clusters(cohort):
    return cohort.take(cohort.cluster < 2)


@pytest.mark.parametrize(
    "spoil",
    [
        *(no_deaths, one_death, one_patient_a_cell, no_residual, constant_within_cells),
        *(death_decided_by_a_covariate, huge_units, two_clusters),
    ],
)
@pytest.mark.filterwarnings("error")
def test_awkward_trials_get_usable_starts(small_trial, spoil):
    cohort = spoil(small_trial(always_noise={"bpc": 0, "wpc": 0}).cohort)
    start = Chains(cohort).start
    assert all(1e-6 <= variance <= 50 for variance in astuple(start))
    assert start == Chains(cohort).start
