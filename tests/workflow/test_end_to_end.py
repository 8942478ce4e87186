"""What one run of the real workflow leaves behind."""

import hashlib
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter
from workflow.runs import IDENTIFIER, call, edit, shareable_files, write_trial

import crxo_sace
from crxo_sace.audit.verify import verify_folder
from crxo_sace.bundle import PACKAGE
from crxo_sace.config.load import parse_config, read_yaml
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.estimators.bayes.fits import Fit
from crxo_sace.pipeline.plan import plan_fits
from crxo_sace.results.draws import read_draws
from crxo_sace.sensitivity import SENSITIVITIES
from crxo_sace.steps.chain import chain_settings
from crxo_sace.steps.settings import estimator_settings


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


def test_passing_through_files_changes_no_number(bayesian):
    keys = read_yaml(bayesian.configuration)
    analysis = crxo_sace.fit(pd.read_csv(bayesian.root / keys.pop("data")), **keys)
    assert bayesian.read("summary.json") == analysis.summary
    draws = read_draws(bayesian.out / "posterior.nc")
    assert draws["ldiff"].shape == (2, 200)
    assert not np.array_equal(*draws["ldiff"])
    np.testing.assert_equal(draws, analysis.draws)


def test_each_job_is_given_exactly_its_settings(finished):
    asked = {"estimators": list(ESTIMATORS), "sensitivity": list(SENSITIVITIES)}
    config = parse_config(read_yaml(finished.configuration) | asked)
    chains = json.loads(json.dumps(chain_settings(config)))
    for fit in plan_fits(config):
        given = chains[f"{fit.name}_1"]["fit"] | {"label": fit.label}
        given["mcmc"]["chains"] = fit.mcmc.chains
        assert TypeAdapter(Fit).validate_python(given) == fit
    estimators = json.loads(json.dumps(estimator_settings(config, ESTIMATORS)))["estimators"]
    for name, each in ESTIMATORS.items():
        assert TypeAdapter(each.Settings).validate_python(estimators[name]) == each.settings(config)


def test_the_input_is_unchanged(finished, tmp_path):
    write_trial(tmp_path)
    assert finished.data.read_bytes() == (tmp_path / "trial.csv").read_bytes()


def test_every_chain_shows_its_progress(bayesian):
    terminal = (bayesian.root / "terminal.txt").read_text()
    for job in ("chain_primary_1", "chain_primary_2"):
        assert len(re.findall(rf"{job}: +\d+%", terminal)) >= 5
        assert "300 of 300" in (bayesian.out / "logs" / f"{job}.log").read_text()


def test_the_record_gives_every_file_s_checksum(bayesian):
    record = bayesian.read("provenance.json")
    shared = {path.relative_to(bayesian.out).as_posix() for path in shareable_files(bayesian.out)}
    assert {name for name, file in record["files"].items() if not file["patient_level"]} == (
        shared - {"provenance.json"}
    )
    assert "patient_level/chains/primary_1.npz" in record["files"]
    for name, file in record["files"].items():
        content = (bayesian.data if name == "input/trial.csv" else bayesian.out / name).read_bytes()
        assert (file["sha256"], file["bytes"]) == (
            hashlib.sha256(content).hexdigest(),
            len(content),
        )


def test_the_record_traces_every_file_to_the_input(bayesian):
    record = bayesian.read("provenance.json")
    made = {record["input"]["file"]}
    for step in record["steps"]:
        assert step["inputs"]
        assert set(step["inputs"]) <= made
        made |= {*step["outputs"], step["log"]}
    assert made == {*record["files"], "provenance.json"}
    assert record["rules"]["chain"] == ["cohort", "starting_variances"]


def test_the_record_says_what_was_run(bayesian):
    record = bayesian.read("provenance.json")
    assert record["configuration"]["mcmc"]["thin"] == 1
    assert record["configuration"]["columns"]["survival"]["alive"] == "yes"
    assert record["libraries"]["numpy"] == np.__version__
    seeds = [(seed["entropy"], *seed["spawn_key"]) for seed in record["seeds"].values()]
    assert len(set(seeds)) == len(seeds) >= 3
    assert {seed[0] for seed in seeds} == {7}
    page = (bayesian.out / "report.html").read_text()
    assert record["input"]["sha256"] in page
    assert record["package"]["source_hash"][:12] in page


def test_no_patient_reaches_a_shareable_file(bayesian):
    rows = pd.read_csv(bayesian.data, dtype=str)
    values = {value for value in pd.concat([rows["stay"], rows["x1"]]).dropna() if len(value) > 8}
    assert len(values) > 400

    def leaks(path):
        text = path.read_bytes().decode("latin-1")
        return IDENTIFIER in text or bool(values & set(re.findall(r"-?\d+\.\d+", text)))

    assert leaks(bayesian.out / "patient_level" / "cleaned.csv")
    assert [path for path in shareable_files(bayesian.out) if leaks(path)] == []


def test_only_the_configured_estimators_have_jobs(finished):
    record = finished.read("provenance.json")
    assert set(record["rules"]) == {
        *("clean", "cohort", "weighting", "comparator", "summarise", "report", "publish")
    }
    assert "survivor_lmm" not in (finished.out / "logs" / "comparator.log").read_text()
    assert finished.read("summary.json")["survivor_lmm"] is None


def test_a_printed_command_can_be_pasted_into_a_shell(copy):
    said = copy.run("--", "--dry-run", "--printshellcmds", "--forcerun", "cohort").stdout
    (command,) = re.findall(r"^Shell command: (.* cohort --cleaned .*)$", said, re.M)
    made = copy.out / "patient_level" / "cohort.npz"
    before = made.read_bytes()
    made.unlink()
    call("bash", "-c", command, cwd=made.parent)
    assert made.read_bytes() == before


def test_a_confidential_analysis_shares_no_path_and_no_exact_count(copy):
    edit(copy.configuration, confidential=True)
    assert "clean:" not in copy.run().stdout
    folders = [copy.root.parent.name.encode(), str(PACKAGE).encode()]
    shared = {path.name: path.read_bytes() for path in shareable_files(copy.out)}
    assert [name for name in shared if any(each in shared[name] for each in folders)] == []
    assert b"Excluded 1 to 7 rows" in shared["cohort.log"]
    assert "was not checked" in verify_folder(copy.out).unchecked[0]
    assert verify_folder(copy.out, copy.data).unchecked == ()


def test_an_unforeseen_error_leaves_no_path_or_value_in_the_log(copy):
    private = copy.out / "patient_level"
    (private / "cohort.npz").write_text(f"{IDENTIFIER}100001")
    words = ("--results=..", "--patient-level=.", "starting_variances", "--cohort=cohort.npz")
    words += ("--start=start.json", "--record=record.json", "--log=../logs/failed.log")
    command = [sys.executable, "-m", "crxo_sace.steps", *words]
    done = subprocess.run(command, input="{}", capture_output=True, text=True, cwd=private)
    assert str(PACKAGE) in done.stderr
    log = (copy.out / "logs" / "failed.log").read_text()
    assert "crxo_sace.data.archive, line" in log
    assert "/" not in log
    assert IDENTIFIER not in log
