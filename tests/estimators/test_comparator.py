from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from crxo_sace.data.cohort import Covariate
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators import survivor_lmm as comparator
from crxo_sace.estimators.survivor_lmm import Settings, SurvivorModel, estimate
from crxo_sace.stats.bootstrap import cluster_samples
from crxo_sace.stats.design import build_design
from crxo_sace.stats.reml import fit_reml, fit_samples

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")


def fit_comparator(cohort, replicates, seed):
    return estimate(cohort, Settings(replicates, seed))


def by_statsmodels(cohort, copies, tolerance=1e-12):
    """Contrasts and variances from raw rows, each copy of a cluster being a cluster of its own."""
    rows = pd.DataFrame(cohort.x, columns=["x1", "x2", "x3"]).assign(
        y=np.log(cohort.outcome), a=cohort.treated.astype(int), period=cohort.period
    )
    drawn = np.repeat(np.arange(len(copies)), copies)
    frame = pd.concat(
        [
            rows[cohort.survived & (cohort.cluster == cluster)].assign(group=group)
            for group, cluster in enumerate(drawn)
        ],
        ignore_index=True,
    )
    fit = smf.mixedlm(
        "y ~ a * (x1 + x2 + x3) + C(period)",
        frame,
        groups="group",
        re_formula="1",
        vc_formula={"cell": "0 + C(period)"},
    ).fit(method="powell", ftol=tolerance)
    active, control = (fit.predict(frame.assign(a=arm)) for arm in (1, 0))
    contrasts = [(active - control).mean(), np.exp(active).mean() / np.exp(control).mean()]
    return contrasts, [fit.scale, fit.cov_re.iloc[0, 0], fit.vcomp[0]]


def assert_agrees_with_statsmodels(cohort, copies, **search):
    model, copies = SurvivorModel(build_design(cohort)), np.array(copies)
    fit = fit_reml(model.products, copies)
    contrasts, variances = by_statsmodels(cohort, copies, **search)
    assert model.contrasts(fit.coefficients, copies) == pytest.approx(contrasts, abs=2e-5)
    assert fit.error * np.array([1, *fit.ratios]) == pytest.approx(variances, rel=1e-3, abs=5e-5)
    return fit


def test_reference_trial(reference_cohort):
    result = fit_comparator(reference_cohort, 20, 1)
    assert result.contrasts["ldiff"].estimate == pytest.approx(-0.98654, abs=5e-6)
    assert result.contrasts["rom"].estimate == pytest.approx(0.50345, abs=5e-6)
    # Those figures are where Powell's method stops by default, a little short of the maximum.
    contrasts, variances = by_statsmodels(reference_cohort, [1] * 18)
    assert list(result.at_optimum.values()) == pytest.approx(contrasts, abs=1e-5)
    assert [*dict(result.variances).values()] == pytest.approx(variances, 1e-2)


def test_a_search_that_stops_far_short_is_refined(reference_cohort, monkeypatch):
    monkeypatch.setattr(comparator, "_LARGEST_SHORTFALL", 0.01)
    assert fit_comparator(reference_cohort, 1, 1).ldiff.estimate == pytest.approx(
        -0.98855, abs=5e-6
    )


@pytest.mark.parametrize("copies", [[1] * 8, [2, 0, 1, 3, 0, 1, 0, 1]], ids=["once", "repeated"])
@pytest.mark.parametrize(
    "changes",
    [{}, {"periods": 3}, {"sizes": {"table": [[40, 0], [0, 30], [3, 50], *[[30, 35]] * 5]}}],
    ids=["two periods", "three periods", "missed periods"],
)
def test_cross_products_give_statsmodels_fit(small_trial, changes, copies):
    cohort = small_trial(always_noise={"bpc": 0.3, "wpc": 0.5}, **changes).cohort
    assert assert_agrees_with_statsmodels(cohort, copies).ratios.max() > 0.01


