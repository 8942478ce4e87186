"""Natural splines, and stated reference categories."""

import numpy as np
import pytest
from data.exports import assert_same, patients, refusal, selected

from crxo_sace.data.cohort import load_cohort, save_cohort
from crxo_sace.data.description import describe_arms


def truncated_powers(x, knots):
    """The natural spline's textbook basis (Hastie, Tibshirani and Friedman, equation 5.4)."""
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    d = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.column_stack([np.ones_like(x), x, d[:, :-1] - d[:, -1:]])


@pytest.mark.parametrize("spline", [{"df": 3}, {"knots": [30, 45, 70, 80]}])
def test_a_spline_spans_the_textbook_basis(spline, tmp_path):
    columns = {"splines": {"Age": spline}}
    cohort = selected(patients(), columns)[0]
    assert cohort.covariate_columns == ("age", "age (curve 1)", "age (curve 2)", "sex=Male")
    age, ours = cohort.x[:, 0], np.column_stack([np.ones(192), cohort.x[:, :3]])
    knots = np.array(spline.get("knots") or np.quantile(age, [0, 1 / 3, 2 / 3, 1]))
    textbook = truncated_powers(age, knots)
    np.testing.assert_allclose(ours @ np.linalg.lstsq(ours, textbook)[0], textbook, atol=1e-7)
    np.testing.assert_allclose(np.corrcoef(cohort.x[:, :3].T), np.eye(3), atol=1e-12)
    assert describe_arms(cohort)["all"].rows[0].mean == pytest.approx(patients().age.mean())
    assert_same(selected(patients().sample(frac=1, random_state=2), columns)[0], cohort)
    save_cohort(cohort, tmp_path / "cohort.npz")
    assert_same(load_cohort(tmp_path / "cohort.npz"), cohort)


def test_a_stated_reference_comes_first():
    cohort = selected(patients(), {"reference": {"sex": "male"}})[0]
    assert cohort.covariate_columns == ("age", "sex=Female")
    assert cohort.x[:, 1].sum() == (patients().sex == "Female").sum()


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"reference": {"sex": "M"}}, "Choose one of 'Female', 'Male'"),
        ({"reference": {"age": 20}}, "holds numbers"),
        ({"splines": {"sex": {"df": 3}}}, "holds categories"),
        ({"splines": {"bmi": {"df": 3}}}, "under splines but not under covariates"),
        ({"splines": {"age": {"knots": [100, 110, 120]}}}, "too few distinct values"),
        ({"splines": {"age": {"knots": [50, 40, 60]}}}, "knots must rise"),
        ({"splines": {"age": {"df": 3, "knots": [1, 2, 3]}}}, "not both"),
    ],
)
def test_a_term_that_does_not_suit_its_covariate_is_refused(columns, words):
    assert words in str(refusal(patients(), columns))
