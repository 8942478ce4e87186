"""The rule for what a report leads with, and the placebo analysis, on weighting's own results."""

from pathlib import Path

import numpy as np
import pytest
from weighting import trials
from weighting.trials import COLUMNS, draw, frame_of

import crxo_sace
from crxo_sace.config.load import parse_config
from crxo_sace.data.clean import clean_frame
from crxo_sace.pipeline.answer import choose_answer
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.results.summary import Summary

LONE_CLUSTER = {"clusters": 4, "sequences": [[1, 0], [0, 1], [0, 1], [0, 1]]}


def analysed(cohort, columns=COLUMNS, **settings):
    settings = {"estimators": ["weighting"]} | settings
    return crxo_sace.fit(frame_of(cohort), columns, **settings).summary


@pytest.fixture
def beside_the_model(checkout):
    """The answer when a stored Bayesian fit, which is primary, stands beside weighting."""
    stored = checkout / "tests" / "workflow" / "stored" / "format_1" / "summary.json"
    fields = Summary.model_validate_json(stored.read_text()).model_dump()

    def answer(cohort, model_status):
        for name, check in fields["checks"].items():
            check["status"] = model_status if name == "outcome_shape" else "pass"
        fields["settings"]["estimators"] = ["bayes", "weighting"]
        fields["weighting"] = trials.estimate(cohort).model_dump()
        summary = Summary.model_validate(fields | {"sensitivity": {}})
        return choose_answer(summary), summary

    return answer


@pytest.mark.parametrize("status", ["pass", "warn"])
def test_the_primary_analysis_leads_unless_it_fails(beside_the_model, status):
    answer, summary = beside_the_model(draw(), status)
    assert (answer.estimator, answer.is_primary) == ("bayes", True)
    assert answer.estimate == summary.posterior["ldiff"].mean


def test_weighting_leads_when_the_model_fails(beside_the_model):
    cohort = draw(benefit=1.5, gap=2)
    answer, summary = beside_the_model(cohort, "fail")
    assert (answer.estimator, answer.is_primary, answer.basis) == ("weighting", False, "estimate")
    assert (answer.lower, "outcome shape" in answer.reason) == (summary.weighting.ldiff.lower, True)
    grid = trials.estimate(cohort, gap=abs(answer.explaining_gap)).gap.grid
    step = grid[-1 if answer.explaining_gap > 0 else 0]
    assert step.estimate == pytest.approx(summary.posterior["ldiff"].mean)


def test_the_fallback_does_not_hide_a_failure_that_it_shares(beside_the_model):
    answer, summary = beside_the_model(draw(benefit=-1.5), "fail")
    steps = summary.weighting.harm
    assert (answer.basis, answer.is_primary) == ("harm_range", False)
    assert (answer.lower, answer.upper) == (
        min(s.lower for s in steps),
        max(s.upper for s in steps),
    )
    assert beside_the_model(draw(**LONE_CLUSTER), "fail")[0].estimator is None


@pytest.mark.parametrize(("status", "leader"), [("pass", "bayes"), ("warn", None)])
def test_the_model_does_not_stand_in_if_follow_up_is_too_short_for_it_too(
    beside_the_model, status, leader
):
    fields = beside_the_model(draw(), "pass")[1].model_dump()
    fields["settings"]["primary"] = "weighting"
    fields["weighting"]["checks"]["censoring"] = {"status": "fail", "message": ""}
    fields["checks"]["censoring"] = {"status": status, "message": ""}
    assert choose_answer(Summary.model_validate(fields)).estimator == leader


def test_outcomes_that_are_censored_on_one_day_are_not_called_a_ceiling():
    frame = frame_of(draw())
    frame = frame.assign(still_in=(frame["stay"] > 8) * 1, stay=frame["stay"].clip(upper=8))
    censored = {"column": "stay", "censored": {"column": "still_in", "code": 1}}
    for outcome, is_ceiling in (({"column": "stay"}, True), (censored, False)):
        config = parse_config({"data": "x", "columns": COLUMNS | {"outcome": outcome}}, Path(), "")
        flow = analysable_cohort(clean_frame(frame, config, None), config)[1]
        assert any("ceiling" in each for each in flow.warnings) == is_ceiling


def test_weighting_alone_is_the_primary_analysis():
    summary = analysed(draw(), weighting={"average": "cluster", "gap": 2})
    answer, found = summary["answer"], summary["weighting"]
    assert (answer["is_primary"], answer["upper"]) == (True, found["ldiff"]["upper"])
    assert (found["average"], found["gap"]["grid"][0]["gap"]) == ("cluster", -2)
    assert (summary["posterior"], summary["conclusion"]) == (None, "lower")


@pytest.mark.parametrize("benefit", [0.5, -3])
def test_no_estimate_holds_if_weighting_s_own_checks_fail(benefit):
    answer = analysed(draw(benefit=benefit, **LONE_CLUSTER))["answer"]
    assert [answer[key] for key in ("estimator", "estimate", "lower")] == [None] * 3
    assert "refits" in answer["reason"]


def test_no_estimate_holds_with_four_survivors_in_an_arm():
    cohort = draw()
    survivors = np.flatnonzero(cohort.survived & cohort.treated)
    dropped = np.delete(survivors, np.linspace(0, survivors.size - 1, 4, dtype=int))
    few = cohort.take(np.delete(np.arange(cohort.cluster.size), dropped))
    answer = analysed(few, COLUMNS | {"covariates": []})["answer"]
    assert (answer["estimator"], answer["basis"]) == (None, "none")
    assert "fewer than five survivors" in answer["reason"]


def test_a_confidential_summary_rounds_the_count_of_patients_in_periods_with_one_arm():
    cohort = draw(clusters=9, sequences=trials.STEPPED)
    settings = {"estimators": ["weighting", "bounds"], "bootstrap": {"replicates": 5}}
    exact, found = (analysed(cohort, confidential=each, **settings) for each in (False, True))
    left_out = exact["weighting"]["sample"]["patients_left_out"]
    assert found["weighting"]["sample"]["patients_left_out"] == 5 * round(left_out / 5) != left_out
    for summary, is_given in ((exact, True), (found, False)):
        texts = summary["weighting"]["notes"][0], summary["bounds"]["message"]
        assert [f"{left_out:,}" in text for text in texts] == [is_given] * 2


@pytest.mark.parametrize("sequences", [trials.CROSSOVER, trials.PARALLEL])
def test_placebo_reruns_of_weighting_find_no_effect_where_treatment_has_one(sequences):
    cohort = draw(patients=2400, clusters=12, sequences=sequences)
    placebo = analysed(cohort, sensitivity=["placebo"])["sensitivity"]["placebo"]
    found = placebo["weighting"]
    assert (placebo["models"], placebo["status"] != "fail") == ({}, True)
    assert (len({fit["mean"] for fit in found["fits"]}), found["not_converged"]) == (20, 0)
    # Each dummy estimate's error is about 0.035.
    assert abs(found["mean_estimate"]) < 0.03
