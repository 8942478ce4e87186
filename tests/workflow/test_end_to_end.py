"""What one run of the real workflow leaves behind."""

import hashlib
import re

import numpy as np
import pandas as pd
import pytest
from workflow.runs import IDENTIFIER, shareable_files, write_trial

from crxo_sace.config.load import load_config
from crxo_sace.data.clean import clean_file
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.pipeline.stages import Stages
from crxo_sace.pipeline.summary import summarise
from crxo_sace.results.draws import read_draws


def test_the_folder_holds_the_promised_outputs_and_no_others(finished):
    assert {path.name for path in finished.out.iterdir()} == {
        "report.html",
        "report.docx",
        "summary.json",
        "posterior.nc",
        "provenance.json",
        "tables",
        "figures",
        "logs",
        "patient_level",
    }
    assert {path.suffix for path in (finished.out / "tables").iterdir()} == {".csv", ".xlsx"}
    assert {path.suffix for path in (finished.out / "figures").iterdir()} == {".svg", ".png"}


def test_the_cohort_is_the_file_s_complete_cases(finished):
    rows = pd.read_csv(finished.data)
    complete = rows[rows["x1"].notna()]
    cohort = finished.read("summary.json")["cohort"]
    assert (cohort["rows_read"], cohort["patients"]) == (len(rows), len(rows) - 2)
    active = complete[complete["arm"] == "on"]
    assert cohort["arms"]["active"]["deaths"] == (active["discharged"] == "no").sum()
    assert cohort["arms"]["active"]["outcome_mean"] == pytest.approx(active["stay"].mean())


def test_passing_through_files_changes_no_number(finished):
    config = load_config(finished.configuration)
    cohort, flow = analysable_cohort(clean_file(config), config)
    summary, in_memory = summarise(config, flow, Stages(cohort))
    assert finished.read("summary.json") == summary.model_dump(mode="json")
    draws = read_draws(finished.out / "posterior.nc")
    assert draws["ldiff"].shape == (2, 200)
    assert not np.array_equal(*draws["ldiff"])
    np.testing.assert_equal(draws, in_memory)


def test_the_input_is_unchanged(finished, tmp_path):
    write_trial(tmp_path)
    assert finished.data.read_bytes() == (tmp_path / "trial.csv").read_bytes()


def test_every_chain_shows_its_progress(finished):
    terminal = (finished.root / "terminal.txt").read_text()
    for job in ("chain_primary_1", "chain_primary_2", "chain_errors_1", "chain_errors_2"):
        assert len(re.findall(rf"{job}: +\d+%", terminal)) >= 5
        assert "300 of 300" in (finished.out / "logs" / f"{job}.log").read_text()


def test_the_record_gives_every_file_s_checksum(finished):
    record = finished.read("provenance.json")
    shared = {path.relative_to(finished.out).as_posix() for path in shareable_files(finished.out)}
    assert {name for name, file in record["files"].items() if not file["patient_level"]} == (
        shared - {"provenance.json"}
    )
    assert "patient_level/chains/primary_1.npz" in record["files"]
    for name, file in record["files"].items():
        content = (finished.data if name == "input/trial.csv" else finished.out / name).read_bytes()
        assert (file["sha256"], file["bytes"]) == (
            hashlib.sha256(content).hexdigest(),
            len(content),
        )


def test_the_record_traces_every_file_to_the_input(finished):
    record = finished.read("provenance.json")
    made = {record["input"]["file"]}
    for step in record["steps"]:
        assert step["inputs"]
        assert set(step["inputs"]) <= made
        made |= {*step["outputs"], step["log"]}
    assert made == {*record["files"], "provenance.json"}
    assert record["rules"]["chain"] == ["cohort", "starting_variances"]


def test_the_record_says_what_was_run(finished):
    record = finished.read("provenance.json")
    assert record["configuration"]["mcmc"]["thin"] == 1
    assert record["configuration"]["columns"]["survival"]["alive"] == "yes"
    assert record["libraries"]["numpy"] == np.__version__
    seeds = [(seed["entropy"], *seed["spawn_key"]) for seed in record["seeds"].values()]
    assert len(set(seeds)) == 5
    assert {seed[0] for seed in seeds} == {7}
    page = (finished.out / "report.html").read_text()
    assert record["input"]["sha256"] in page
    assert record["package"]["source_hash"][:12] in page


def test_no_patient_reaches_a_shareable_file(finished):
    rows = pd.read_csv(finished.data, dtype=str)
    values = {value for value in pd.concat([rows["stay"], rows["x1"]]).dropna() if len(value) > 8}
    assert len(values) > 400

    def leaks(path):
        text = path.read_bytes().decode("latin-1")
        return IDENTIFIER in text or bool(values & set(re.findall(r"-?\d+\.\d+", text)))

    assert leaks(finished.out / "patient_level" / "cleaned.csv")
    assert [path for path in shareable_files(finished.out) if leaks(path)] == []
