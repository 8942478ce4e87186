import math

import numpy as np
import pytest
from pydantic import ValidationError

from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.simulate.truth import true_values

MIXED = [{"name": "age", "mean": 1, "variance": 0.5}, {"name": "male", "share": 0.3}]


def draw(scenario, seed=1):
    return simulate_trial(scenario, np.random.default_rng(seed))


def cell_means(trial, values):
    """Cluster by period, for trials whose cluster-periods have one size."""
    return values.reshape(trial.scenario.clusters, trial.scenario.periods, -1).mean(axis=2)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"periods": 3, "covariates": MIXED, "always_active": {"periods": [0.4, -0.6]}},
        {"covariates": (), "strata_noise": {"bpc": 0.1, "wpc": 0.4, "variance_of": "logit"}},
        {"scale": "identity", "always_noise": {"skewness": 1.5}},
        {
            "sizes": {"table": [[60, 0], [60, 30]] * 1500},
            "z": {"periods": [1.0]},
            "always_active": {"periods": [0.5]},
        },
    ],
    ids=["paper", "periods and a binary covariate", "no covariates", "identity", "missed periods"],
)
def test_true_values_are_those_of_a_large_draw(changes, drawn_truth):
    scenario = paper_scenario(3, clusters=3000, **{"sizes": {"mean": 40, "cv": 0.5}} | changes)
    truth = true_values(scenario)
    for quantity, (value, error) in drawn_truth(draw(scenario)).items():
        assert value == pytest.approx(truth[quantity], abs=4 * error + 1e-9), quantity


def test_true_values_of_a_case_worked_by_hand():
    # Among always-survivors 60% are men: 0.5 * 3/5 against 0.5 * 2/5.
    flat = {"intercept": 0, "periods": [0]}
    truth = true_values(
        paper_scenario(
            covariates=[{"name": "male", "share": 0.5}],
            z=flat | {"intercept": math.log(4 / 3), "slopes": [math.log(9 / 4)]},
            w=flat | {"slopes": [0]},
            always_control=flat | {"slopes": [math.log(2)]},
            always_active=flat | {"slopes": [math.log(6)]},
            strata_noise={"bpc": 0, "wpc": 0},
        )
    )
    assert [truth[name] for name in ("pi_00", "pi_10", "pi_11")] == pytest.approx([0.25, 0.25, 0.5])
    assert truth["ldiff"] == pytest.approx(0.6 * math.log(3))
    assert truth["rom"] == pytest.approx((0.4 + 0.6 * 6) / (0.4 + 0.6 * 2))


def test_what_is_observed_follows_from_the_stratum_and_the_arm():
    trial = draw(paper_scenario(periods=3))
    cohort, always, protected = trial.cohort, trial.always_survivor, trial.protected
    assert not (always & protected).any()
    assert np.array_equal(cohort.survived[cohort.treated], (always | protected)[cohort.treated])
    assert np.array_equal(cohort.survived[~cohort.treated], always[~cohort.treated])
    assert np.array_equal(np.isnan(cohort.outcome), ~cohort.survived)
    arms = trial.frame().groupby(["cluster", "period"]).treated.mean().unstack()
    assert {tuple(row) for row in arms.to_numpy()} == {(0, 1, 0), (1, 0, 1)}


def test_each_stratum_follows_its_printed_regression():
    trial = draw(paper_scenario(1, clusters=1500))
    cohort = trial.cohort
    design = np.column_stack([np.ones(cohort.period.size), cohort.x, cohort.period])
    for members, coefficients, variance in (
        (trial.always_survivor & cohort.treated, [0.25, 0.15, -0.5, 0.7, 0.05], 1),
        (trial.always_survivor & ~cohort.treated, [0.9, 0.3, -0.15, 0.1, 0.05], 1),
        (trial.protected & cohort.treated, [0.2, 0.25, -0.3, 0.15, 0.075], 1.25),
    ):
        fitted, squares, *_ = np.linalg.lstsq(design[members], np.log(cohort.outcome[members]))
        # Four standard errors of the period effect, which is the least precise.
        assert fitted == pytest.approx(coefficients, abs=0.055)
        assert fitted[1:4] == pytest.approx(coefficients[1:4], abs=0.025)
        assert squares[0] / members.sum() == pytest.approx(variance / 0.98, rel=0.03)


