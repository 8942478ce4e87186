"""A change reruns the steps that it affects, and no others."""

import os
import re
import shutil
import time

import pytest
from workflow.runs import call, edit, environment, planned_jobs, shareable_files, write_trial

from crxo_sace.audit.source import source_files
from crxo_sace.audit.verify import verify_folder
from crxo_sace.bundle import PACKAGE

LAST = {"summarise": 1, "report": 1, "publish": 1}
EVERYTHING = {"clean": 1, "cohort": 1, "weighting": 1, "comparator": 1} | LAST
MCMC = {"chains": 2, "iterations": 300, "burn_in": 100, "seed": 7}


def change_a_patient(folder):
    """Under the file's old date."""
    before = folder.data.stat()
    folder.data.write_text(folder.data.read_text().replace(",yes,", ",no ,", 1))
    os.utime(folder.data, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_second_run_has_nothing_to_do(finished):
    assert finished.planned() == {}


def test_moving_and_touching_the_data_reruns_nothing_upstream(copy):
    os.utime(copy.data)
    # The record must say where the copy's input is.
    assert copy.planned() == {"publish": 1}


def test_new_data_rerun_everything(copy):
    change_a_patient(copy)
    assert copy.planned() == EVERYTHING


@pytest.mark.parametrize("target", ["all", "../report.html"])
def test_nothing_is_trusted_without_snakemake_s_notes(copy, target):
    shutil.rmtree(copy.out / "patient_level" / ".snakemake")
    assert copy.planned(target) == EVERYTHING


def test_a_changed_setting_is_noticed_without_snakemake_s_notes_of_the_params(copy):
    shutil.rmtree(copy.out / "patient_level" / ".snakemake" / "metadata")
    edit(copy.configuration, bootstrap={"replicates": 41})
    assert "have changed since comparator" in copy.run(succeed=False).stdout
    assert copy.planned() == {"comparator": 1} | LAST


def test_a_stale_file_that_snakemake_was_told_to_trust_is_not_published(copy):
    edit(copy.configuration, bootstrap={"replicates": 41})
    (copy.out / "report.html").unlink()
    trusting = ("--rerun-triggers", "mtime")
    said = copy.run("--", *trusting, succeed=False).stdout
    assert "have changed since comparator, summarise, report ran" in said
    assert not (copy.out / "provenance.json").exists()
    assert copy.planned(*trusting) == {"comparator": 1} | LAST


@pytest.mark.parametrize(
    ("changes", "stale"),
    [
        ({"title": "Another title"}, {}),
        ({"primary": "weighting"}, {}),
        ({"bootstrap": {"replicates": 41}}, {"comparator": 1}),
        ({"weighting": {"average": "cluster"}}, {"weighting": 1}),
        ({"mcmc": MCMC | {"iterations": 301}}, {"chain": 2}),
        ({"model": {"variant": 2}}, {"chain": 2}),
        ({"sensitivity": ["errors"]}, {"chain": 2}),
        ({"estimators": ["weighting"]}, {}),
        (
            {"keep": {"unit": list(range(2, 11))}},
            EVERYTHING | {"starting_variances": 1, "chain": 2},
        ),
    ],
)
def test_each_setting_reaches_the_steps_that_use_it(bayesian, tmp_path, changes, stale):
    copy = bayesian.copy_to(tmp_path / "copy")
    edit(copy.configuration, **changes)
    assert copy.planned() == stale | LAST


def test_compiling_again_reruns_no_chain(bayesian):
    assert bayesian.planned("--forcerun", "compile_sampler") == {"compile_sampler": 1}


def test_only_the_paper_s_model_waits_for_compiling(copy):
    edit(copy.configuration, estimators=["bayes"], model={"protected": "shared"})
    assert copy.planned() == {"chain": 2} | LAST


def test_the_longest_jobs_start_first(copy):
    edit(copy.configuration, estimators=["bayes"], sensitivity=["errors"])
    said = copy.run("--", "--dry-run").stdout
    found = re.findall(r"log: \S*/(\w+)\.log\n(?:    .*\n)*?    priority: (\d+)", said)
    jobs = [job.rstrip("_12") for job, _ in sorted(found, key=lambda each: -int(each[1]))]
    assert jobs == [
        "compile_sampler",
        "starting_variances",
        *["chain_errors"] * 2,
        *["chain_primary"] * 2,
    ]


@pytest.mark.parametrize(
    ("name", "jobs"),
    [
        ("patient_level/weighting.npz", {"weighting": 1} | LAST),
        ("logs/report.log", {"report": 1, "publish": 1}),
    ],
)
def test_a_damaged_file_is_made_again(copy, name, jobs):
    (copy.out / name).write_text("damaged")
    assert copy.planned() == jobs


@pytest.mark.parametrize(
    ("source", "jobs"),
    [
        ("estimators/bounds.py", {"comparator": 1} | LAST),
        ("report/__init__.py", {"report": 1, "publish": 1}),
    ],
)
def test_an_edit_to_the_source_reruns_the_jobs_that_run_it(copy, tmp_path, checkout, source, jobs):
    """No step imports the first by name, and none imports anything from the second."""
    ignored = shutil.ignore_patterns("*.nb[ci]")
    for name in ("src", "workflow", "config", "profiles"):
        shutil.copytree(checkout / name, tmp_path / "edited" / name, ignore=ignored)
    shutil.copy(checkout / "Snakefile", tmp_path / "edited")
    with (tmp_path / "edited/src/crxo_sace" / source).open("a") as file:
        file.write("\nEDITED = True\n")
    edited = environment(PYTHONPATH=tmp_path / "edited/src")
    assert planned_jobs(call(*copy.command, "--", "--dry-run", env=edited).stdout) == jobs


@pytest.mark.parametrize(
    ("source", "reached", "spared"),
    [
        ("estimators/bayes/kernels", {"chain"}, {"clean", "report"}),
        ("estimators/bayes/starting.py", {"starting_variances"}, {"clean", "report"}),
        ("data/readers", {"clean"}, {"report"}),
        ("report/templates", {"report"}, {"clean", "cohort", "chain", "estimate", "summarise"}),
        ("study/plan.py", set(), {"clean", "cohort", "chain", "estimate", "summarise", "report"}),
    ],
)
def test_each_source_file_reaches_the_steps_that_run_it(source, reached, spared):
    def runs(step):
        files = source_files(f"crxo_sace.steps.{step}")
        return any(file.is_relative_to(PACKAGE / source) for file in files)

    assert (PACKAGE / source).exists()
    assert set(filter(runs, reached | spared)) == reached


def test_files_dated_in_the_future_do_not_break_a_partial_rerun(copy):
    for path in copy.out.rglob("*"):
        os.utime(path, (time.time() + 3600,) * 2)
    (copy.out / "report.html").unlink()
    assert planned_jobs(copy.run().stdout) == {"publish": 1}
    assert verify_folder(copy.out).problems == ()


def test_a_second_trial_leaves_nothing_of_the_first_and_all_of_the_user_s_own(copy):
    own = ["notes.txt", "tables/mine.csv", "logs/mine.log", "patient_level/mine.npz"]
    for name in own:
        (copy.out / name).write_text("mine")
    second = write_trial(copy.out, seed=2, name="second")
    edit(second, title="Second trial", estimators=["weighting"], data=str(copy.out / "second.csv"))
    second.replace(copy.configuration)
    first = copy.read("summary.json")["cohort"]

    copy.run("--cores", 2)

    assert copy.read("summary.json")["cohort"] != first
    assert all((copy.out / name).read_text() == "mine" for name in own)
    files = [path for path in copy.out.rglob("*") if path.is_file()]
    assert [path for path in files if b"First trial" in path.read_bytes()] == []
    assert [path for path in files if path.name in ("bounds.npz", "comparator.log")] == []
    left = {path.relative_to(copy.out).as_posix() for path in shareable_files(copy.out)}
    assert left - set(copy.read("provenance.json")["files"]) == {
        "provenance.json",
        "second.csv",
        *own[:3],
    }
    verification = verify_folder(copy.out)
    assert verification.problems == ()
    assert "tables/mine.csv" in verification.unchecked[0]
    assert "mine.csv" not in (copy.out / "provenance.json").read_text()
