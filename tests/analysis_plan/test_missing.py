from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from analysis_plan.plans import SHORT, analyse, covers, report_of, shown, summary_of
from scipy.special import expit
from weighting.trials import EFFECT, censored_at, draw, estimate, frame_of

from crxo_sace.config.load import load_config
from crxo_sace.errors import InputError

SLOPE = 0.8


def losing(cohort, chance):
    lost = np.random.default_rng(5).random(cohort.outcome.size) < chance
    return replace(cohort, outcome=np.where(lost, np.nan, cohort.outcome))


def lost_by_severity(patients):
    """The effect grows with x, and so does the chance of a missing outcome. Nobody is protected."""
    cohort = draw(patients=patients, benefit=0)
    x = cohort.x[:, 0]
    truth = EFFECT + SLOPE * x[cohort.survived].mean()
    cohort = replace(cohort, outcome=cohort.outcome * np.exp(SLOPE * x * cohort.treated))
    return frame_of(losing(cohort, expit(x))), truth


def test_every_estimator_allows_for_missing_outcomes_or_says_why_not():
    frame, truth = lost_by_severity(6000)
    keys = {"estimators": ["bayes", "weighting", "survivor_lmm", "bounds"], "mcmc": SHORT}
    keys |= {"missing": "keep", "bootstrap": {"replicates": 50}}
    summary = summary_of(frame, model={"protected": "shared", "gap_sd": 0}, **keys)
    assert summary["cohort"]["patients"] == len(frame)
    assert summary["weighting"]["pi_00"]["estimate"] == pytest.approx(
        1 - frame["alive"].mean(), 0.05
    )
    found = [summary[name]["ldiff"]["estimate"] for name in ("weighting", "survivor_lmm")]
    found.append(summary["posterior"]["ldiff"]["mean"])
    assert found == pytest.approx([truth] * 3, abs=3 * summary["weighting"]["ldiff"]["se"])
    assert not covers(summary_of(frame)["weighting"]["ldiff"], truth)
    assert list(summary["left_out"]) == ["bounds"]

    paper = summary_of(frame, **keys | {"estimators": ["bayes", "weighting"]})
    assert "some survivors have no outcome" in paper["left_out"]["bayes"].lower()
    assert paper["answer"]["estimator"] == "weighting"


def test_the_weights_make_up_for_a_wrong_regression_of_the_outcome():
    cohort = draw(patients=20_000, benefit=0)
    x = cohort.x[:, 0]
    cohort = replace(cohort, outcome=cohort.outcome * np.exp(0.5 * x**2 * cohort.treated))
    lost = losing(cohort, expit(0.8 * x) * cohort.treated)
    whole, kept = estimate(cohort).ldiff, estimate(lost).ldiff
    assert kept.estimate == pytest.approx(whole.estimate, abs=0.02)
    known = lost.treated & lost.measured
    line = np.polyfit(x[known], np.log(cohort.outcome[known]), 1)
    unweighted = np.log(cohort.outcome) - np.polyval(line, x)
    assert unweighted[cohort.treated & cohort.survived].mean() > 0.04


def test_missing_and_censored_outcomes_go_together():
    cohort = draw(patients=10_000)
    times = np.random.default_rng(2).exponential(25, cohort.outcome.size)
    spoilt = censored_at(losing(cohort, expit(cohort.x[:, 0])), times)
    found, whole = (estimate(each).means["active"].estimate for each in (spoilt, cohort))
    assert found == pytest.approx(whole, rel=0.04)


def test_keep_changes_nothing_where_nothing_is_missing():
    frame = frame_of(draw())
    assert summary_of(frame, missing="keep")["weighting"] == summary_of(frame)["weighting"]


def test_a_missing_covariate_is_filled_and_marked():
    frame = frame_of(draw())
    rng = np.random.default_rng(3)
    frame["ward"], frame["z"] = rng.choice(list("abb"), len(frame)), rng.normal(size=len(frame))
    frame.loc[:199, ["x", "z"]] = np.nan  # one indicator serves both
    frame.loc[300:302, "ward"] = None  # too few for one
    columns = {"covariates": ["x", "z", "ward"]}
    summary = summary_of(frame, columns, missing="keep")

    medians = {name: frame[name].quantile(interpolation="higher") for name in ("x", "z")}
    by_hand = frame.assign(gap=frame["x"].isna()).fillna(medians | {"ward": "b"})
    expected = summary_of(by_hand, {"covariates": ["x", "z", "ward", "gap"]})["weighting"]["ldiff"]
    assert summary["weighting"]["ldiff"] == pytest.approx(expected)

    active = frame[frame["arm"] == 1]
    lacking = active[["x", "z", "ward"]].isna().sum().to_dict()
    assert summary["missing"]["active"] == {"outcome": 0, "covariates": lacking}
    x, _, _, ward_b, *_ = summary["baseline"]["arms"]["active"]["rows"]
    assert (x["mean"], x["sd"]) == pytest.approx((active["x"].mean(), active["x"].std()))
    assert ward_b["count"] == (active["ward"] == "b").sum()
    shuffled = frame.sample(frac=1, random_state=0)
    assert summary_of(shuffled, columns, missing="keep")["weighting"] == summary["weighting"]


def test_a_covariate_that_an_arm_all_but_lacks_is_refused():
    frame = frame_of(draw())
    with pytest.raises(InputError, match="have a value of 'x'"):
        analyse(frame.assign(x=frame["x"].where(frame["arm"] == 0)), missing="keep")


def test_the_gate_counts_only_survivors_with_an_outcome():
    frame = frame_of(draw())
    known = frame[(frame["arm"] == 1) & (frame["alive"] == 1)].groupby("unit").head(1).index[:4]
    frame.loc[(frame["arm"] == 1) & ~frame.index.isin(known), "stay"] = np.nan
    summary = summary_of(frame, {"covariates": []}, missing="keep", confidential=True)
    assert summary["outcome"]["active"]["mean"] is summary["outcome"]["active"]["sd"] is None
    assert summary["cohort"]["arms"]["active"]["outcome_mean"] is None
    counts = (
        summary["missing"]["active"]["outcome"],
        summary["outcome"]["active"]["lacking_outcome"],
    )
    assert counts[0] == counts[1] > 0 == counts[0] % 5


def test_the_stroke_trial_keeps_its_survivors(shared):
    config = load_config(shared / "data" / "ist_crossover.yaml")
    frame = pd.read_csv(config.data)
    summary = summary_of(frame, config.columns.model_dump(), recode=config.recode, missing="keep")
    kept = frame[frame["DDEAD"].notna() & ~((frame["DDEAD"] == "N") & (frame["DALIVED"] <= 0))]
    aspirin = kept[kept["RXASP"] == "Y"]
    assert summary["mortality"]["active"]["risk"] == (aspirin["DDEAD"] == "Y").mean()
    lacking = ((aspirin["DDEAD"] == "N") & aspirin["DALIVED"].isna()).sum()
    assert summary["answer"]["estimator"] == "weighting"
    tables, _, text = report_of(summary)
    assert shown(tables["missing"])[0][1] == f"{lacking:,}"
    assert "omplete case" not in text
