"""Whole analyses with the shared model: which trials and settings it takes."""

import numpy as np
import pytest
from shared_model.conftest import COLUMNS

from crxo_sace.config.load import parse_config
from crxo_sace.errors import InputError
from crxo_sace.pipeline.plan import plan_fits

BINARY = {"outcome": {"column": "home", "type": "binary", "event": 1, "no_event": 0}}
SHORTEST = {"chains": 1, "iterations": 50, "burn_in": 20}


@pytest.fixture(scope="module")
def few(patients):
    return patients.assign(home=(patients.stay < 7).astype(int))[:600]


def configured(columns=None, **keys):
    return parse_config({"data": "trial.csv", "columns": COLUMNS | (columns or {}), **keys})


def test_a_binary_outcome_takes_the_shared_model_and_no_useless_fit():
    config = configured(BINARY, sensitivity=["errors", "monotonicity"])
    assert config.model.protected == "shared"
    assert [fit.name for fit in plan_fits(config)] == ["primary"]
    assert configured().model.protected == "separate"


@pytest.mark.parametrize("setting", [{"errors": "mixture"}, {"harmed_share": 0.2}])
@pytest.mark.parametrize(("columns", "model"), [(BINARY, {}), ({}, {"protected": "shared"})])
def test_settings_of_the_paper_s_model_are_refused(columns, model, setting):
    with pytest.raises(InputError, match=f"shared model.*remove `{next(iter(setting))}"):
        configured(columns, model=model | setting)


@pytest.mark.parametrize("columns", [{}, BINARY], ids=["continuous", "binary"])
def test_each_sensitivity_analysis_runs_or_says_why_not(fit, few, columns):
    asked = ["errors", "monotonicity", "priors", "variants", "placebo"]
    keys = {"sensitivity": asked, "placebo": {"replicates": 2}, "mcmc": SHORTEST}
    summary = fit(few, columns, **keys).summary
    assert set(summary["sensitivity_left_out"]) == {"errors", "monotonicity"}
    assert all("shared model" in reason for reason in summary["sensitivity_left_out"].values())
    variants = {each["variant"]: each for each in summary["sensitivity"]["variants"]["fits"]}
    assert "var_cluster_period_s" in variants["A"]["posterior"]
    assert not {"var_cluster_s", "var_cluster_period_11"} & set(variants["4"]["posterior"])
    assert len(summary["sensitivity"]["priors"]["fits"]) > 1
    assert summary["sensitivity"]["placebo"]["replicates"] == 2


def test_a_parallel_trial_has_one_level_of_random_effects(fit, few):
    summary = fit(few[few.period == 0], {"period": None}, mcmc=SHORTEST).summary
    assert "var_cluster_11" in summary["posterior"]
    assert "var_cluster_period_11" not in summary["posterior"]


def test_swapped_arms_fail_the_check_of_monotonicity(fit, few):
    summary = fit(few.assign(treated=1 - few.treated), mcmc=SHORTEST).summary
    assert summary["checks"]["survival"]["status"] == "fail"
    assert summary["posterior"]["pi_10"]["upper"] == 0


def test_an_arm_without_events_is_left_to_the_other_estimators(fit, few):
    frame = few.assign(home=few.home * few.treated)
    summary = fit(frame, BINARY, estimators=["bayes", "weighting"], mcmc=SHORTEST).summary
    assert "control arm has the same outcome" in summary["left_out"]["bayes"]


def test_a_seed_fixes_the_draws_whatever_the_rows_order(fit, few):
    first, second = (fit(frame, mcmc=SHORTEST).draws for frame in (few, few[::-1]))
    assert all(np.array_equal(first[name], second[name]) for name in first)
