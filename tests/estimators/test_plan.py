import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from crxo_sace.data.cohort import Covariate
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.survivor_lmm import SurvivorModel
from crxo_sace.pipeline.plan import plan_fits, seed_record
from crxo_sace.stats.design import build_design
from crxo_sace.stats.dummy_trials import dummy_trial

EVERYTHING = ["errors", "monotonicity", "priors", "variants", "placebo"]


def test_the_default_plan_adds_the_other_error_model(configure):
    assert [fit.model.errors for fit in plan_fits(configure())] == ["normal", "mixture"]
    mixture_first = plan_fits(configure(model={"errors": "mixture"}))
    assert [fit.model.errors for fit in mixture_first] == ["mixture", "normal"]
    assert [fit.name for fit in plan_fits(configure(sensitivity=[]))] == ["primary"]


def test_each_fit_is_planned_once_and_changes_one_setting(configure):
    config = configure(
        sensitivity=EVERYTHING,
        model={"variant": 3, "harmed_share": 0.2},
        monotonicity={"harmed_shares": [1, 0.2, 1e-5, 0, 1.0]},
        placebo={"replicates": 2},
    )
    fits = {fit.name: fit for fit in plan_fits(config)}
    assert list(fits) == [
        *("primary", "errors", "harmed_0p0", "harmed_1em05", "harmed_1p0", "priors", "preset"),
        *("variant_1", "variant_2", "variant_4", "variant_a"),
        *(f"placebo_00{n}_{errors}" for n in (1, 2) for errors in ("normal", "mixture")),
    ]
    assert all(re.fullmatch("[a-z0-9_]+", name) for name in fits)
    for fit in list(fits.values())[1:11]:
        assert sum(value != getattr(config.model, key) for key, value in fit.model) == 1


def test_the_priors_fit_switches_every_variance_and_keeps_its_settings(configure):
    priors = {"variances": {"scale": 2.5}, "variance_of": {"var_cluster_z": {"upper": 9}}}
    other = plan_fits(configure(sensitivity=["priors"], model={"priors": priors}))[1].model.priors
    own = other.variance_of["var_cluster_z"]
    assert (other.variances.family, other.variances.scale) == ("half_cauchy", 2.5)
    assert (own.family, own.upper) == ("half_cauchy", 9)


@pytest.mark.parametrize(("own", "other"), [("paper", "weak"), ("weak", "paper")])
def test_the_priors_analysis_ends_with_the_other_preset(configure, own, other):
    fits = plan_fits(configure(sensitivity=["priors"], model={"priors": {"preset": own}}))
    assert [fit.name for fit in fits] == ["primary", "priors", "preset"]
    assert fits[2].model == configure(model={"priors": {"preset": other}}).model


def test_adding_jobs_changes_no_other_job(configure):
    few = configure()
    many = configure(sensitivity=EVERYTHING[::-1], mcmc={"chains": 6}, title="Another")
    assert {fit.fingerprint for fit in plan_fits(few)} < {f.fingerprint for f in plan_fits(many)}
    streams = seed_record(many)
    assert all(streams[name] == stream for name, stream in seed_record(few).items())
    assert len({tuple(stream["spawn_key"]) for stream in streams.values()}) == len(streams)


def test_planning_imports_nothing_heavy():
    code = "import sys, crxo_sace.pipeline.plan, crxo_sace.pipeline.stages; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy", "numba", "statsmodels", "xarray"} & set(modules)


@pytest.mark.parametrize("periods", [2, 3])
@pytest.mark.parametrize("arm", ["control", "active"])
def test_a_dummy_trial_is_a_balanced_crossover_within_one_arm(small_trial, arm, periods):
    cohort = small_trial(periods=periods).cohort
    real = cohort.take(cohort.treated == (arm == "active"))
    dummy = dummy_trial(cohort, arm, 0, 1)
    np.testing.assert_array_equal(np.sort(dummy.outcome), np.sort(real.outcome))
    assert len(dummy.cluster_labels) == 4 * periods

    design = build_design(dummy)
    np.testing.assert_array_equal(design.treated, dummy.treated[design.cohort_row])
    arms, sizes = design.cell_treated.reshape(-1, 2), np.bincount(design.cell).reshape(-1, 2)
    assert (arms.sum(axis=1) == 1).all()
    assert arms[:, 0].mean() == 0.5
    assert np.abs(sizes[:, 0] - sizes[:, 1]).max() <= 1


def test_dummy_effects_centre_on_zero_though_the_real_treatment_works(small_trial):
    trial = small_trial()
    assert trial.truth["ldiff"] < -1
    effects = []
    for replicate in range(100):
        dummy = dummy_trial(trial.cohort, "control", 0, replicate)
        model = SurvivorModel(build_design(dummy))
        survival = dummy.survived[dummy.treated].mean() - dummy.survived[~dummy.treated].mean()
        effects.append([model.contrasts(model.fit.coefficients, np.ones(8))[0], survival])
    assert (np.abs(np.mean(effects, axis=0)) < 4 * np.std(effects, axis=0) / 10).all()


def test_a_category_too_rare_for_both_dummy_arms_is_left_out(small_trial):
    cohort = small_trial().cohort
    rare = np.arange(cohort.cluster.size) == np.argmax(cohort.survived & ~cohort.treated)
    covariates = (Covariate("ward", ("a", "b")), *cohort.covariates)
    cohort = replace(cohort, x=np.column_stack([rare, cohort.x]), covariates=covariates)
    dummy = dummy_trial(cohort, "control", 0, 1)
    assert dummy.covariate_columns == ("x1", "x2", "x3")
    assert set(dummy.x[:, 0]) <= set(cohort.x[:, 1])


def test_an_arm_too_small_for_a_dummy_trial_is_refused(small_trial):
    cohort = small_trial().cohort
    cohort = cohort.take(cohort.treated | (cohort.cluster == 0))
    with pytest.raises(EstimatorError, match="too few survivors"):
        dummy_trial(cohort, "control", 0, 1)
