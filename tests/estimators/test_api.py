import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import crxo_sace

QUICK = {"bootstrap": {"replicates": 10}, "sensitivity": []}
SHORT = {"chains": 1, "iterations": 40, "burn_in": 20}
LONG = {"chains": 2, "iterations": 900, "burn_in": 300}


def examples(count):
    """Without shrinking, since each example is a whole analysis."""
    return settings(max_examples=count, derandomize=True, deadline=None, phases=[Phase.generate])


@pytest.fixture(scope="module")
def trial(small_trial):
    return small_trial()


@pytest.fixture(scope="module")
def untidy(trial):
    """With tied outcomes and a category, whose order of appearance changes with the rows'."""
    frame = trial.frame()
    return frame.assign(
        outcome=np.ceil(frame.outcome),
        x3=np.where(frame.x3 > 0, "high", "low"),
        x2=frame.x2.round(),
    )


@pytest.fixture(scope="module")
def short_fit(trial):
    keys = QUICK | {"mcmc": SHORT, "sensitivity": ["placebo"], "placebo": {"replicates": 1}}
    return lambda frame: crxo_sace.fit(frame, trial.columns(), **keys).summary


@pytest.fixture(scope="module")
def original(short_fit, untidy):
    return short_fit(untidy)


@pytest.fixture(scope="module")
def long_summary(trial):
    return crxo_sace.fit(trial.frame(), trial.columns(), mcmc=LONG, **QUICK).summary


def assert_same_but_for_monte_carlo_error(first, second, factor=1.0):
    error = np.hypot(first["mcse"] * factor, second["mcse"])
    assert second["mean"] == pytest.approx(first["mean"] * factor, abs=4 * error)


def without_names(summary):
    """The design lists the clusters, and weighting's checks name those that stand out."""
    statuses = {name: each["status"] for name, each in summary["weighting"]["checks"].items()}
    return summary | {"design": None, "weighting": summary["weighting"] | {"checks": statuses}}


@examples(4)
@given(seed=st.integers(0, 2**32))
def test_the_order_of_rows_changes_nothing(short_fit, untidy, original, seed):
    assert short_fit(untidy.sample(frac=1, random_state=np.random.default_rng(seed))) == original


@examples(4)
@given(
    names=st.lists(
        st.from_regex(r"site [a-zé0-9]{1,5}", fullmatch=True), min_size=8, max_size=8, unique=True
    )
)
def test_the_names_of_clusters_change_nothing_else(short_fit, untidy, original, names):
    renamed = short_fit(untidy.assign(cluster=np.array(names)[untidy.cluster - 1]))
    assert {each["label"] for each in renamed["design"]["clusters"]} == set(names)
    assert renamed["design"]["sequences"] == original["design"]["sequences"]
    assert without_names(renamed) == without_names(original)


@examples(3)
@given(factor=st.sampled_from([1e-6, 12.0, 1e7]), shift=st.floats(-500, 500))
def test_a_covariates_unit_changes_only_its_coefficients(trial, long_summary, factor, shift):
    frame = trial.frame()
    frame["x1"] = factor * (frame.x1 + shift)
    summary = crxo_sace.fit(frame, trial.columns(), mcmc=LONG, **QUICK).summary
    for name in ("ldiff", "rom"):
        assert summary["survivor_lmm"][name] == pytest.approx(
            long_summary["survivor_lmm"][name], rel=1e-5
        )
    assert summary["bounds"]["ldiff"] == pytest.approx(long_summary["bounds"]["ldiff"])
    before, after = long_summary["posterior"], summary["posterior"]
    for name in ("ldiff", "rom", "pi_10", "var_error_11", "coef_11[x2]"):
        assert_same_but_for_monte_carlo_error(before[name], after[name])
    for name in ("coef_11[x1]", "coef_11[treatment:x1]", "coef_z[x1]"):
        assert_same_but_for_monte_carlo_error(before[name], after[name], 1 / factor)


def test_the_identity_scale_gives_diff_everywhere(trial, long_summary):
    frame = trial.frame()
    frame["outcome"] = 100 * np.log(frame.outcome) - 20
    columns = trial.columns() | {"outcome": {"column": "outcome", "scale": "identity"}}
    summary = crxo_sace.fit(frame, columns, mcmc=LONG, bootstrap=QUICK["bootstrap"]).summary
    assert summary["effect"] == "diff"
    assert not re.search(r"\b(ldiff|rom)\b", str(summary | {"all_patients": None}))
    assert "diff" in summary["sensitivity"]["errors"]["posterior"]
    assert_same_but_for_monte_carlo_error(
        long_summary["posterior"]["ldiff"], summary["posterior"]["diff"], 100
    )
    for part in ("survivor_lmm", "bounds"):
        expected = {key: 100 * value for key, value in long_summary[part]["ldiff"].items()}
        assert summary[part]["diff"] == pytest.approx(expected, rel=5e-3)


def test_the_seed_matters_and_the_frame_is_untouched(trial, untidy, original):
    frame = untidy.copy()
    other = crxo_sace.fit(frame, trial.columns(), mcmc=SHORT | {"seed": 2}, **QUICK).summary
    pd.testing.assert_frame_equal(frame, untidy)
    assert other["posterior"]["ldiff"] != original["posterior"]["ldiff"]
    assert other["survivor_lmm"]["ldiff"]["lower"] != original["survivor_lmm"]["ldiff"]["lower"]


@pytest.mark.parametrize(
    ("spoil", "keys", "words"),
    [
        (lambda frame: "trial.csv", {}, "DataFrame, not a str"),
        (lambda frame: frame.drop(columns="x2"), {}, "x2"),
        (lambda frame: frame.assign(treated=frame.period - 1), {}, "period"),
        (lambda frame: frame, {"mcmcc": {}}, "mcmc"),
        (lambda frame: frame, {"data": "trial.csv"}, "`data` describes a file"),
    ],
)
def test_mistakes_are_named(trial, spoil, keys, words):
    with pytest.raises(crxo_sace.InputError, match=words):
        crxo_sace.fit(spoil(trial.frame()), trial.columns(), **keys)


def test_the_documented_example_runs(checkout, capsys):
    page = (checkout / "docs" / "api.md").read_text()
    scope = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), scope)
    effect = scope["analysis"].summary["posterior"]["ldiff"]
    assert effect["lower"] < -0.2 < effect["upper"] < 0
    assert "survival" in capsys.readouterr().out
