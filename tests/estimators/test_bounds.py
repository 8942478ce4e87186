from dataclasses import replace

import numpy as np
import pytest

from crxo_sace.data.cohort import Cohort
from crxo_sace.estimators.bounds import Settings, estimate
from crxo_sace.stats.bootstrap import cluster_samples

DEAD = np.nan


def estimate_bounds(cohort, replicates, seed):
    return estimate(cohort, Settings(replicates, seed))


def four_limits(found):
    return tuple(dict(found).values())


def two_arms(active, control):
    outcome = np.array([*active, *control], dtype=float)
    treated = np.arange(outcome.size) < len(active)
    cluster = np.arange(outcome.size) % 2
    return Cohort(
        cluster=cluster,
        period=(cluster == treated).astype(int),
        treated=treated,
        survived=~np.isnan(outcome),
        outcome=outcome,
        x=np.empty((outcome.size, 0)),
        covariates=(),
        cluster_labels=("a", "b"),
        period_labels=("1", "2"),
        scale="identity",
    )


@pytest.mark.parametrize(
    ("active", "control", "lower", "upper", "trimmed"),
    [
        ([1, 2, 3, 10], [2, 4, DEAD, DEAD], 1.5 - 3, 6.5 - 3, 0.5),
        # Two and a half of the four survivors are kept.
        ([1, 2, 3, 10], [3] * 5 + [DEAD] * 3, 4.5 / 2.5 - 3, 14 / 2.5 - 3, 0.375),
        ([2, 2, 2, 6], [1, 1, DEAD, DEAD], 2 - 1, 4 - 1, 0.5),
        ([1, 5, DEAD, DEAD], [2, 2, DEAD, DEAD], 1, 1, 0),
    ],
)
def test_bounds_worked_by_hand(active, control, lower, upper, trimmed):
    bounds = estimate_bounds(two_arms(active, control), 5, 1)
    assert (bounds.diff.lower, bounds.diff.upper) == pytest.approx((lower, upper))
    assert bounds.trimmed_share == pytest.approx(trimmed)
    assert bounds.mirror is None


def test_lower_survival_on_the_active_arm_collapses_the_bounds_and_gives_their_mirror():
    bounds = estimate_bounds(two_arms([2, 4, DEAD, DEAD], [1, 2, 3, 10]), 5, 1)
    assert (bounds.diff.lower, bounds.diff.upper) == pytest.approx((-1, -1))
    assert (bounds.mirror.lower, bounds.mirror.upper) == pytest.approx((-3.5, 1.5))
    assert bounds.trimmed_share == 0
    assert "lower on the active arm" in bounds.message


def test_the_mirror_is_the_swapped_trials_bounds(small_trial):
    cohort = small_trial().cohort
    lower, upper, interval_lower, interval_upper = four_limits(estimate_bounds(cohort, 50, 1).ldiff)
    mirror = estimate_bounds(replace(cohort, treated=~cohort.treated), 50, 1).mirror
    assert four_limits(mirror) == pytest.approx((-upper, -lower, -interval_upper, -interval_lower))


def test_the_interval_comes_from_bounds_of_resampled_rows(small_trial):
    cohort = small_trial().cohort
    limits = []
    for copies in cluster_samples(8, 30, seed=2):
        rows = np.repeat(np.arange(cohort.cluster.size), copies[cohort.cluster])
        limits.append(four_limits(estimate_bounds(cohort.take(rows), 1, 0).ldiff)[:2])
    lower, upper = np.transpose(limits)
    found = estimate_bounds(cohort, 30, seed=2).ldiff
    assert found.interval_lower == pytest.approx(np.quantile(lower, 0.025))
    assert found.interval_upper == pytest.approx(np.quantile(upper, 0.975))


def test_the_bounds_hold_the_truth(small_trial):
    trial = small_trial(clusters=100)
    found = estimate_bounds(trial.cohort, 20, 1).ldiff
    assert found.interval_lower < found.lower < trial.truth["ldiff"] < found.upper


def test_samples_that_cannot_compare_the_arms_are_counted():
    """Either cluster alone has no period with both arms."""
    bounds = estimate_bounds(two_arms([1, 2, 3, 4], [2, 3, 4, DEAD]), 40, 1)
    assert bounds.bootstrap.failed == sum(not each.all() for each in cluster_samples(2, 40, 1)) > 0


def test_a_period_effect_does_not_enter_the_bounds_when_the_sequences_are_unequal():
    cohort = two_arms([0] * 8, [0] * 8)
    cluster = (np.arange(16) % 4 == 0).astype(int)
    period = (cluster == cohort.treated).astype(int)
    cohort = replace(cohort, cluster=cluster, period=period, outcome=10.0 * period + cohort.treated)
    bounds = estimate_bounds(cohort, 5, 1)
    assert (bounds.diff.lower, bounds.diff.upper) == pytest.approx((1, 1))
    assert (bounds.mirror, bounds.left_out) == (None, 0)


def test_a_period_with_one_arm_is_left_out_and_counted():
    cohort = two_arms([1, 2, 3, 10], [2, 4, DEAD, DEAD, 50, 60, 70])
    period = np.where(np.arange(11) < 8, cohort.period, 2)
    bounds = estimate_bounds(replace(cohort, period=period, period_labels=("1", "2", "3")), 5, 1)
    assert (bounds.diff.lower, bounds.diff.upper) == pytest.approx((-1.5, 3.5))
    assert bounds.left_out == 3
    assert bounds.message.endswith("left out, with 3 patients.")
