"""The cohort, and so every seeded result, is the same however the file is arranged."""

import numpy as np
from data.exports import SITES, assert_same, counts, patients, selected
from hypothesis import given, settings
from hypothesis import strategies as st

from crxo_sace.stats.design import build_design

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def tied_trial():
    """Whole days and decades, so that many patients tie; and two sites that are identical."""
    frame = patients()
    frame = frame.assign(los=np.ceil(frame.los / 10), age=frame.age // 10)
    frame.loc[48:71, ["los", "age", "sex"]] = frame.loc[:23, ["los", "age", "sex"]].to_numpy()
    frame.loc[[5, 100], "age"] = np.nan
    return frame


TRIAL = tied_trial()
COHORT, FLOW = selected(TRIAL)
NAMES = st.text("abcxyz", min_size=1, max_size=5) | st.integers(0, 10**6).map(str)


@quick
@given(st.integers(0, 2**32), st.permutations(list(TRIAL)))
def test_the_order_of_rows_and_columns(seed, columns):
    cohort, flow = selected(TRIAL.sample(frac=1, random_state=seed % 2**32)[columns])
    assert_same(cohort, COHORT)
    assert flow == FLOW


@quick
@given(st.lists(NAMES, min_size=8, max_size=8, unique=True))
def test_the_names_of_clusters(names):
    renamed = TRIAL.assign(site=TRIAL.site.map(dict(zip(SITES, names, strict=True))))
    cohort, flow = selected(renamed)
    assert_same(cohort, COHORT, labels=False)
    assert counts(flow) == counts(FLOW)


@quick
@given(st.floats(-6, 6), st.floats(-1000, 1000), st.floats(-3, 3))
def test_the_units_of_a_covariate_and_of_the_outcome(power, shift, outcome_power):
    frame = TRIAL.assign(age=(TRIAL.age + shift) * 10**power, los=TRIAL.los * 10**outcome_power)
    design, expected = build_design(selected(frame)[0]), build_design(COHORT)
    np.testing.assert_array_equal(design.cell, expected.cell)
    np.testing.assert_array_equal(design.survived, expected.survived)
    np.testing.assert_allclose(design.x, expected.x, atol=1e-9)
    np.testing.assert_allclose(design.y, expected.y, atol=1e-9)


def test_each_label_stays_with_its_patients():
    sites = np.array(COHORT.cluster_labels)[COHORT.cluster]
    for site, rows in TRIAL.dropna(subset="age").groupby("site"):
        assert np.nansum(COHORT.outcome[sites == site]) == rows.los.sum()
