import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from weighting import trials
from weighting.trials import EFFECT, draw, estimate, statuses

import crxo_sace
from crxo_sace.config.load import load_config
from crxo_sace.data.clean import clean_file
from crxo_sace.estimators import weighting
from crxo_sace.estimators.weighting import jackknife
from crxo_sace.estimators.weighting.fit import fit_trial
from crxo_sace.estimators.weighting.regressions import chance, fit_logistic, ridge
from crxo_sace.estimators.weighting.trial import Trial
from crxo_sace.pipeline.cohort import analysable_cohort

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def contrast(means):
    return means[0, 1] - means[0, 0]


def point(cohort, average="patient"):
    return contrast(fit_trial(Trial.of(cohort, average)).always_survivors().means)


def test_the_plain_weightings_equal_ptsacecrts_on_wash_benefits(shared):
    """Its `saceglm` at commit 6df3c53, whose regression of survival has no interactions."""
    rows = pd.read_csv(shared / "data" / "washb_nutrition.csv")
    cluster, treated, survived = pd.factorize(rows.Id)[0], rows.A == 1, rows.S == 1
    arrays = map(np.asarray, (cluster, 0 * cluster, treated, survived, rows.Y, rows.momage))
    cohort = trials.with_category(trials.cohort_of(*arrays, "identity"), rows.momeduy)
    trial = Trial.of(cohort, "patient")
    model = fit_logistic(trial.matrix[:-2], trial.cohort.survived, trial.weight, ridge(trial)[:-2])
    chances = chance(trial.on_each_arm(np.append(model.coefficients, [0, 0])))
    fit = replace(fit_trial(trial), chances=chances)
    assert contrast(fit.by_survival_score()) == pytest.approx(0.2499625, abs=1e-7)
    assert contrast(fit.by_principal_score()) == pytest.approx(0.2494068, abs=1e-7)

    found = estimate(cohort)
    assert (found.df, statuses(found)) == (269, {})
    assert found.diff.estimate == pytest.approx(0.25, abs=0.01)
    assert found.diff.se == pytest.approx(np.sqrt(0.0036), rel=0.1)


def test_a_real_binary_outcome_runs_end_to_end(shared):
    """Living at home six months after a stroke. Each hospital's two arms are two clusters."""
    rows = pd.read_csv(shared / "data" / "ist_outcomes.csv")
    rows["unit"] = rows.HOSPNUM.astype(str) + rows.RXASP
    columns = {
        "cluster": "unit",
        "treatment": {"column": "RXASP", "active": "Y", "control": "N"},
        "survival": {"column": "OCCODE", "alive": 2, "dead": 1},
        "outcome": {
            "column": "FPLACE",
            "type": "binary",
            "event": ["A", "B"],
            "no_event": [*"CDE"],
        },
        "covariates": ["AGE", "SEX"],
    }
    recode = {"OCCODE": {0: None, 9: None, 3: 2, 4: 2}, "FPLACE": {"U": None}}
    summary = crxo_sace.fit(rows, columns, recode=recode, estimators=["weighting"]).summary
    found = summary["weighting"]
    known = rows[rows.OCCODE.isin([2, 3, 4]) & rows.FPLACE.isin([*"ABCDE"])]
    assert summary["answer"]["estimate"] == found["diff"]["estimate"]
    at_home = known.FPLACE.isin(["A", "B"]).groupby(known.RXASP).mean()
    active, control = (found["means"][arm]["estimate"] for arm in ("active", "control"))
    assert [control, active] == pytest.approx(at_home.tolist(), abs=0.01)
    assert found["rom"]["estimate"] == pytest.approx(active / control)
    odds_ratio = active / (1 - active) / (control / (1 - control))
    assert found["odds_ratio"]["estimate"] == pytest.approx(odds_ratio)


@pytest.mark.parametrize("name", ["ist_crossover", "ist_placebo", "eicu_placebo"])
def test_ordinary_real_trials_fail_no_check(shared, name):
    config = load_config(shared / "data" / f"{name}.yaml")
    found = estimate(analysable_cohort(clean_file(config), config)[0])
    assert (statuses(found), found.monotonicity.status) == ({}, "pass")
    assert found.ldiff.lower < 0 < found.ldiff.upper


@pytest.mark.parametrize("wrong", ["survival", "outcome", "both"])
def test_it_is_consistent_when_either_regression_is_wrong(wrong):
    rng, size = np.random.default_rng(1), 200_000
    cluster, x, luck = rng.integers(40, size=size), rng.uniform(-2, 2, size), rng.random(size)
    treated = cluster % 2 == 1
    if wrong == "outcome":
        control, active = expit(-1.5 * x), expit(3 - 0.5 * x)
    else:
        control, active = 0.05 + 0.8 * (np.abs(x + 0.5) < 0.7), 0.9
    mean = x if wrong == "survival" else x**2
    outcome = mean * (1 + treated) + rng.normal(0, 0.3, size)
    survived = luck < np.where(treated, active, control)
    cohort = trials.cohort_of(cluster, 0 * cluster, treated, survived, outcome, x, "identity")
    fit, truth = fit_trial(Trial.of(cohort, "patient")), np.average(mean, weights=control)
    error = abs(contrast(fit.always_survivors().means) - truth)
    # The Monte Carlo error is about 0.007.
    assert error > 0.2 if wrong == "both" else error < 0.025