@pytest.mark.parametrize("at_zero", [[0], [1], [0, 1]], ids=["cluster", "cluster-period", "both"])
def test_cross_products_give_statsmodels_fit_with_a_variance_at_zero(small_trial, at_zero):
    cohort = small_trial().cohort
    rng = np.random.default_rng(0)
    y = rng.normal(size=cohort.cluster.size)
    cell = 2 * cohort.cluster + cohort.period
    y -= (np.bincount(cell, y * cohort.survived) / np.bincount(cell, cohort.survived))[cell]
    shift = rng.normal(size=8)[cohort.cluster]
    if at_zero == [0]:
        y += shift * (2 * cohort.period - 1)
    elif at_zero == [1]:
        y += shift
    cohort = replace(cohort, outcome=np.exp(y))
    # With both at zero, a stricter search takes statsmodels to where it raises.
    tolerance = 1e-4 if len(at_zero) == 2 else 1e-12
    fit = assert_agrees_with_statsmodels(cohort, [2, 0, *[1] * 6], tolerance=tolerance)
    assert np.flatnonzero(fit.ratios == 0).tolist() == at_zero
    result = fit_comparator(cohort, 1, 1)
    assert result.contrasts["ldiff"].estimate == pytest.approx(result.at_optimum["ldiff"], abs=1e-3)


def test_samples_fitted_together_get_their_own_fits_and_failures(small_trial):
    """Large effects, so that a sample of two clusters has far to go to a variance of zero."""
    noise, sizes = {"bpc": 0.5, "wpc": 0.9}, {"smallest": 200, "largest": 400}
    cohort = small_trial(seed=4, clusters=4, sizes=sizes, always_noise=noise).cohort
    model = SurvivorModel(build_design(cohort))
    samples = [np.zeros(4, dtype=np.int64), *cluster_samples(4, 60, seed=1)]
    empty, *fits = (fit for _, fit in fit_samples(model.products, iter(samples), model.fit.ratios))
    assert empty is None
    assert any(fit.ratios[1] == 0 for fit in fits)
    for copies, fit in zip(samples[1:], fits, strict=True):
        alone = fit_reml(model.products, copies)
        assert fit.coefficients == pytest.approx(alone.coefficients, abs=1e-5)


def test_the_interval_is_the_percentile_interval_of_refits(small_trial):
    cohort = small_trial(always_noise={"bpc": 0.1, "wpc": 0.2}).cohort
    refits = [by_statsmodels(cohort, copies)[0] for copies in cluster_samples(8, 4, seed=3)]
    result = fit_comparator(cohort, 4, seed=3)
    limits = [[each.lower, each.upper] for each in result.contrasts.values()]
    np.testing.assert_allclose(limits, np.quantile(refits, [0.025, 0.975], axis=0).T, atol=1e-4)


def test_samples_that_do_not_identify_the_contrast_are_counted(small_trial):
    """A rare category lives in cluster 0's active period and cluster 1's control period."""
    cohort = small_trial(clusters=16).cohort
    rare = np.where(cohort.treated, cohort.cluster == 0, cohort.cluster == 1)
    cohort = replace(cohort, x=rare[:, None] * 1.0, covariates=(Covariate("ward", ("a", "b")),))
    one_sided = sum((copies[0] > 0) != (copies[1] > 0) for copies in cluster_samples(16, 60, 1))
    lacking = sum(not copies[:2].any() for copies in cluster_samples(16, 60, 1))
    assert one_sided > 0
    assert lacking > 0
    assert estimate(cohort, Settings(60, 1, statsmodels=False)).bootstrap.failed == one_sided


def test_identity_scale_is_in_the_outcomes_unit(small_trial):
    cohort = small_trial().cohort
    logged = fit_comparator(cohort, 20, 1)
    score = replace(cohort, outcome=50 + 10 * np.log(cohort.outcome), scale="identity")
    result = fit_comparator(score, 20, 1)
    assert list(result.contrasts) == ["diff"]
    assert result.at_optimum["diff"] == pytest.approx(10 * logged.at_optimum["ldiff"], rel=1e-5)
    assert result.contrasts["diff"].upper == pytest.approx(
        10 * logged.contrasts["ldiff"].upper, rel=1e-4
    )
    assert result.variances.error == pytest.approx(100 * logged.variances.error, rel=1e-5)


def test_an_outcome_with_no_residual_gives_no_estimate(small_trial):
    cohort = small_trial().cohort
    with pytest.raises(EstimatorError, match="no REML estimate"):
        fit_comparator(replace(cohort, outcome=np.exp(cohort.x[:, 0])), 10, 1)
