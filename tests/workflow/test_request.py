"""Which analysis `snakemake` runs, and into which folders."""

import shutil
from pathlib import Path

import pytest
from workflow.runs import COMMAND, SNAKEMAKE, edit, planned_jobs, quickly, write_trial

from crxo_sace.audit.record import read_record
from crxo_sace.bundle import bundled
from crxo_sace.cli.launch import find_profile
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
    said = quickly(*SNAKEMAKE, "--dry-run", "--configfile", path, *override, succeed=False).stdout
    assert "'Died' has no replacement" in said


def test_the_default_is_the_generated_trial_with_its_chains_in_parallel():
    said = quickly(*SNAKEMAKE, "--dry-run").stdout
    assert planned_jobs(said)["simulate"] == 1
    assert planned_jobs(said)["chain"] == 8
    assert "reports/peptic_like/report.html" in said
    assert "data/peptic_like/cohort.npz" in said
    jobs = [block for block in said.split("\nrule ")[1:] if not block.startswith("all")]
    assert len(jobs) == 18
    assert all(word in job for job in jobs for word in ("log:", "mem_mb=", "runtime="))


def test_the_first_run_in_a_folder_can_stop_at_an_early_rule(tmp_path):
    quickly(*SNAKEMAKE, "--cores", 1, "--until", "simulate")
    made = {path.name for path in (tmp_path / "data/peptic_like").iterdir() if path.is_file()}
    assert made == {"export.csv", "truth.json"}


def test_a_trial_takes_nothing_from_the_default(tmp_path):
    path = write_trial(tmp_path / "far" / "away")
    request = read_request([path], {})
    assert request.config == load_config(path)
    assert request.folders.inputs == {"input/trial.csv": tmp_path / "far/away/trial.csv"}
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
    said = quickly(*SNAKEMAKE, "plan", "--dry-run", "--configfile", "study.yaml").stdout
    assert "study_fit" in planned_jobs(said)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    "words",
    [
        ("--config", "mcmc={chains: 3}", "--config", "title=a"),
        ("--config=title=a", "--config=mcmc={chains: 3}"),
        ("-C", "mcmc={chains: 3}", "-Ctitle=a"),
        ("-pC", "mcmc={chains: 3}"),
        ("--configfile", "longer.yaml"),
    ],
)
def test_no_spelling_of_an_override_changes_the_trial(tmp_path, words):
    path = write_trial(tmp_path / "a: b's #c")
    edit(path, estimators=["bayes"])
    Path("longer.yaml").write_text("mcmc: {chains: 3}")
    said = quickly(*COMMAND, "run", path, "--out", "out", "--", *words, "--dry-run").stdout
    assert planned_jobs(said)["chain"] == 3
    assert "simulate" not in planned_jobs(said)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (("--config", "analysis=other.yaml"), "would change what the command runs"),
        (("-pC", "out=elsewhere"), "would change what the command runs"),
        (("--configfile", "other.yaml"), "would replace `data`"),
        (("--directory", "elsewhere"), "Leave them out"),
        (("--config", "mcmc:seed=2"), "nested key"),
    ],
)
def test_an_argument_that_asks_for_another_trial_is_refused(words, named):
    write_trial(Path(), name="other")
    command = (*COMMAND, "run", write_trial(Path()), "--out", "out", "--", *words)
    assert named in quickly(*command, succeed=False).stdout


def test_a_user_s_own_profile_comes_before_the_shipped_one(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "settings"))
    assert Path(find_profile("slurm")).is_relative_to(bundled("workflow/profiles"))
    own = tmp_path / "settings" / "snakemake" / "slurm" / "config.yaml"
    own.parent.mkdir(parents=True)
    own.touch()
    assert find_profile("slurm") == str(own)
