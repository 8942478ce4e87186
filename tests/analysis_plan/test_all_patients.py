import numpy as np
import pandas as pd
import pytest
from analysis_plan.plans import report_of, shown, summary_of
from scipy.special import expit
from weighting.trials import PARALLEL, STEPPED, draw, frame_of

HORIZON = 14
DATED = {
    "admitted": "admitted",
    "survival": {"died_on": "died", "horizon_days": HORIZON},
    "outcome": {"column": "stay", "unit": "days"},
}


def dated(cohort):
    frame = frame_of(cohort).assign(admitted=pd.Timestamp("2020-01-20"))
    frame["died"] = (frame["admitted"] + pd.Timedelta(days=HORIZON)).where(frame["alive"] == 0)
    return frame.assign(free=(HORIZON - frame["stay"]).clip(lower=0).fillna(0))


def test_unadjusted_effects_are_the_arms_own_with_a_jackknife_of_clusters():
    frame = dated(draw(sequences=PARALLEL))
    found = summary_of(frame, DATED | {"covariates": []})["all_patients"]
    risks = 1 - frame.groupby("arm")["alive"].mean()
    assert found["mortality"]["diff"]["estimate"] == pytest.approx(risks[1] - risks[0], abs=1e-6)
    assert found["mortality"]["rom"]["estimate"] == pytest.approx(risks[1] / risks[0], abs=1e-6)

    def difference(rows):
        return rows.groupby("arm")["alive"].mean().diff()[1]

    changes = [difference(frame[frame["unit"] != n]) - difference(frame) for n in range(8)]
    se = np.sqrt(7 / 8 * np.square(changes).sum())
    assert (found["mortality"]["diff"]["se"], found["df"]) == pytest.approx((se, 7), rel=1e-4)
    means = [
        found["days_alive_and_free"]["means"][arm]["estimate"] for arm in ("control", "active")
    ]
    assert means == pytest.approx(list(frame.groupby("arm")["free"].mean()), rel=0.02)


def test_free_days_allow_for_missing_and_censored_stays_in_any_unit():
    frame = dated(draw(patients=10_000))
    rng = np.random.default_rng(4)
    followed = rng.exponential(30, len(frame))
    hours = 24 * np.minimum(frame["stay"], followed).mask(
        rng.random(len(frame)) < expit(frame["x"])
    )
    spoilt = frame.assign(stay=hours, still_in=(followed < frame["stay"]) * 1)
    outcome = {"column": "stay", "unit": "hours", "censored": {"column": "still_in", "code": 1}}
    summary = summary_of(spoilt, DATED | {"outcome": outcome}, missing="keep")
    found = summary["all_patients"]["days_alive_and_free"]
    means = [found["means"][arm]["estimate"] for arm in ("control", "active")]
    assert means == pytest.approx(list(frame.groupby("arm")["free"].mean()), abs=0.15)
    assert found["diff"]["estimate"] == pytest.approx(means[1] - means[0])
    assert [row[0] for row in shown(report_of(summary)[0]["all_patients"])][
        -1
    ] == "Difference in means"


def test_free_days_need_a_horizon_and_whole_stays():
    frame = dated(draw())
    assert summary_of(frame)["all_patients"]["days_alive_and_free"] is None
    summary = summary_of(frame, DATED | {"outcome": DATED["outcome"] | {"at_most": 10}})
    found = summary["all_patients"]
    assert found["days_alive_and_free"] is None
    assert found["mortality"]["diff"]["estimate"] == pytest.approx(
        -summary["weighting"]["survival_benefit"]["estimate"]
    )
    assert "cuts stays short" in report_of(summary)[2]


def test_the_gate_withholds_an_effect_on_a_few_deaths():
    frame = frame_of(draw())
    dead = frame[(frame["alive"] == 0) & (frame["arm"] == 1)].index
    frame = frame.drop(dead[6:])
    assert summary_of(frame)["all_patients"]["mortality"]["rom"]["estimate"] < 0.2
    summary = summary_of(frame, confidential=True)
    assert summary["all_patients"]["mortality"] is None
    assert "give away a small count" in report_of(summary)[2]


def test_the_table_counts_the_patients_of_periods_with_one_arm():
    frame = dated(draw(clusters=9, sequences=STEPPED))
    one_arm = (frame.groupby("period")["arm"].transform("nunique") == 1).sum()
    legend = report_of(summary_of(frame, DATED))[0]["all_patients"].legend
    assert f"left out, with {one_arm} patients" in legend


def test_an_arm_with_one_survivor_has_a_reason_and_no_free_days():
    cohort = draw()
    others = np.flatnonzero(~cohort.treated & cohort.survived)[1:]
    frame = dated(cohort)
    frame.loc[others, "died"] = frame["admitted"]
    found = summary_of(frame, DATED | {"covariates": []})["all_patients"]
    assert found["days_alive_and_free"] is None
    assert "refits failed" in found["left_out"]["days_alive_and_free"]
