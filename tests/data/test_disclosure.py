"""What the shareable results withhold."""

import json

import numpy as np
import pytest
from data.exports import COLUMNS, changed, patients, selected

import crxo_sace
from crxo_sace.data.description import describe_baseline, describe_cohort
from crxo_sace.results.disclosure import Gate, shareable_text
from crxo_sace.results.sensitivity import TippingPoint

ROW = np.arange(192)
QUICK = {"estimators": ["weighting", "bounds"], "bootstrap": {"replicates": 20}, "sensitivity": []}


def summary_of(frame, columns=None, **settings):
    return crxo_sace.fit(frame, COLUMNS | (columns or {}), **QUICK, **settings).summary


def numbers(value, path=()):
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers(each, (*path, key))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield path, value


def test_nothing_gives_away_the_outcome_of_an_arms_few_survivors():
    frame = patients()
    few = [0, 36, 48, 84]
    frame = changed((frame.arm == "H2RB") & ~np.isin(ROW, few), "status", "Dead")
    summary = summary_of(
        changed(few, "los", [1737.0, 1738.0, 1736.0, 1737.5], frame), {"covariates": []}
    )
    assert "fewer than five survivors" in summary["warnings"][0]
    assert [path for path, value in numbers(summary) if 1500 < abs(value) < 2000] == []
    assert summary["outcome"]["active"]["mean"] is None, "with a ratio, it gives the other mean"
    assert summary["weighting"]["rom"]["estimate"] < 0.05


def test_few_survivors_cost_a_binary_outcome_its_ratios_and_not_its_harm_analysis():
    frame = changed((patients().arm == "H2RB") & ~np.isin(ROW, [0, 36, 48, 84]), "status", "Dead")
    outcome = {"column": "home", "type": "binary", "event": 1, "no_event": 0}
    found = summary_of(frame.assign(home=(ROW % 5 < 2) * 1), {"outcome": outcome, "covariates": []})
    assert not {"rom", "odds_ratio"} & found["weighting"].keys()
    assert found["weighting"]["harm"][-1]["odds_ratio"] == 1


def test_intercepts_go_from_the_draws_with_the_means():
    draws = dict.fromkeys(("ldiff", "rom", "diff", "coef_11[intercept]", "coef_11[age]"))
    few, enough = (Gate("log", few_survivors=each, confidential=False) for each in (True, False))
    assert list(few.quantities(draws)) == ["ldiff", "rom", "coef_11[age]"]
    assert enough.quantities(draws) == draws


@pytest.mark.parametrize(("size", "shown"), [(4, False), (5, True)])
def test_a_group_of_under_five_is_not_described(size, shown, tidy_cohort):
    group = describe_baseline(tidy_cohort, 1.0 * (size > ROW))
    passed = Gate("log", few_survivors=False, confidential=False).shareable(group)
    assert passed.patients == size
    assert bool(list(numbers(passed.model_dump(mode="json")["rows"]))) == shown


def test_confidential_counts_are_rounded_and_the_estimates_are_not():
    frame = changed([0, 1], "age", None, changed([12, 24, 25, 36], "sex", "Other"))
    frame = frame.assign(visit=np.where(ROW == 50, None, 1))
    exact = summary_of(frame, keep={"visit": 1})
    summary = summary_of(frame, keep={"visit": 1}, confidential=True)
    described = {
        key: summary[key] for key in ("cohort", "design", "baseline", "mortality", "outcome")
    }
    not_patients = {
        "clusters",
        "lost_clusters",
        "cluster_periods",
        "sequence",
        "cluster_period_size",
    }
    whole = [
        value
        for path, value in numbers(described)
        if isinstance(value, int) and not not_patients & set(path[-2:])
    ]
    assert len(whole) > 50
    assert {count % 5 for count in whole} == {0}
    assert summary["cohort"]["excluded"] == {
        "not eligible (visit)": 5,
        "missing covariate (age)": 5,
    }
    other = summary["baseline"]["arms"]["all"]["rows"][-1]
    assert (other["level"], other["count"], other["share"]) == ("Other", 5, None)
    assert summary["mortality"]["control"]["risk"] == 25 / 95
    assert "1 row with no value" in json.dumps(exact["warnings"])
    assert "1 to 7 rows with no value" in json.dumps(summary["warnings"])
    assert summary["weighting"]["ldiff"] == exact["weighting"]["ldiff"]


@pytest.mark.parametrize("name", ["rows", "patients", "means", "cluster_period_size"])
def test_a_users_name_is_not_taken_for_a_result_of_that_name(name):
    frame = patients().assign(**{name: np.where(ROW % 24 < 12, name, "other")})
    exact, rounded = (
        summary_of(frame, subgroups=[name], confidential=each)["subgroups"][name]
        for each in (False, True)
    )
    assert rounded["levels"] == exact["levels"]
    assert (exact["patients"][name], rounded["patients"][name]) == (96, 95)


def test_a_field_with_another_name_in_json_passes_whole():
    tipping = TippingPoint(harmed_share=0.05, between=(0, 0.1), from_="lower", to="higher")
    assert Gate("log", few_survivors=True, confidential=True).shareable(tipping) == tipping


def test_a_stratums_expected_counts_are_rounded_too(tidy_cohort):
    group = describe_baseline(tidy_cohort, np.full(192, 0.11))
    passed = Gate("log", few_survivors=False, confidential=True).shareable(group)
    assert (passed.patients, passed.rows[-1].count, passed.rows[-1].share) == (20, 10, 0.5)


def test_a_risk_does_not_give_back_a_small_count_of_events():
    frame = patients()
    frame["home"] = np.where(frame.arm == "PPI", ROW == 12, ROW % 4 == 0) * 1
    outcome = {"column": "home", "type": "binary", "event": 1, "no_event": 0}
    counts = describe_cohort(selected(frame, {"outcome": outcome})[1])
    arms = Gate.of(counts, "binary", confidential=True).shareable(counts).arms
    assert np.isnan(arms["active"].outcome_mean)
    assert arms["control"].outcome_mean == 25 / 70


def test_a_sentence_keeps_all_but_its_counts_of_patients():
    text = "Period '3 rows' has 2 eligible patients in 4 clusters, and 1,234 deaths."
    assert shareable_text(text, confidential=False) == text
    assert shareable_text(text, confidential=True) == (
        "Period '3 rows' has 1 to 7 eligible patients in 4 clusters, and about 1,235 deaths."
    )