@pytest.mark.parametrize("sequences", [trials.CROSSOVER, trials.PARALLEL, trials.STEPPED])
def test_the_interval_is_the_jackknife_of_whole_analyses(sequences):
    cohort = draw(clusters=len(sequences) + 2, sequences=sequences)
    found, clusters = estimate(cohort), len(cohort.cluster_labels)
    without = np.array([point(cohort.take(cohort.cluster != n)) for n in range(clusters)])
    se = np.sqrt((clusters - 1) * np.mean((without - point(cohort)) ** 2))
    assert (found.df, found.ldiff.se) == (clusters - 1, pytest.approx(se, rel=1e-4))
    law = stats.t(clusters - 1, point(cohort), se)
    assert (found.ldiff.lower, found.ldiff.upper) == pytest.approx(law.interval(0.95), abs=1e-4)
    assert found.ldiff.p == pytest.approx(2 * min(law.cdf(0), law.sf(0)), rel=1e-3)
    assert found.rom.lower * found.rom.upper == pytest.approx(found.rom.estimate**2)
    active, control = found.means["active"].estimate, found.means["control"].estimate
    assert (found.rom.estimate, found.diff.estimate) == pytest.approx(
        (active / control, active - control)
    )


def test_intervals_hold_the_truth_with_six_clusters():
    found = [estimate(draw(seed, patients=400, clusters=6)) for seed in range(200)]
    x = stats.norm.ppf(np.arange(0.5, 1000) / 1000)
    control, active = expit(1 - x).mean(), expit(1.5 - x).mean()
    truths = {"ldiff": EFFECT, "rom": np.exp(EFFECT), "pi_10": active - control, "pi_11": control}
    for key, truth in truths.items():
        intervals = [getattr(each, key) for each in found]
        # Three Monte Carlo errors below 95%.
        assert np.mean([each.lower <= truth <= each.upper for each in intervals]) > 0.90
    assert not any("fail" in statuses(each).values() for each in found)


def test_differences_between_clusters_cost_a_crossover_no_precision():
    cohort = draw()
    spread = replace(cohort, outcome=cohort.outcome * np.exp(3 * np.sin(cohort.cluster)))
    before, after = estimate(cohort), estimate(spread)
    assert after.ldiff.se == pytest.approx(before.ldiff.se, rel=0.15)
    assert (
        after.principal_score.ldiff.upper - after.principal_score.ldiff.lower > 10 * after.ldiff.se
    )


@pytest.mark.parametrize("sequences", [trials.CROSSOVER, trials.PARALLEL])
def test_each_average_finds_its_own_estimand_when_size_is_informative(sequences):
    cohort = draw(patients=100_000, clusters=400, sequences=sequences, benefit=0)
    small = cohort.cluster >= 200
    cohort = replace(cohort, outcome=cohort.outcome * np.exp(small * cohort.treated))
    cohort = cohort.take(~small | (np.arange(small.size) % 4 == 0))
    assert point(cohort, "patient") == pytest.approx(EFFECT + 0.2, abs=0.07)
    assert point(cohort, "cluster") == pytest.approx(EFFECT + 0.5, abs=0.07)


def test_periods_with_one_arm_are_left_out_and_counted():
    cohort = draw(clusters=9, sequences=trials.STEPPED)
    ends = np.isin(cohort.period, [0, 3])
    found = estimate(cohort)
    assert (found.sample.periods_left_out, found.sample.patients_left_out) == (
        ("1", "4"),
        ends.sum(),
    )
    assert f"2 periods ('1', '4'), with {ends.sum()} patients" in found.notes[0]
    assert found.ldiff == estimate(cohort.take(~ends)).ldiff


def test_a_change_over_time_is_not_taken_for_an_effect():
    cohort = draw(sequences=[[0, 1], [0, 1], [0, 1], [1, 0]])
    later = replace(cohort, outcome=cohort.outcome * 5.0**cohort.period)
    before, after = estimate(cohort), estimate(later)
    assert after.ldiff.estimate == pytest.approx(before.ldiff.estimate, abs=1e-6)
    assert after.survival_score.ldiff.estimate == pytest.approx(before.ldiff.estimate, abs=0.15)


