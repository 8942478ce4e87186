"""Kills, full disks and rival runs."""

import resource
import subprocess

import psutil
import pytest
from workflow.runs import SNAKEMAKE, call, write_trial

from crxo_sace.audit.atomic import atomic_path
from crxo_sace.audit.checksum import file_checksum
from crxo_sace.audit.verify import verify_folder
from crxo_sace.errors import CrxoError
from crxo_sace.workflow.rerun import compare_results


def test_a_killed_run_resumes_to_the_same_numbers(finished, tmp_path):
    """Through `snakemake` itself and on one core, against the command on two."""
    write_trial(tmp_path / "the trial")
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
            rival = call(*command, cwd=tmp_path, succeed=False)
        finally:
            first.kill()
            for job in jobs:
                job.resume()
        first.wait()
        # Only Snakemake was killed; its job must not carry on into the next run.
        assert psutil.wait_procs(jobs, timeout=60)[1] == []
    assert "another run is using this folder" in rival.stdout
    (kept,) = chains.iterdir()
    made = kept.stat().st_mtime_ns
    assert [path.name for path in results.iterdir()] == ["logs"]
    with pytest.raises(CrxoError, match="not the folder of a finished analysis"):
        verify_folder(results)

    call(*command, cwd=tmp_path)

    assert kept.stat().st_mtime_ns == made
    assert compare_results(finished.out, results).differences == ()
    assert file_checksum(results / "summary.json") == file_checksum(finished.out / "summary.json")
    verification = verify_folder(results)
    assert (verification.problems, verification.unchecked) == ((), ())


def test_a_failed_write_leaves_nothing_that_looks_finished(finished, copy):
    """A limit on the size of files fails a write part of the way, as a full disk does."""
    limit = (copy.out / "report.html").stat().st_size - 1

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    said = copy.run("--cores", 1, succeed=False, preexec_fn=fill_the_disk).stdout
    assert "File too large" in said
    assert "run the same command again" in said
    assert not {"report.html", "provenance.json"} & {path.name for path in copy.out.iterdir()}

    assert "chain_" not in copy.run("--cores", 1).stdout
    assert verify_folder(copy.out).problems == ()
    assert compare_results(finished.out, copy.out).differences == ()


def test_a_file_keeps_its_old_content_if_writing_it_fails(tmp_path):
    def write_half():
        with atomic_path(tmp_path / "table.csv") as partial:
            partial.write_text("half")
            raise OSError("full")

    (tmp_path / "table.csv").write_text("whole")
    with pytest.raises(OSError, match="full"):
        write_half()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table.csv": "whole"}