def test_the_correlations_are_those_asked_for():
    scenario = paper_scenario(
        clusters=8000,
        sizes={"mean": 10},
        covariates=(),
        scale="identity",
        z={"intercept": 40},
        always_noise={"error_variance": 2, "bpc": 0.1, "wpc": 0.3},
    )
    trial = draw(scenario)
    total = trial.outcome_if_control.var()
    covariance = np.cov(cell_means(trial, trial.outcome_if_control).T) / total
    assert total == pytest.approx(2 / 0.7, rel=0.02)
    assert covariance[0, 1] == pytest.approx(0.1, abs=0.017)
    assert (10 * covariance[0, 0] - 1) / 9 == pytest.approx(0.3, abs=0.026)


@pytest.mark.parametrize(
    ("variance_of", "cluster", "cluster_period"),
    [("logit", 0.46998, 0.93996), ("odds", 0.29899, 0.46430)],
)
def test_the_strata_have_the_variances_asked_for(variance_of, cluster, cluster_period):
    noise = {"bpc": 0.1, "wpc": 0.3, "variance_of": variance_of}
    scenario = paper_scenario(
        clusters=1500, sizes={"mean": 400}, covariates=(), strata_noise=noise, w={"intercept": -40}
    )
    assert scenario.strata_noise.variances == pytest.approx((cluster, cluster_period), abs=1e-4)
    trial = draw(scenario)
    share = cell_means(trial, trial.always_survivor)
    covariance = np.cov(np.log(share / (1 - share)).T)
    assert covariance[0, 1] == pytest.approx(cluster, rel=0.3)
    assert covariance[0, 0] == pytest.approx(cluster + cluster_period, rel=0.16)


@pytest.mark.parametrize("skewness", [-1.0, 0.0, 1.5])
def test_errors_have_the_skewness_asked_for_and_keep_their_mean_and_variance(skewness):
    noise = {"error_variance": 4, "bpc": 0, "wpc": 0, "skewness": skewness}
    scenario = paper_scenario(
        clusters=1000, covariates=(), z={"intercept": 40}, always_noise=noise
    ).changed(always_control={"intercept": 0, "periods": [0]})
    error = np.log(draw(scenario).outcome_if_control) / 2
    assert [np.mean(error**power) for power in (1, 2)] == pytest.approx([0, 1], abs=0.021)
    assert np.mean(error**3) == pytest.approx(skewness, abs=0.1)


def test_sizes_and_sequences():
    def sizes(trial):
        return trial.frame().groupby(["cluster", "period"]).size()

    ranged = draw(paper_scenario(clusters=200, sizes={"smallest": 3, "largest": 5}))
    assert set(sizes(ranged)) == {3, 4, 5}
    spread = sizes(draw(paper_scenario(clusters=4000, sizes={"mean": 30, "cv": 0.5})))
    assert (spread.mean(), spread.std()) == pytest.approx((30, 15), abs=1)

    def starting_active(seed, **changes):
        cohort = draw(paper_scenario(sizes={"mean": 1}, **changes), seed).cohort
        return cohort.treated[cohort.period == 0].sum()

    assert {starting_active(seed, clusters=7, sequences="balanced") for seed in range(30)} == {3, 4}
    assert {starting_active(seed, clusters=4, sequences="coin") for seed in range(60)} == {1, 2, 3}


def test_the_covariates_printed_spreads_are_variances(shared):
    reference = np.genfromtxt(shared / "reference/trial.csv", delimiter=",", skip_header=1)[:, 5:]
    ours = draw(paper_scenario(clusters=500)).cohort.x
    assert ours.var(axis=0) == pytest.approx(reference.var(axis=0), rel=4 * (2 / 3435) ** 0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"z": {"slopes": [1]}}, "one value for each covariate"),
        ({"w": {"periods": [1, 2]}}, "each period after the first"),
        ({"sizes": {"table": [[1, 2]]}}, "a row for each cluster"),
        ({"sizes": {"smallest": 5}}, "give either"),
        ({"sizes": {"smallest": 5, "largest": 9, "cv": 1}}, "goes with `mean`"),
        ({"always_noise": {"bpc": 0.5}}, "is above wpc"),
    ],
)
def test_a_scenario_that_cannot_be_drawn_is_refused(changes, message):
    with pytest.raises(ValidationError, match=message):
        paper_scenario(**changes)
