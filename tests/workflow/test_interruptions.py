"""Kills, full disks and runs that overlap."""

import json
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from filelock import FileLock
from workflow.runs import (
    COMMAND,
    EVERY_ESTIMATOR,
    SNAKEMAKE,
    call,
    edit,
    environment,
    quickly,
    write_trial,
)

from crxo_sace.audit.atomic import atomic_path
from crxo_sace.audit.checksum import file_checksum
from crxo_sace.audit.verify import verify_folder
from crxo_sace.errors import CrxoError
from crxo_sace.results.draws import write_draws
from crxo_sace.workflow.rerun import compare_results


def test_a_killed_run_resumes_to_the_same_numbers(bayesian, tmp_path):
    """Through `snakemake` itself and on one core, against the command on two."""
    edit(write_trial(tmp_path / "the trial"), **EVERY_ESTIMATOR)
    command = (*SNAKEMAKE, "--cores", 1, "--configfile", "the trial/trial.yaml")
    results, chains = tmp_path / "reports" / "trial", tmp_path / "data" / "trial" / "chains"
    with subprocess.Popen(
        list(map(str, command)), cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as first:
        started = (line for line in first.stderr if ": Starting." in line)
        next(started), next(started)
        running = psutil.Process(first.pid)
        jobs = running.children(recursive=True)
        for process in (running, *jobs):
            process.suspend()
        try:
            second = quickly(*command, cwd=tmp_path, succeed=False)
        finally:
            first.kill()
            for job in jobs:
                job.resume()
        first.wait()
        # Only Snakemake was killed; its job must not carry on into the next run.
        assert psutil.wait_procs(jobs, timeout=60)[1] == []
    assert "another run is using this folder" in second.stdout
    (kept,) = chains.iterdir()
    made = kept.stat().st_mtime_ns
    assert [path.name for path in results.iterdir()] == ["logs"]
    with pytest.raises(CrxoError, match="not the folder of a finished analysis"):
        verify_folder(results)

    quickly(*command, cwd=tmp_path)

    assert kept.stat().st_mtime_ns == made
    assert compare_results(bayesian.out, results).differences == ()
    assert file_checksum(results / "summary.json") == file_checksum(bayesian.out / "summary.json")
    verification = verify_folder(results)
    assert (verification.problems, verification.unchecked) == ((), ())


def test_a_failed_write_leaves_nothing_that_looks_finished(finished, copy):
    """A limit on the size of files fails a write part of the way, as a full disk does."""
    limit = (copy.out / "report.html").stat().st_size - 1

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    said = call(*copy.command, succeed=False, preexec_fn=fill_the_disk).stdout
    assert "File too large" in said
    assert "run the same command again" in said
    assert not {"report.html", "provenance.json"} & {path.name for path in copy.out.iterdir()}

    assert "weighting:" not in copy.run().stdout
    assert verify_folder(copy.out).problems == ()
    assert compare_results(finished.out, copy.out).differences == ()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_under_the_draws_is_one_plain_error(capfd):
    with pytest.raises(OSError, match="No space left"):
        write_draws(Path("/dev/full"), {"ldiff": np.zeros((2, 5000))})
    assert capfd.readouterr().err == ""


def test_a_cluster_s_job_that_outlives_its_run_spares_the_later_results(copy):
    """The command is the one that an executor starts on a node."""
    private = copy.out / "patient_level"
    earlier = json.dumps({str(private / ".crxo-sace" / "run"): "an earlier run"})
    command = (*SNAKEMAKE, "--mode", "remote", "--cores", 1, "--force", "--target-jobs", "publish:")
    command += ("--config", f"analysis={copy.configuration}", "out=..")
    said = call(*command, cwd=private, env=environment(CRXO_SACE_RUN=earlier), succeed=False).stdout
    assert "A later run has taken this folder" in said
    assert verify_folder(copy.out).problems == ()


def test_a_running_job_ends_with_its_snakemake_when_a_later_run_starts(tmp_path):
    job = "import crxo_sace.audit.lock as lock; lock.end_if_superseded()"
    node = f"""
import subprocess, sys
from pathlib import Path
from crxo_sace.audit.lock import lock, serve_run
lock(Path(), Path())
serve_run()
subprocess.run([sys.executable, "-c", {job!r}], check=True)
print("still current", flush=True)
Path("run").write_text("a later run")
subprocess.run([sys.executable, "-c", {job!r}])
print("cleaning up")
"""
    done = call(sys.executable, "-c", node, cwd=tmp_path, succeed=False)
    assert "still current" in done.stdout
    assert "cleaning up" not in done.stdout


def test_a_plan_refuses_a_folder_that_another_holds(checkout, tmp_path):
    with FileLock(tmp_path / "fits" / "plan" / ".crxo-sace" / "lock"):
        command = (*COMMAND, "plan", checkout / "config" / "plan.yaml", "--out", tmp_path)
        assert "another run is using this folder" in quickly(*command, succeed=False).stdout


def test_a_file_keeps_its_old_content_if_writing_it_fails(tmp_path):
    def write_half():
        with atomic_path(tmp_path / "table.csv") as partial:
            partial.write_text("half")
            raise OSError("full")

    (tmp_path / "table.csv").write_text("whole")
    with pytest.raises(OSError, match="full"):
        write_half()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table.csv": "whole"}
