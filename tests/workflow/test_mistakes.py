"""A mistake gets one message by every route, and nothing is lost."""

import pytest
from workflow.runs import COMMAND, IDENTIFIER, SNAKEMAKE, Folder, call, edit, write_trial

from crxo_sace.audit.verify import verify_folder
from crxo_sace.cli import main


def misspell_a_key(folder):
    edit(folder.configuration, bootstrp={"replicates": 10})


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
    assert call(*command, cwd=tmp_path, succeed=False).stdout.endswith(message)
    assert not (tmp_path / "reports").exists()


def test_a_mistake_costs_none_of_the_earlier_results(copy):
    repeat_a_patient(copy)
    copy.run("--", "--keep-going", succeed=False)
    assert verify_folder(copy.out).problems == ()


@pytest.mark.parametrize("name", ["report.html", "provenance.json", "patient_level/cleaned.csv"])
def test_a_user_s_file_with_an_output_s_name_is_not_replaced(tmp_path, name):
    folder = Folder(tmp_path)
    write_trial(folder.root)
    (folder.out / name).parent.mkdir(parents=True)
    (folder.out / name).write_text("mine")
    assert f"{name} was not made by crxo-sace" in folder.run(succeed=False).stdout
    assert (folder.out / name).read_text() == "mine"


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
    assert named in call(*COMMAND, *words, cwd=tmp_path, succeed=False).stdout
