"""Which analysis `snakemake` runs, and into which folders."""

import shutil
from pathlib import Path

import pytest
from workflow.runs import SNAKEMAKE, call, environment, planned_jobs, write_trial

from crxo_sace.audit.record import read_record
from crxo_sace.config.load import load_config
from crxo_sace.errors import InputError
from crxo_sace.workflow.request import DEFAULT_ANALYSIS, GENERATED_DATA, read_request
from crxo_sace.workflow.rerun import write_configuration


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("in_file", [True, False])
def test_snakemake_refuses_a_rule_of_recode_with_no_replacement(in_file):
    path, rules = write_trial(Path()), "{discharged: {Died, Dead: no}}"
    if in_file:
        path.write_text(f"{path.read_text()}recode: {rules}\n")
    override = [] if in_file else ["--config", f"recode={rules}"]
    said = call(*SNAKEMAKE, "--dry-run", "--configfile", path, *override, succeed=False).stdout
    assert "'Died' has no replacement" in said


def test_the_default_is_the_generated_trial_with_its_chains_in_parallel():
    said = call(*SNAKEMAKE, "--dry-run").stdout
    assert planned_jobs(said)["simulate"] == 1
    assert planned_jobs(said)["chain"] == 8
    assert "reports/peptic_like/report.html" in said
    assert "data/peptic_like/cohort.npz" in said
    jobs = [block for block in said.split("\nrule ")[1:] if not block.startswith("all")]
    assert len(jobs) == 16
    assert all(word in job for job in jobs for word in ("log:", "mem_mb=", "runtime="))


def test_the_first_run_in_a_folder_can_stop_at_an_early_rule(tmp_path):
    # With this hash seed Snakemake visits `simulate` before `all`, and lists the orders early.
    env = environment(PYTHONHASHSEED=1)
    call(*SNAKEMAKE, "--cores", 1, "--until", "simulate", cwd=tmp_path, env=env)
    made = {path.name for path in (tmp_path / "data/peptic_like").iterdir() if path.is_file()}
    assert made == {"export.csv", "truth.json"}


def test_a_trial_takes_nothing_from_the_default(tmp_path):
    path = write_trial(tmp_path / "far" / "away")
    request = read_request([path], {})
    assert request.config == load_config(path)
    assert request.folders.data == tmp_path / "far" / "away" / "trial.csv"
    assert request.folders.results == Path("reports/trial")
    assert request.folders.patient_level == Path("data/trial")


@pytest.mark.parametrize("name", ["peptic_like", "PEPTIC_like", "peptic like"])
def test_no_other_trial_gets_the_default_s_folder(tmp_path, name):
    results = read_request([write_trial(tmp_path, name=name)], {}).folders.results
    assert results.name.casefold().startswith("peptic_like_")
    assert read_request([DEFAULT_ANALYSIS], {}).folders.results == Path("reports/peptic_like")


def test_a_copy_of_the_default_elsewhere_is_not_given_generated_data(tmp_path):
    (tmp_path / "config").mkdir()
    assert not read_request([Path(shutil.copy(DEFAULT_ANALYSIS, "config"))], {}).generated


def test_a_rerun_of_the_default_generates_its_data_again(tmp_path):
    stored = read_record(Path(__file__).parent / "stored" / "format_1")
    path = tmp_path / "rerun.yaml"
    write_configuration(path, stored, GENERATED_DATA)
    request = read_request([path], {"out": "again"})
    assert request.generated
    assert request.config.recode["apache2"] == {"-1": None}
    assert request.config.keep["ventilated"] == ("Yes",)


def test_later_files_and_config_values_win(tmp_path):
    path = write_trial(tmp_path / "trial")
    Path("longer.yaml").write_text("mcmc: {iterations: 500, seed: 2}")
    config = read_request([path, Path("longer.yaml")], {"mcmc": {"seed": "3"}}).config
    assert (config.mcmc.chains, config.mcmc.iterations, config.mcmc.seed) == (2, 500, 3)
    assert config.data == path.with_suffix(".csv")
    assert config.columns.treatment.active == "on"


def test_a_misspelt_config_value_is_refused():
    with pytest.raises(InputError, match=r"Did you mean 'mcmc\.seed'"):
        read_request([], {"mcmc": {"sed": "3"}})


def test_a_study_needs_no_analysis_and_touches_none(tmp_path):
    Path("study.yaml").write_text("study: {out: elsewhere}")
    said = call(*SNAKEMAKE, "plan", "--dry-run", "--configfile", "study.yaml").stdout
    assert "study_fit" in planned_jobs(said)
    assert not (tmp_path / "data").exists()


def test_the_command_s_settings_survive_a_user_s_own(tmp_path):
    path = write_trial(tmp_path / "a: b #c")
    command = (*SNAKEMAKE[:2], "crxo_sace", "run", path, "--out", "out", "--")
    said = call(*command, "--dry-run", "--config", "mcmc={chains: 3}").stdout
    assert planned_jobs(said)["chain"] == 6
