"""Counts, against a case worked on paper and against the real files; and the warnings."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from data.exports import assert_same, changed, configured, counts, patients, refusal, selected

from crxo_sace.config.load import load_config
from crxo_sace.data.clean import clean_file, clean_frame
from crxo_sace.data.cleaned_file import load_cleaned, save_cleaned
from crxo_sace.data.cohort import load_cohort, save_cohort
from crxo_sace.data.flow import SequencePeriod, load_flow, save_flow
from crxo_sace.errors import InputError
from crxo_sace.pipeline.cohort import analysable_cohort

WORKED = """\
id,site,period,arm,status,los,visit
1,A,1,PPI,Alive,2,1
2,A,1,PPI,Dead,9,1
3,A,2,H2RB,Alive,5,1
4,A,2,H2RB,Alive,,1
5,B,1,PPI,Alive,4,1
6,B,1,,Alive,4,1
7,B,2,H2RB,Alive,7,1
7,B,2,H2RB,Alive,1,2
8,C,1,H2RB,Alive,3,1
9,C,1,H2RB,,,1
10,C,2,PPI,Alive,12,1
11,C,2,PPI,Alive,0,1
12,D,1,H2RB,Alive,1,1
13,D,1,H2RB,Dead,,1
14,E,2,PPI,,3,1
15,,,,Alive,3,1
"""
WORKED_COLUMNS = {"covariates": [], "outcome": {"column": "los", "nonpositive": "exclude"}}


@pytest.fixture
def worked(saved):
    return selected(saved(WORKED), WORKED_COLUMNS, keep={"visit": [1]})


def test_the_cohort_object(worked):
    assert counts(worked[1]) == {
        "rows_read": 16,
        "patients": 9,
        "deaths": 2,
        "clusters": 4,
        "cluster_periods": 7,
        "excluded": {
            "not eligible (visit)": 1,
            "missing cluster": 1,
            "missing treatment": 1,
            "missing survival status": 2,
            "survivor with a missing outcome": 1,
            "survivor with a nonpositive outcome": 1,
        },
        "arms": {
            "active": {"patients": 4, "deaths": 1, "outcome_mean": 6.0},
            "control": {"patients": 5, "deaths": 1, "outcome_mean": 4.0},
        },
    }


def test_the_consort_flow(worked):
    flow = worked[1]
    by_arm = {arm: sum(counts.values()) for arm, counts in flow.excluded_by_arm.items()}
    assert by_arm == {"active": 3, "control": 3, "unknown": 1}
    assert flow.lost_clusters == ("E",)
    first, second = flow.sequences
    assert (first.arms, first.clusters) == (("active", "control"), ("A", "B"))
    assert (second.clusters, second.lost_clusters) == (("C", "D", "E"), ("E",))
    assert first.periods[0] == SequencePeriod(
        clusters=2, eligible=4, patients=3, deaths=1, excluded={"missing treatment": 1}
    )
    assert [(box.clusters, box.eligible, box.patients) for box in second.periods] == [
        (2, 4, 3),
        (1, 3, 1),
    ]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ist_crossover", (3659, 2054, 363, 40, 80)),
        ("ist_placebo", (7238, 4039, 740, 40, 80)),
        ("eicu_placebo", (2520, 1657, 134, 174, 330)),
    ],
)
def test_real_files(name, expected, shared):
    config = load_config(shared / "data" / f"{name}.yaml")
    _, flow = analysable_cohort(clean_file(config), config)
    assert (
        flow.rows_read,
        flow.patients,
        flow.deaths,
        flow.clusters,
        flow.cluster_periods,
    ) == expected
    assert flow.patients + sum(flow.excluded.values()) == flow.rows_read


def test_no_complete_case():
    assert "missing covariate (age): 192" in str(refusal(patients().assign(age=None)))


ARM = patients().arm == "PPI"
ROW = np.arange(192)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (patients().assign(status="Alive", los=ROW + 1), "no deaths"),
        (patients()[~ARM | (ROW % 4 != 3)], "active arm has no deaths"),
        (changed(ROW % 2 == 0, "status", "Dead"), "right way round"),
        (changed(ROW % 6 == 0, "age", None), "32 patients (17%)"),
        (changed(ROW % 6 == 0, "los", None), "22% of survivors"),
        (changed(ARM & (ROW % 12 == 0), "age", None), "8.3% of eligible patients in the active"),
        (changed(ROW < 24, "age", None), "1 cluster ('Cork')"),
        (changed([0], "site", "Crok"), "'Crok': a cluster with very few"),
        (patients().assign(site=ROW // 12), "Only 0 of 16 clusters"),
        (patients()[(ROW // 24 % 2 == 0) | (ROW < 48)], "single cluster"),
        (changed([0, 1, 12, 13], "sex", "Other"), "'sex=Other'"),
        (changed(ROW % 5 == 0, "sex", "F"), "'F' and 'Female' as separate"),
        (changed([0], "age", 999), "'age' has the value 999"),
        (changed([0], "age", -1), "'age' has the value -1"),
    ],
)
def test_warnings(frame, words):
    assert any(words in warning for warning in selected(frame)[1].warnings)


def test_a_sound_trial_has_no_warning_unless_it_has_few_clusters():
    (warning,) = selected(patients())[1].warnings
    assert "few clusters (8" in warning
    copy = patients().assign(site=lambda frame: frame.site + " East", id=ROW)
    assert selected(pd.concat([patients(), copy]))[1].warnings == ()


class TestStoredFiles:
    def test_cohort_and_flow(self, worked, tidy_cohort, tmp_path):
        for cohort in (worked[0], tidy_cohort):
            save_cohort(cohort, tmp_path / "cohort.npz")
            assert_same(load_cohort(tmp_path / "cohort.npz"), cohort)
        save_flow(worked[1], tmp_path / "flow.json")
        assert load_flow(tmp_path / "flow.json") == worked[1]

    def test_loading_a_cohort_needs_no_pandas(self, tidy_cohort, tmp_path):
        save_cohort(tidy_cohort, tmp_path / "cohort.npz")
        script = (
            "import sys; from crxo_sace.data.cohort import load_cohort; "
            "print(load_cohort(sys.argv[1]).x.shape, 'pandas' in sys.modules)"
        )
        command = [sys.executable, "-c", script, tmp_path / "cohort.npz"]
        assert subprocess.check_output(command, text=True) == "(192, 2) False\n"

    def test_the_cleaned_table_keeps_what_cleaning_settled(self, tmp_path):
        frame = patients().replace({"Cork": "=1+1", "Graz": "NA", "Oslo": "'Oslo", "PPI": "+"})
        frame = frame.assign(
            period=frame.period.map({1: "Wet", 2: "Dry"}),
            sex=pd.Categorical(ROW % 3),
            visit=ROW % 50 > 0,
        ).rename(columns={"age": "@age"})
        columns = {
            "period_order": ["Wet", "Dry"],
            "treatment": {"column": "arm", "active": "+", "control": "H2RB"},
            "covariates": ["@age", "sex"],
        }
        config = configured(columns=columns, keep={"visit": [True]}, duplicates="exclude")
        cleaned = clean_frame(pd.concat([frame, frame[5:7]]), config)
        save_cleaned(cleaned, tmp_path / "cleaned.csv")
        cohort, flow = analysable_cohort(cleaned, config)
        again = analysable_cohort(load_cleaned(tmp_path / "cleaned.csv", config), config)
        assert_same(again[0], cohort)
        assert again[1] == flow
        cells = pd.read_csv(tmp_path / "cleaned.csv", dtype=str, header=None).fillna("").stack()
        assert not cells.str.match(r"[=+@]|P7\d\d\d").any()

    def test_a_users_own_cleaned_table(self, saved):
        config = configured(recode={"status": {"Alive": "Dead"}}, keep={"visit": [1]})
        frame = patients().drop(columns="id").assign(_excluded=["withdrew"] * 2 + [None] * 190)
        _, flow = analysable_cohort(load_cleaned(saved(frame), config), config)
        assert (flow.excluded, flow.deaths) == ({"withdrew": 2}, 48)
        with pytest.raises(InputError, match="both arms"):
            load_cleaned(saved(changed([4], "arm", "PPI", frame)), config)
        with pytest.raises(InputError, match="reasons in words"):
            load_cleaned(saved(frame.assign(_excluded=False)), config)
