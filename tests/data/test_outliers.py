"""Values far from their column are named on the terminal, and real tails raise no alarm."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from data.exports import changed, configured, patients, refusal, selected

from crxo_sace.data.clean import clean_frame
from crxo_sace.data.cleaned_file import load_cleaned, save_cleaned
from crxo_sace.data.findings import Findings
from crxo_sace.data.outliers import review_numbers
from crxo_sace.data.problems import shareable_message


def alarms(values, log=False):
    findings = Findings("trial", np.arange(1, len(values) + 1))
    review_numbers("x", np.array(values, dtype=float), findings, log=log)
    return " ".join(getattr(each, "detailed", each) for each in findings.problems + findings.notes)


@pytest.mark.parametrize(
    "wild",
    [[6500], [650, 6500], [43_528], [-45], [-95, -96, -97, -98, -99] * 8, [995, 996], [720] * 40],
)
def test_wild_ages_do_not_hide_one_another(wild):
    said = alarms([*patients().age, *wild])
    assert all(f" {value}" in said for value in wild)


@pytest.mark.parametrize(
    ("ordinary", "wild"),
    [([0, 1] * 90, 65), ([*range(150, 195)] * 4, 1.75), ([*range(11)] * 9, 95)],
)
def test_other_kinds_of_column(ordinary, wild):
    assert alarms(ordinary) == ""
    assert f"{wild} in row {len(ordinary) + 1}" in alarms([*ordinary, wild])


def test_a_value_near_zero_is_far_on_the_log_scale():
    stays = [*patients().los, 1e-9]
    assert alarms(stays) == ""
    assert "1e-09" in alarms(stays, log=True)


@pytest.mark.parametrize(("column", "wild"), [("age", 6543), ("los", 8765)])
def test_only_the_terminal_has_the_value(column, wild, tmp_path):
    frame = changed([4], column, wild)
    flow = selected(frame)[1]
    (warning,) = (each for each in flow.warnings if "far from" in each)
    assert f"{wild} in row 5" in warning.detailed
    save_cleaned(clean_frame(frame, configured()), tmp_path / "cleaned.csv")
    notes = load_cleaned(tmp_path / "cleaned.csv", configured()).notes
    assert warning in notes
    assert str(wild) not in json.dumps([flow.warnings, notes])
    assert str(wild).encode() not in pickle.dumps(warning)


@pytest.mark.parametrize("date", [19580302, 21246])
def test_a_date_typed_as_an_age_is_refused(date):
    error = refusal(changed([4], "age", date))
    assert f"{date} in row 5" in str(error)
    assert str(date) not in shareable_message(error)


def test_an_outcome_that_is_constant_in_one_arm():
    flow = selected(changed(patients().arm == "PPI", "los", 4))[1]
    assert any("active arm has the same outcome" in each for each in flow.warnings)
    assert not any("same outcome" in each for each in selected(patients())[1].warnings)


def test_skewed_columns_seldom_raise_an_alarm():
    rng = np.random.default_rng(1)
    columns = [rng.lognormal(2, spread, 500) for spread in (0.5, 1, 1.5) for _ in range(100)]
    assert sum(bool(alarms(values, log=True)) for values in columns) <= 3


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("support2.csv", ["age", "aps", "num.co", "alb", "slos", "totcst"]),
        ("ist_outcomes.csv", ["AGE", "RSBP", "DALIVED", "TD"]),
        ("eicu_placebo.csv", ["los_days"]),
        ("washb_nutrition.csv", ["Y", "momage", "momeduy"]),
    ],
)
def test_real_columns_raise_no_alarm(file, names, shared):
    frame = pd.read_csv(shared / "data" / file)
    for name in names:
        assert alarms(frame[name], log=name in ("slos", "totcst", "DALIVED", "los_days")) == ""
