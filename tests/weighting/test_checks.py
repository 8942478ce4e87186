from dataclasses import replace

import numpy as np
import pytest
from weighting import trials
from weighting.trials import draw, estimate, statuses

from crxo_sace.errors import EstimatorError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_an_ordinary_trial_of_four_clusters_passes():
    found = estimate(draw(clusters=4))
    assert (statuses(found), found.monotonicity.status, found.notes) == ({}, "pass", ())


@pytest.mark.parametrize(("kept", "status"), [(8, "warn"), (2, "fail")])
def test_extreme_weights_are_counted(kept, status):
    cohort = draw(patients=2400)
    scarce = (cohort.period == 1) & cohort.treated
    chosen = np.flatnonzero(scarce & cohort.survived)[:kept]
    check = estimate(cohort.take(~scarce | np.isin(np.arange(2400), chosen))).checks["weights"]
    assert (check.status, check.patients) == (status, kept)
    assert set(check.names) == {cohort.cluster_labels[n] for n in cohort.cluster[chosen]}


def test_a_category_without_deaths_separates_harmlessly():
    cohort = draw()
    found = estimate(trials.with_category(cohort, cohort.survived & (np.arange(1200) < 60)))
    assert (statuses(found), found.checks["separation"].names) == (
        {"separation": "warn"},
        ("'ward'",),
    )
    assert found.ldiff.estimate == pytest.approx(estimate(cohort).ldiff.estimate, abs=0.01)


def test_separation_fails_if_always_survivors_have_no_like_on_the_active_arm():
    cohort = draw()
    survived = np.where(cohort.treated, cohort.x[:, 0] < 0.3, cohort.survived)
    assert estimate(trials.with_survival(cohort, survived)).checks["separation"].status == "fail"


def test_an_arm_without_deaths_is_named():
    cohort = draw()
    check = estimate(trials.with_survival(cohort, cohort.survived | cohort.treated)).checks[
        "separation"
    ]
    assert (check.status, check.names) == ("warn", ("the active arm",))


def test_a_refit_that_loses_a_category_still_counts():
    cohort = draw()
    rare = (np.arange(1200) < 200) & (~cohort.treated | (cohort.cluster == 3))
    found = estimate(trials.with_category(cohort, rare))
    check = found.checks["refits"]
    assert (check.status, check.names, found.df) == ("warn", ("unit 3",), 7)
    assert "'ward'" in check.message
    assert found.ldiff.se < 2 * estimate(cohort).ldiff.se


@pytest.mark.parametrize("sequences", [[[1], [0], [0], [0]], [[1, 0], [0, 1], [0, 1], [0, 1]]])
def test_a_comparison_that_rests_on_one_cluster_fails(sequences):
    check = estimate(draw(clusters=4, sequences=sequences)).checks["refits"]
    assert (check.status, check.count, check.names) == ("fail", 1, ("unit 0",))


def test_one_cluster_on_each_arm_gives_no_results():
    with pytest.raises(EstimatorError, match="rests on one cluster"):
        estimate(draw(clusters=2, sequences=trials.PARALLEL))


@pytest.mark.parametrize(("thinning", "status"), [(15, "warn"), (100, "fail")])
def test_a_very_large_cluster_is_named_unless_clusters_count_equally(thinning, status):
    cohort = draw(patients=16_000)
    cohort = cohort.take((cohort.cluster == 2) | (np.arange(16_000) % thinning == 0))
    check = estimate(cohort).checks["influence"]
    assert (check.status, check.names[0]) == (status, "unit 2")
    assert estimate(cohort, average="cluster").checks["influence"].status == "pass"


def test_a_cluster_with_a_wild_effect_is_named():
    cohort = draw(clusters=12)
    outcome = cohort.outcome * np.where((cohort.cluster == 5) & cohort.treated, 24, 1)
    check = estimate(replace(cohort, outcome=outcome)).checks["influence"]
    assert (check.status, check.names) == ("warn", ("unit 5",))


@pytest.mark.parametrize(("risk", "undefined"), [(0, ("rom", "odds_ratio")), (1, ("odds_ratio",))])
def test_a_risk_of_zero_or_one_keeps_its_difference(risk, undefined):
    cohort = draw()
    found = estimate(
        trials.with_outcome(cohort, np.where(cohort.treated, risk, cohort.outcome < 7), "binary")
    )
    active = found.means["active"]
    assert (active.estimate, 0 <= active.lower < active.upper <= 1) == (risk, True)
    assert found.diff.lower < risk - found.means["control"].estimate < found.diff.upper
    assert (statuses(found), found.checks["contrasts"].names) == ({"contrasts": "warn"}, undefined)
    assert all(np.isnan(found.contrasts[key].upper) for key in undefined)


def test_a_mean_that_is_not_positive_has_no_ratio():
    cohort = draw()
    outcome = cohort.outcome.copy()
    # One vast stay, at an extreme covariate that the always-survivors seldom have.
    outcome[np.argmax(np.where(cohort.survived & cohort.treated, cohort.x[:, 0], 0))] = 1e9
    cohort = replace(cohort, outcome=outcome)
    found = estimate(cohort.take(~cohort.treated | (cohort.x[:, 0] > 0.5)))
    assert (found.checks["contrasts"].names, np.isnan(found.rom.lower)) == (("rom",), True)
    assert np.isfinite([found.ldiff.upper, found.diff.upper]).all()


@pytest.mark.parametrize(("lock", "status"), [(25, "warn"), (8, "fail")])
def test_the_longest_stays_are_identified_only_under_a_cap(lock, status):
    cohort = draw()
    times = np.where(cohort.period == 1, np.random.default_rng(2).uniform(1, lock, 1200), np.inf)
    found = estimate(trials.censored_at(cohort, times))
    check = found.checks["censoring"]
    assert (check.status, check.names, "at_most" in check.message) == (status, ("2",), True)
    assert found.sample.censored == np.sum(cohort.outcome > times)
    capped = replace(cohort, outcome=np.minimum(cohort.outcome, 5))
    assert estimate(trials.censored_at(capped, times)).checks["censoring"].status == "pass"
