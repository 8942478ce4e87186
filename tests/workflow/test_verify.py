import json
import shutil

import pytest
from workflow.runs import COMMAND, call

from crxo_sace.audit.checksum import file_checksum
from crxo_sace.audit.record import read_record, write_record
from crxo_sace.cli import main
from crxo_sace.results.draws import read_draws, write_draws
from crxo_sace.workflow.rerun import compare_results


@pytest.fixture
def verify(capsys):
    def run(*words):
        status = main(["verify", *map(str, words)])
        return status, "".join(capsys.readouterr())

    return run


def test_an_untouched_analysis_passes_and_the_limits_are_stated(finished, verify):
    status, said = verify(finished.out)
    assert status == 0
    assert f"{len(finished.read('provenance.json')['files'])} files match" in said
    assert "not checked" not in said
    assert "do not show" in said


def test_a_moved_folder_passes(copy, tmp_path, verify):
    assert verify(copy.out.rename(tmp_path / "elsewhere"))[0] == 0


def test_withheld_patient_level_files_pass_with_a_notice(copy, verify):
    shutil.rmtree(copy.out / "patient_level")
    status, said = verify(copy.out)
    assert status == 0
    assert "patient-level files were withheld" in said
    (copy.out / "summary.json").write_text("{}")
    assert verify(copy.out)[0] == 1


@pytest.mark.parametrize(
    "name",
    [
        "report.html",
        "summary.json",
        "posterior.nc",
        "provenance.json",
        "logs/publish.log",
        "patient_level/cohort.npz",
        "patient_level/weighting.npz",
    ],
)
def test_a_changed_or_removed_file_is_named(copy, verify, name):
    path = copy.out / name
    path.write_bytes(path.read_bytes() + b"\n")
    status, said = verify(copy.out)
    assert (status, name in said, "changed" in said) == (1, True, True)
    path.unlink()
    status, said = verify(copy.out)
    assert (status, name in said, "removed" in said) == (1, True, True)


@pytest.mark.parametrize(
    "name", ["notes.txt", ".hidden", "tables/new.csv", "new/deep/file", "patient_level/x"]
)
def test_an_added_file_is_named(copy, verify, name):
    (copy.out / name).parent.mkdir(parents=True, exist_ok=True)
    (copy.out / name).touch()
    status, said = verify(copy.out)
    assert (status, f"added: {name}" in said) == (1, True)


def test_the_input_is_checked_where_it_is_given(copy, verify):
    assert verify(copy.out, "--data", copy.data)[0] == 0
    copy.data.write_text(copy.data.read_text().replace(",yes,", ",no,", 1))
    status, said = verify(copy.out, "--data", copy.data)
    assert (status, f"changed: {copy.data}" in said) == (1, True)


def test_an_input_that_is_not_there_is_said_to_be_so(tmp_path, verify):
    status, said = verify(tmp_path, "--data", tmp_path / "absent.csv")
    assert (status, "absent.csv: the file was not found" in said) == (1, True)


@pytest.mark.parametrize("text", ["", "[]", '{"format": 1}', "\x00\x01"])
def test_a_file_that_is_no_record_gets_a_message(tmp_path, verify, text):
    (tmp_path / "provenance.json").write_text(text)
    status, said = verify(tmp_path)
    assert (status, "not written by crxo-sace" in said) == (1, True)


def test_a_later_format_asks_for_a_later_release(copy, verify):
    write_record(copy.out, read_record(copy.out) | {"format": 2})
    assert "Install that release" in verify(copy.out)[1]


def test_only_a_rerun_catches_a_number_that_was_changed_along_with_its_record(copy, verify):
    summary = copy.read("summary.json")
    summary["weighting"]["ldiff"]["estimate"] += 1e-9
    (copy.out / "summary.json").write_text(json.dumps(summary))
    record = read_record(copy.out)
    record["files"]["summary.json"]["sha256"] = file_checksum(copy.out / "summary.json")
    record["platform"]["python"] = "2.7"
    write_record(copy.out, record)
    assert verify(copy.out)[0] == 0

    said = call(*COMMAND, "verify", copy.out, "--rerun", "--cores", 1, succeed=False).stdout
    # That number alone: with one core for two, the rerun reproduced all the others exactly.
    (difference,) = said.split("The rerun gave other numbers or wording:\n")[1].splitlines()
    assert "/weighting/ldiff/estimate" in difference
    assert said.index("python was 2.7") < said.index("Monte Carlo") < said.index("Running the")
    assert "report.html" not in said
    assert len(said.splitlines()) < 10


def test_every_draw_is_compared(bayesian, tmp_path):
    draws = read_draws(bayesian.out / "posterior.nc")
    shutil.copy(bayesian.out / "summary.json", tmp_path)
    draws["rom"][1, -1] += 1e-12
    write_draws(tmp_path / "posterior.nc", draws)
    comparison = compare_results(bayesian.out, tmp_path)
    assert comparison.differences == ("posterior.nc: the draws of rom differ",)
    assert comparison.numbers > 2 * 200 * len(draws)


def test_other_draws_do_not_hide_another_estimator_s_difference(bayesian, tmp_path):
    summary = bayesian.read("summary.json")
    for marginal in summary["posterior"].values():
        marginal["mean"] += 1e-3
    summary["bounds"]["trimmed_share"] += 1e-3
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    shutil.copy(bayesian.out / "posterior.nc", tmp_path)
    said = "\n".join(compare_results(bayesian.out, tmp_path).differences)
    assert f"summary.json /posterior: and {len(summary['posterior']) - 2} more" in said
    assert "summary.json /bounds/trimmed_share: recorded" in said