def test_a_large_trial_s_jackknife_leaves_out_groups(monkeypatch):
    cohort = draw(clusters=120, sequences=trials.PARALLEL)
    singly = estimate(cohort)
    monkeypatch.setattr(jackknife, "_PATIENTS_REFITTED", 1)
    grouped = estimate(cohort)
    assert (singly.df, grouped.df, grouped.sample.refits) == (119, 49, 50)
    assert "120 clusters in 50 groups" in grouped.notes[0]
    assert grouped.ldiff.estimate == singly.ldiff.estimate
    assert grouped.ldiff.se == pytest.approx(singly.ldiff.se, rel=0.3)


def test_the_rows_order_and_the_clusters_names_change_nothing(monkeypatch):
    monkeypatch.setattr(jackknife, "_PATIENTS_REFITTED", 1)
    frame = trials.frame_of(draw(clusters=60))
    renamed = frame.sample(frac=1, random_state=1).assign(unit=lambda rows: rows.unit * 7 % 61)
    one, other = (
        crxo_sace.fit(each, trials.COLUMNS, estimators=["weighting"]).summary["weighting"]
        for each in (frame, renamed)
    )
    assert one | {"checks": None} == other | {"checks": None}


def test_units_change_nothing():
    cohort = replace(draw(), scale="identity")
    found = estimate(cohort)
    other = estimate(replace(cohort, x=1e6 * cohort.x + 1e7, outcome=1e-3 * cohort.outcome + 1e4))
    assert 1e3 * other.diff.upper == pytest.approx(found.diff.upper, rel=1e-5)
    assert other.gap.tipping == pytest.approx(found.gap.tipping, rel=1e-4)


def test_without_covariates_it_compares_the_survivors():
    cohort = draw(sequences=trials.PARALLEL)
    found = estimate(replace(cohort, x=cohort.x[:, :0], covariates=()))
    active, control = (np.nanmean(cohort.outcome[arm]) for arm in cohort.arms.values())
    assert found.diff.estimate == pytest.approx(active - control)


@pytest.mark.parametrize("deathless", ["active", "control", "both", "neither"])
def test_shares_are_shares_and_their_intervals_have_width(deathless):
    cohort = draw(benefit=-1)
    spared = cohort.arms.get(deathless, deathless == "both")
    found = estimate(trials.with_survival(cohort, cohort.survived | spared))
    shares = (found.pi_11, found.pi_10, found.pi_00)
    assert sum(each.estimate for each in shares) == pytest.approx(1)
    for each in shares:
        assert 0 <= each.lower <= each.estimate <= each.upper <= 1
        assert each.upper - each.lower > 0.003
    harmful = deathless in ("control", "neither")
    assert (found.survival_benefit.upper < 0) == harmful == (found.monotonicity.status == "fail")
    assert any("given as zero" in note for note in found.notes) == harmful
    assert "fail" not in statuses(found).values()


def test_censoring_weights_recover_the_long_stays():
    cohort = draw(patients=60_000)
    times = np.random.default_rng(2).exponential(np.where(cohort.treated, 15, 100))
    censored = trials.censored_at(cohort, times)
    assert point(censored) == pytest.approx(point(cohort), abs=0.015)
    dropped = trials.with_survival(censored, censored.survived & ~censored.censored)
    assert point(dropped) < point(cohort) - 0.04


def test_censoring_weights_give_the_kaplan_meier_mean_with_ties():
    cohort = draw(sequences=trials.PARALLEL)
    cohort = replace(
        cohort, x=cohort.x[:, :0], covariates=(), outcome=np.ceil(cohort.outcome).clip(0, 15)
    )
    cohort = trials.censored_at(cohort, np.random.default_rng(2).integers(1, 30, 1200))
    means = fit_trial(Trial.of(cohort, "patient")).by_principal_score()[-1]
    for mean, arm in zip(means, (~cohort.treated, cohort.treated), strict=True):
        own = cohort.take(arm & cohort.survived)
        curve = stats.ecdf(stats.CensoredData.right_censored(own.outcome, own.censored)).sf
        assert mean == pytest.approx(curve.evaluate(np.arange(15)).sum())


def test_a_contrast_that_the_survivors_do_not_identify_is_refused():
    cohort = draw()
    cohort = trials.with_category(
        cohort, (cohort.x[:, 0] > 1) & (cohort.treated | ~cohort.survived)
    )
    (found,) = weighting.obstacles(cohort, weighting.Settings())
    assert "no survivor of the control arm has 'ward' = 'b'" in found


def test_it_loads_no_compiler_and_its_settings_load_no_scipy():
    code = "import sys, crxo_sace.estimators.weighting as w; print('scipy' in sys.modules)\n"
    code += "import crxo_sace.estimators.weighting.analysis; print(*sys.modules)"
    scipy, *modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert scipy == "False"
    assert not {"pandas", "numba", "statsmodels"} & set(modules)
