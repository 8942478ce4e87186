"""Codes, `recode`, `keep`, and the mistakes that cleaning names."""

import pickle

import numpy as np
import pandas as pd
import pytest
from data.exports import assert_same, changed, patients, refusal, selected

from crxo_sace.data.problems import shareable_message


def twice(rows):
    return pd.concat([patients(), patients().loc[rows]], ignore_index=True)


MISTAKES = {
    "third arm": (lambda: changed([4], "arm", "Placebo"), "'arm'", "'Placebo' in row 6"),
    "survival code": (lambda: changed([4, 5], "status", "Lost"), "'status'", "'Lost' in rows 6, 7"),
    "both arms": (lambda: changed([4], "arm", "PPI"), "both arms", "'PPI' in row 6"),
    "repeated patient": (lambda: twice([4]), "repeated patients", "'P7004' in rows 6, 194"),
    "text in a covariate": (lambda: changed([4], "age", "> 89"), "'age'", "'> 89' in row 6"),
    "mostly text": (lambda: changed(slice(3, 191), "age", "old"), "'age'", "'old' in rows 5, 6, 7"),
    "text in the outcome": (lambda: changed([4], "los", "3 days"), "'los'", "'3 days' in row 6"),
    "infinite outcome": (lambda: changed([4], "los", "Inf"), "infinite", "'Inf' in row 6"),
    "overflow": (lambda: changed([4], "age", "1e999"), "infinite", "'1e999' in row 6"),
    "zero outcome": (lambda: changed([4], "los", "0"), "not positive", "'0' in row 6"),
    "negative outcome": (lambda: changed([4], "los", -2.5), "not positive", "'-2.5' in row 6"),
    "units": (lambda: patients().assign(age=patients().age.map("{} y".format)), "with text", " y'"),
    "identifier": (lambda: patients().eval("sex = id"), "192 categories", "'P7000'"),
    "site in capitals": (lambda: changed([4], "site", "CORK"), "ambiguous", "'CORK' in row 6"),
    "site with a stop": (lambda: changed([150], "site", "St. Marys"), "ambiguous", "row 152"),
    "site without accent": (lambda: changed([190], "site", "Zurich"), "ambiguous", "row 192"),
    "absent column": (lambda: patients().rename(columns={"age": "agee"}), "'age'", "'agee'"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_terminal_gets_rows_and_a_log_does_not(mistake, saved):
    frame, fault, evidence = MISTAKES[mistake]
    error = refusal(saved(frame()))
    assert len(error.problems) == 1
    for words in ("trial.csv", fault):
        assert words in str(error)
        assert words in shareable_message(error)
    assert evidence in str(error)
    assert evidence not in shareable_message(error)
    assert evidence not in shareable_message(pickle.loads(pickle.dumps(error)))


def test_mistakes_are_reported_together(saved):
    frame = twice([0]).drop(columns="sex")
    for row, column, value in [(1, "arm", "X"), (2, "status", "?"), (4, "los", 0), (5, "age", "a")]:
        frame = changed([row], column, value, frame)
    assert len(refusal(saved(frame)).problems) == 6


def test_what_is_not_analysed_raises_no_objection(tidy_cohort):
    frame = changed(patients().status == "Dead", "los", "died").assign(visit=1)
    ineligible = patients()[:2].assign(visit=2, arm="X", age="?", site="CORK", los=0)
    cohort, flow = selected(pd.concat([ineligible, frame]), keep={"visit": [1.0]})
    assert_same(cohort, tidy_cohort)
    assert flow.excluded == {"not eligible (visit)": 2}


@pytest.mark.parametrize("name", ["NA", "None", "NULL"])
def test_a_site_or_an_arm_may_have_a_missing_values_name(name, saved, tidy_cohort):
    path = saved(patients().replace({"Oslo": name, "H2RB": name}))
    arms = {"treatment": {"column": "arm", "active": "PPI", "control": name}}
    cohort, flow = selected(path, arms)
    assert_same(cohort, tidy_cohort, labels=False)
    assert name in cohort.cluster_labels
    assert any("analysed as a cluster's name" in warning for warning in flow.warnings)
    assert selected(path, arms, recode={"site": {name: None}})[1].excluded == {
        "missing cluster": 24
    }


def test_scattered_rows_are_not_a_site(saved):
    scattered = changed(list(range(0, 192, 9)), "site", "NA")
    assert selected(saved(scattered))[1].excluded == {"missing cluster": 22}
    numbered = changed([0], "site", "NA", patients().assign(site=np.arange(192) // 24))
    assert selected(saved(numbered))[1].excluded == {"missing cluster": 1}


def test_a_doubtful_site_is_put_to_the_user(saved):
    path = saved(changed([0, 1], "site", "NA"))
    assert "may be a small cluster" in str(refusal(path))
    assert selected(path, recode={"site": {"NA": "NA"}})[1].clusters == 9


def test_lookalike_sites_can_be_merged_or_parted():
    frame = patients().replace({"Cork": "01", "Graz": "1"})
    assert "one cluster or two" in str(refusal(frame))
    assert selected(frame, recode={"site": {"01": "North"}})[1].clusters == 8
    assert (
        selected(changed([4], "site", "CORK"), recode={"site": {"CORK": "Cork"}})[1].clusters == 8
    )


@pytest.mark.parametrize("names", [("A+", "A-"), ("1-11", "11-1"), ("A", "Å"), ("U10", "U1.0")])
def test_different_names_are_left_alone(names):
    assert (
        selected(patients().replace(dict(zip(("Cork", "Graz"), names, strict=True))))[1].clusters
        == 8
    )


def test_none_can_be_a_category():
    frame = patients().replace({"Female": "None", "Male": "Severe"})
    assert selected(frame)[0].covariates[1].levels == ("None", "Severe")


def test_numeric_codes_as_categories():
    frame = patients().assign(sex=np.array([10, 2, 1])[np.arange(192) % 3])
    assert selected(frame)[0].covariate_columns == ("age", "sex")
    cohort, _ = selected(frame, {"categorical": ["sex"]})
    assert cohort.covariate_columns == ("age", "sex=2", "sex=10")
    assert cohort.x[:, 1:].sum(axis=0).tolist() == [64, 64]


def test_recode_replaces_each_value_once(tidy_cohort):
    swapped = patients().replace({"Alive": "Dead", "Dead": "Alive"})
    rules = {"status": {"Alive": "Dead", "Dead": "Alive"}}
    assert_same(selected(swapped, recode=rules)[0], tidy_cohort)


def test_recode_matches_numbers_however_written():
    frame = changed([0, 1, 2], "age", ["-1", -1.0, "-1.00"])
    assert selected(frame, recode={"AGE": {-1: None}})[1].excluded == {"missing covariate (age)": 3}


def test_a_blank_can_be_given_a_meaning(tidy_cohort):
    frame = patients().replace({"Dead": None})
    assert any("If a blank means dead" in warning for warning in selected(frame)[1].warnings)
    assert_same(selected(frame, recode={"status": {"": "Dead"}})[0], tidy_cohort)


def test_codes_that_another_yaml_reader_made_booleans(tidy_cohort):
    frame = patients().replace({"Alive": "No", "Dead": "Yes"})
    survival = {"survival": {"column": "status", "alive": False, "dead": True}}
    assert_same(selected(frame, survival)[0], tidy_cohort)


def test_keep_follows_recode_and_notices_slips():
    frame = patients().assign(visit=["first", "1", "2"] * 64)
    _, flow = selected(frame, recode={"visit": {"first": 1}}, keep={"visit": [1, 7]})
    assert flow.excluded == {"not eligible (visit)": 64}
    assert any("match no row" in warning for warning in flow.warnings)
    assert "no row is eligible" in str(refusal(frame, keep={"visit": [7]}))
    assert "no column 'vsit' (keep)" in str(refusal(frame, keep={"vsit": [1]}))


def test_only_exact_copies_can_be_excluded(tidy_cohort):
    cohort, flow = selected(twice([3, 4, 4]), duplicates="exclude")
    assert_same(cohort, tidy_cohort)
    assert flow.excluded == {"repeated row": 3}
    differing = changed([192], "age", 19, twice([4]))
    assert "rows differ: 'P7004'" in str(refusal(differing, duplicates="exclude"))


def test_patients_without_an_identifier_are_not_repeats():
    assert selected(changed([0, 1], "id", None))[1].patients == 192


def test_a_column_cannot_take_two_roles_by_its_case():
    assert "one column" in str(refusal(patients(), {"covariates": ["age", "ID"]}))


def test_the_identity_scale_allows_any_finite_outcome():
    frame = changed([0, 1], "los", [0, -0.25])
    cohort, flow = selected(frame, {"outcome": {"column": "los", "scale": "identity"}})
    assert (flow.patients, cohort.scale, np.nanmin(cohort.outcome)) == (192, "identity", -0.25)
