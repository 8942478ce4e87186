"""Binary, capped and censored outcomes, and trials with one period."""

import numpy as np
import pytest
from data.exports import assert_same, changed, configured, patients, refusal, selected

from crxo_sace.data.clean import clean_frame
from crxo_sace.data.cleaned_file import load_cleaned, save_cleaned
from crxo_sace.data.description import describe_outcomes
from crxo_sace.data.selection import select_cohort
from crxo_sace.errors import InputError
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.pipeline.cohort import obstacles

BINARY = {"column": "home", "type": "binary", "event": ["A", "B"], "no_event": "C"}
CENSORED = {"column": "los", "censored": {"column": "still_in", "code": 1}}


def trial():
    frame = patients()
    home = np.where(frame.los < 4, "A", np.where(frame.los < 9, "b", "C"))
    return frame.assign(home=home, still_in=(frame.los > 20).astype(int))


def cohort_of(frame, **columns):
    return select_cohort(clean_frame(frame, configured(columns=columns)))[0]


def test_a_binary_outcome_is_one_for_each_code_of_the_event():
    frame = trial()
    cohort = cohort_of(frame, outcome=BINARY)
    assert cohort.scale == "binary"
    assert np.isnan(cohort.outcome[~cohort.survived]).all()
    assert cohort.outcome[cohort.survived].sum() == (frame.los < 9).sum()
    error = refusal(changed([0], "home", "D", frame), {"outcome": BINARY})
    assert "neither event ('A', 'B') nor no_event ('C'): 'D' in row 1" in str(error)


@pytest.mark.parametrize("name", ["survivor_lmm", "bounds"])
def test_the_comparators_give_a_parallel_trials_risk_difference(name):
    frame = trial().query("period == 1")
    columns = {"outcome": BINARY, "period": None, "covariates": []}
    config = configured(columns=columns, bootstrap={"replicates": 20})
    estimator = ESTIMATORS[name]
    found = estimator.estimate(cohort_of(frame, **columns), estimator.settings(config)).contrasts
    risks = (frame.los < 9)[frame.status == "Alive"].groupby(frame.arm).mean()
    point = found["diff"].estimate if name == "survivor_lmm" else found["diff"].lower
    assert list(found) == ["diff"]
    assert point == pytest.approx(risks["PPI"] - risks["H2RB"])


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        ({"event": 1}, "add `type: binary`"),
        ({"type": "binary", "event": 1}, "both event and no_event"),
        ({"type": "binary", "event": [1, 2], "no_event": 2}, "'2' is under both"),
        (BINARY | {"at_most": 1}, "for a continuous outcome"),
        ({"at_most": 0}, "must be positive"),
        ({"censored": {"column": "x", "cod": 1}}, "Did you mean 'columns.outcome.censored.code'"),
    ],
)
def test_keys_that_do_not_suit_the_outcome_are_refused(outcome, message):
    with pytest.raises(InputError, match=message):
        configured(columns={"outcome": {"column": "los"} | outcome})


def test_a_crossover_without_its_period_column_is_refused():
    assert "name their column in columns.period" in str(refusal(patients(), {"period": None}))


def test_a_censored_outcome_is_never_taken_as_observed():
    frame = trial()
    cohort = cohort_of(frame, outcome=CENSORED)
    np.testing.assert_array_equal(cohort.censored, cohort.outcome > 20)
    for name in ("survivor_lmm", "bounds"):
        assert "censored" in obstacles(cohort, configured())[name][0]
    for arm, found in describe_outcomes(cohort).items():
        assert np.isnan(found.mean)
        assert found.censored == (cohort.outcome[cohort.arms[arm]] > 20).sum()


def test_a_patient_censored_at_or_past_the_cap_is_observed_at_the_cap():
    frame = changed([0], "still_in", 1, changed([0], "los", 20.0, trial()))
    cohort, _ = selected(frame, {"outcome": CENSORED | {"at_most": 20}})
    assert not cohort.censored.any()
    assert np.nansum(cohort.outcome) == pytest.approx(frame.los.clip(upper=20).sum())


def test_a_third_code_for_censoring_is_refused():
    error = refusal(changed([0], "still_in", 9, trial()), {"outcome": CENSORED})
    assert "unclear which mean observed" in str(error)


@pytest.mark.parametrize("outcome", [BINARY, CENSORED | {"at_most": 30}])
def test_the_cleaned_table_keeps_the_outcome(outcome, tmp_path):
    config = configured(columns={"outcome": outcome, "period": None})
    cleaned = clean_frame(trial().query("period == 1"), config)
    save_cleaned(cleaned, tmp_path / "cleaned.csv")
    again = load_cleaned(tmp_path / "cleaned.csv", config)
    assert_same(select_cohort(cleaned)[0], select_cohort(again)[0])
