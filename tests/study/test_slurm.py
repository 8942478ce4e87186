"""The same numbers on a real SLURM as on one machine. Run these as root: pytest -m slurm."""

import json
import re

import numpy as np
import pytest

from crxo_sace.results.draws import read_draws
from crxo_sace.simulate.trials import paper_scenario, simulate_trial

pytestmark = pytest.mark.slurm

# The test cluster keeps no accounts, and its queue is empty.
TEST_CLUSTER = (
    "--slurm-no-account",
    "--slurm-status-command=squeue",
    "--slurm-init-seconds-before-status-checks=3",
    "--seconds-between-status-checks=2",
)


@pytest.fixture
def on_slurm(run, checkout, tmp_path, monkeypatch):
    """Run a command there, and give the processors of each job that SLURM ran for it."""
    monkeypatch.setenv("SLURM_RECORD", str(tmp_path / "jobs.txt"))

    def submit(*words):
        run(checkout / "tests/study/with_slurm.sh", *words, *TEST_CLUSTER)
        record = (tmp_path / "jobs.txt").read_text()
        assert set(re.findall(r"JobState=(\w+)", record)) == {"COMPLETED"}
        return sorted(map(int, re.findall(r"ProcCnt=(\d+)", record)))

    return submit


def test_a_study(small_study, save_yaml, run, on_slurm, checkout, tmp_path):
    save_yaml("study.yaml", small_study | {"trials_per_job": 1})
    command = ("snakemake", "simulation_study", "--snakefile", checkout / "Snakefile")
    run(*command, "--cores", "1", "--config", "study={file: study.yaml, out: here}")
    profile = ("--profile", checkout / "workflow/profiles/slurm")
    jobs = on_slurm(*command, *profile, "--config", "study={file: study.yaml, out: there}")
    assert jobs == [1, 4]  # the tables, and four shards as one job
    for name in ("simulation_fits.csv", "simulation_results.csv"):
        assert (tmp_path / "there" / name).read_text() == (tmp_path / "here" / name).read_text()


def test_a_plan(small_plan, save_yaml, run, on_slurm, tmp_path):
    command = ("crxo-sace", "plan", save_yaml("plan.yaml", small_plan), "--cores", "2", "--out")
    run(*command, "here")
    assert on_slurm(*command, "there", "--", "--profile", "slurm") == [1, 2]
    for name in ("plan_fits.csv", "plan.csv"):
        assert (tmp_path / "there" / name).read_text() == (tmp_path / "here" / name).read_text()


def test_an_analysis(save_yaml, run, on_slurm, tmp_path):
    trial = simulate_trial(paper_scenario(clusters=8, sizes={"mean": 40}), np.random.default_rng(1))
    trial.frame().to_csv(tmp_path / "trial.csv", index=False)
    configuration = {
        "data": "trial.csv",
        "simulated": True,
        "columns": trial.columns(),
        "mcmc": {"iterations": 300, "burn_in": 100},
        "bootstrap": {"replicates": 40},
        "sensitivity": [],
    }
    command = ("crxo-sace", "run", save_yaml("trial.yaml", configuration), "--cores", "4", "--out")
    run(*command, "here")
    # Compiling; preparing; weighting beside the comparator; and the four chains.
    assert on_slurm(*command, "there", "--", "--profile", "slurm") == [1, 1, 2, 4]

    here, there = tmp_path / "here", tmp_path / "there"
    summaries = [json.loads((folder / "summary.json").read_text()) for folder in (here, there)]
    assert summaries[0] == summaries[1]
    np.testing.assert_equal(read_draws(there / "posterior.nc"), read_draws(here / "posterior.nc"))
    run("crxo-sace", "verify", there)
