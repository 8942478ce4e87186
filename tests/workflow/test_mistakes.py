"""A mistake gets one message by every route, and nothing is lost."""

from itertools import count
from types import SimpleNamespace

import pandas as pd
import pytest
from workflow.runs import COMMAND, IDENTIFIER, SNAKEMAKE, Folder, edit, quickly, write_trial

import crxo_sace
from crxo_sace.audit.verify import verify_folder
from crxo_sace.cli import main
from crxo_sace.config.load import read_yaml
from crxo_sace.stats import bootstrap


def misspell_a_key(folder):
    edit(folder.configuration, bootstrp={"replicates": 10})


def ask_for_endless_chains(folder):
    edit(folder.configuration, mcmc={"iterations": 10**12})


def ask_for_more_draws_than_fit(folder):
    edit(folder.configuration, estimators=["bayes"], mcmc={"chains": 256, "iterations": 10**7})


def lose_the_file(folder):
    folder.data.unlink()


def repeat_a_patient(folder):
    text = folder.data.read_text()
    folder.data.write_text(text.replace(f"{IDENTIFIER}100001", f"{IDENTIFIER}100002"))


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        (misspell_a_key, "Did you mean 'bootstrap'"),
        (lose_the_file, "trial.csv"),
        (ask_for_endless_chains, "mcmc.iterations"),
        (ask_for_more_draws_than_fit, "GB of memory"),
        (repeat_a_patient, f"{IDENTIFIER}100002"),
    ],
)
def test_check_run_and_snakemake_say_the_same(tmp_path, capsys, mistake, named):
    folder = Folder(tmp_path)
    write_trial(folder.root)
    mistake(folder)
    assert main(["check", str(folder.configuration)]) == 1
    message = capsys.readouterr().err
    assert named in message
    assert folder.run(succeed=False).stdout == message
    assert not folder.out.exists()
    command = (*SNAKEMAKE, "--cores", 1, "--configfile", folder.configuration)
    assert quickly(*command, cwd=tmp_path, succeed=False).stdout.endswith(message)
    assert not (tmp_path / "reports").exists()


def test_a_mistake_costs_none_of_the_earlier_results(copy):
    repeat_a_patient(copy)
    copy.run("--", "--keep-going", succeed=False)
    assert verify_folder(copy.out).problems == ()


@pytest.mark.parametrize(
    "name",
    [
        *(
            "report.html",
            "provenance.json",
            "patient_level/cleaned.csv",
            "patient_level/cohort.npz",
        ),
        *("tables/results.csv", "figures", "logs/clean.log"),
    ],
)
def test_a_user_s_file_with_an_output_s_name_is_not_replaced(tmp_path, name):
    folder = Folder(tmp_path)
    write_trial(folder.root)
    (folder.out / name).parent.mkdir(parents=True, exist_ok=True)
    (folder.out / name).write_text("mine")
    assert f"{name} was not made by crxo-sace" in folder.run(succeed=False).stdout
    assert (folder.out / name).read_text() == "mine"
    assert not (folder.out / "logs" / "cohort.log").exists()


def test_the_empty_log_of_a_job_that_never_began_is_no_obstacle(tmp_path):
    folder = Folder(tmp_path)
    write_trial(folder.root)
    (folder.out / "logs").mkdir(parents=True)
    (folder.out / "logs" / "clean.log").touch()
    assert folder.planned()["clean"] == 1


def test_an_earlier_intermediate_that_is_now_the_data_is_not_replaced(copy):
    edit(copy.configuration, data="results/patient_level/cleaned.csv")
    assert "is the trial's data" in copy.run(succeed=False).stdout


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ((), "COMMAND"),
        (("run", "trial.yaml"), "--out"),
        (("run", "trial.yaml", "--out", "o", "--cores", "0"), "1 or more"),
        (("run", "absent.yaml", "--out", "o"), "absent.yaml"),
        (("run", "trial.yaml", "--out", "trial.csv"), "is a file"),
        (("verify", "."), "provenance.json is missing"),
    ],
)
def test_wrong_arguments_get_a_message(tmp_path, words, named):
    write_trial(tmp_path)
    assert named in quickly(*COMMAND, *words, cwd=tmp_path, succeed=False).stdout


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"mcmc": {"chains": 10**6}}, "mcmc.chains"),
        ({"bootstrap": {"replicates": 10**9}}, "bootstrap.replicates"),
        ({"placebo": {"replicates": 10**9}}, "placebo.replicates"),
        ({"estimators": "bayes", "mcmc": {"chains": 256, "iterations": 10**7}}, "GB of memory"),
    ],
)
def test_fit_refuses_a_run_that_could_not_end(tmp_path, settings, named):
    columns = read_yaml(write_trial(tmp_path))["columns"]
    with pytest.raises(crxo_sace.InputError, match=named):
        crxo_sace.fit(pd.read_csv(tmp_path / "trial.csv"), columns, **settings)


def test_a_long_bootstrap_reports_its_progress(caplog, monkeypatch):
    monkeypatch.setattr(bootstrap, "time", SimpleNamespace(monotonic=count(step=4).__next__))
    with caplog.at_level("INFO", "crxo_sace.progress"):
        assert len(list(bootstrap.cluster_samples(5, 10, seed=1))) == 10
    assert caplog.messages[0] == " 20%, bootstrap sample 2 of 10"


def test_an_example_replaces_no_file(tmp_path, capsys):
    assert main(["example", str(tmp_path)]) == main(["example", str(tmp_path)]) == 0
    (tmp_path / "trial.yaml").write_text("mine")
    assert main(["example", str(tmp_path)]) == 1
    assert "trial.yaml exists" in capsys.readouterr().err
    assert (tmp_path / "trial.yaml").read_text() == "mine"
