"""Correlations, floors and units, on cases small enough to work out on paper."""

import numpy as np
import pytest

from crxo_sace.config.fitting import Model
from crxo_sace.data.cohort import Cohort, Covariate
from crxo_sace.estimators.bayes.model.correlations import latent_correlation, outcome_correlations
from crxo_sace.estimators.bayes.model.error_floor import error_floor
from crxo_sace.estimators.bayes.model.quantities import coefficient_quantities
from crxo_sace.estimators.bayes.model.regressions import list_regressions
from crxo_sace.stats.design import build_design


def cohort(outcome, name="age", scale="log"):
    size = len(outcome)
    cluster, period = np.divmod(np.arange(size) % 4, 2)
    x = 50 + np.arange(size)[:, None] ** 2.0
    return Cohort(
        *(cluster, period, cluster == period, np.ones(size, bool), np.array(outcome, float), x),
        *((Covariate(name),), ("a", "b"), ("1", "2"), scale),
    )


def test_correlations():
    assert outcome_correlations(7.0, 2.0, 1.0) == pytest.approx((0.2, 0.3))
    assert latent_correlation(np.pi**2 / 6, np.pi**2 / 6) == pytest.approx(0.5)


@pytest.mark.parametrize("scale", ["log", "identity"])
def test_coefficients_in_the_users_units_give_the_same_predictions(scale):
    trial = cohort(np.arange(1, 13) * 10, scale=scale)
    design = build_design(trial)
    standardised = np.random.default_rng(1).standard_normal((2, 5))
    found = coefficient_quantities(design, list_regressions(design, Model())[0], standardised)
    age, treated = trial.x[:, :1], trial.treated[:, None]
    predicted = (
        found["coef_11[intercept]"]
        + found["coef_11[age]"] * age
        + found["coef_11[period=2]"] * trial.period[:, None]
        + (found["coef_11[treatment]"] + found["coef_11[treatment:age]"] * age) * treated
    )
    expected = design.outcome_matrix @ standardised.T * design.y_spread + design.y_centre
    assert predicted[design.cohort_row] == pytest.approx(expected)


def test_a_covariate_called_treatment_hides_no_coefficient():
    design = build_design(cohort(np.arange(1, 13), name="treatment"))
    found = coefficient_quantities(design, list_regressions(design, Model())[0], np.ones((1, 5)))
    assert len(found) == 5


def test_only_ties_put_a_floor_under_the_papers_model():
    assert error_floor(build_design(cohort(np.arange(1, 13))), Model()) == 0
    whole = build_design(cohort([*range(1, 11)] * 2, scale="identity"))
    assert error_floor(whole, Model()) * whole.y_spread**2 == pytest.approx(1)
