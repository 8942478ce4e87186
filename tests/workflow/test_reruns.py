"""A change reruns the steps that it affects, and no others."""

import os
import shutil
import time

import pytest
from workflow.runs import edit, environment, shareable_files, write_trial

from crxo_sace.audit.source import source_files
from crxo_sace.audit.verify import verify_folder
from crxo_sace.bundle import PACKAGE

LAST = {"summarise": 1, "report": 1, "publish": 1}
EVERYTHING = {"clean": 1, "cohort": 1, "starting_variances": 1, "chain": 4, "comparator": 1} | LAST
EVERYTHING["weighting"] = 1
PRIMARY = {"chain_primary_1", "chain_primary_2"}
CHAINS = PRIMARY | {"chain_errors_1", "chain_errors_2"}
MCMC = {"chains": 2, "iterations": 300, "burn_in": 100, "seed": 7}


def test_a_second_run_has_nothing_to_do(finished):
    assert finished.planned() == {}


def test_a_new_title_reruns_no_chain(copy):
    edit(copy.configuration, title="Another title")
    assert copy.planned() == LAST


def test_touching_the_data_reruns_nothing_upstream(copy):
    os.utime(copy.data)
    # The record must say where the copy's input is.
    assert copy.planned() == {"publish": 1}


def test_new_data_under_the_old_date_rerun_everything_without_snakemake_s_notes(copy):
    before = copy.data.stat()
    copy.data.write_text(copy.data.read_text().replace(",yes,", ",no ,", 1))
    os.utime(copy.data, ns=(before.st_atime_ns, before.st_mtime_ns))
    shutil.rmtree(copy.out / "patient_level" / ".snakemake")
    assert copy.planned() == EVERYTHING


def test_an_edit_to_the_sampler_reruns_the_chains(copy, tmp_path, checkout):
    for name in ("src", "workflow", "config", "profiles"):
        shutil.copytree(checkout / name, tmp_path / "edited" / name)
    shutil.copy(checkout / "Snakefile", tmp_path / "edited")
    with (tmp_path / "edited/src/crxo_sace/estimators/bayes/sampler/gibbs.py").open("a") as source:
        source.write("\nEDITED = True\n")
    planned = copy.planned(env=environment(PYTHONPATH=tmp_path / "edited/src"))
    assert planned == {"chain": 4} | LAST


@pytest.mark.parametrize(
    ("source", "rules"),
    [
        ("estimators/bayes/kernels/likelihood.py", {"chain"}),
        ("stats/design.py", set(EVERYTHING) - {"clean", "publish", "report"}),
        ("data/clean.py", {"clean", "cohort"}),
        ("report/table.py", {"report"}),
        ("report/templates", {"report"}),
        ("study/plan.py", set()),
    ],
)
def test_each_source_file_reaches_the_steps_that_run_it(source, rules):
    def runs(rule):
        files = source_files(f"crxo_sace.steps.{rule}")
        return any(file.is_relative_to(PACKAGE / source) for file in files)

    assert (PACKAGE / source).exists()
    assert set(filter(runs, EVERYTHING)) == rules


def test_a_second_trial_leaves_nothing_of_the_first_and_all_of_the_user_s_own(copy):
    own = ["notes.txt", "tables/mine.csv", "logs/mine.log", "patient_level/chains/mine.npz"]
    for name in own:
        (copy.out / name).write_text("mine")
    # As if unpacked from another time zone: newer than anything that the next run will write.
    for path in (copy.out / "patient_level").rglob("*.npz"):
        os.utime(path, (time.time() + 3600,) * 2)
    second = write_trial(copy.out, seed=2, name="second")
    edit(second, title="Second trial", sensitivity=[], mcmc=MCMC | {"chains": 1})
    copy.configuration.unlink()
    edit(second, data=str(copy.out / "second.csv"))
    second.rename(copy.configuration)
    first = copy.read("summary.json")["cohort"]

    copy.run("--cores", 2)

    assert copy.read("summary.json")["cohort"] != first
    assert all((copy.out / name).read_text() == "mine" for name in own)
    files = [path for path in copy.out.rglob("*") if path.is_file()]
    assert [path for path in files if b"First trial" in path.read_bytes()] == []
    assert [path for path in files if path.match("*errors_[12].*")] == []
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
