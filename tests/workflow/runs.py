"""A small simulated trial, and ways to run the real workflow on it."""

import json
import multiprocessing
import os
import re
import runpy
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile

import numpy as np
import yaml

from crxo_sace.bundle import bundled
from crxo_sace.simulate.trials import paper_scenario, simulate_trial

# Each of these has broken a shell command or a Snakemake pattern somewhere.
AWKWARD = 'St Mary\'s {unit} "B" $HOME é'
EVERY_ESTIMATOR = {"estimators": ["bayes", "weighting", "survivor_lmm", "bounds"]}
IDENTIFIER = "MRN-"
COMMAND = (sys.executable, "-m", "crxo_sace")
SNAKEMAKE = (sys.executable, "-m", "snakemake", "--snakefile", bundled("Snakefile"))

_WARM = multiprocessing.get_context("forkserver")
_WARM.set_forkserver_preload(
    [
        "snakemake.cli",
        "snakemake.api",
        "crxo_sace.workflow.analysis",
        "crxo_sace.data.clean",
        "pytest",
    ]
)

# Written by hand, because Snakemake's own reading of these codes would lose their text.
CONFIGURATION = """\
title: First trial
data: {data}
simulated: true
columns:
  cluster: unit
  period: period
  treatment: {{column: arm, active: on, control: off}}
  survival: {{column: discharged, alive: yes, dead: no}}
  outcome: {{column: stay, unit: days}}
  covariates: [x1]
  patient: record
estimators: [weighting, bounds]
sensitivity: []
mcmc: {{chains: 2, iterations: 300, burn_in: 100, seed: 7}}
bootstrap: {{replicates: 40}}
"""


def write_trial(folder, seed=1, name="trial"):
    """Write a data file and its configuration, and give the configuration's path."""
    scenario = paper_scenario(2, clusters=10, sizes={"smallest": 20, "largest": 30})
    frame = simulate_trial(scenario, np.random.default_rng(seed)).frame()
    frame = frame.assign(
        record=[f"{IDENTIFIER}{seed}{row:05d}" for row in range(len(frame))],
        unit=frame["cluster"],
        arm=np.where(frame["treated"].astype(int), "on", "off"),
        discharged=np.where(frame["survived"].astype(int), "yes", "no"),
        stay=frame["outcome"].round(7),
        x1=frame["x1"].round(7),
    )
    frame.loc[[3, 30], "x1"] = np.nan
    folder.mkdir(parents=True, exist_ok=True)
    columns = ["record", "unit", "period", "arm", "discharged", "stay", "x1"]
    frame[columns].to_csv(folder / f"{name}.csv", index=False)
    path = folder / f"{name}.yaml"
    path.write_text(CONFIGURATION.format(data=f"{name}.csv"))
    return path


def edit(path, **changes):
    """Replace top-level keys of a configuration file."""
    settings = yaml.load(path.read_text(), yaml.BaseLoader) | changes
    path.write_text(yaml.safe_dump(settings))


def call(*words, succeed=True, **options):
    """Run a program. Its standard output and error are together in `.stdout`."""
    done = subprocess.run(
        [str(word) for word in words],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )
    return _judged(done, succeed)


def quickly(*words, succeed=True, cwd="."):
    """As `call`, for COMMAND or `snakemake`, in a process that has the libraries loaded already."""
    words = [str(word) for word in words]
    with NamedTemporaryFile("r") as said:
        process = _WARM.Process(
            target=_run_module, args=(words[2:], os.path.abspath(cwd), said.name)
        )
        process.start()
        process.join()
        return _judged(subprocess.CompletedProcess(words, process.exitcode, said.read()), succeed)


def _run_module(words, cwd, output):
    os.chdir(cwd)
    file = os.open(output, os.O_WRONLY)
    os.dup2(file, 1)
    os.dup2(file, 2)
    sys.argv = words
    runpy.run_module(words[0], run_name="__main__")


def _judged(done, succeed):
    assert (done.returncode == 0) == succeed, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done


def planned_jobs(output):
    """{rule: number of jobs} from what a dry run printed."""
    if "Nothing to be done" in output:
        return {}
    table = output.split("Job stats:")[1].split("total")[0]
    counts = {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.M)}
    return {rule: count for rule, count in counts.items() if rule != "all"}


@dataclass(frozen=True)
class Folder:
    """A trial's files and its results, side by side."""

    root: Path

    @property
    def configuration(self):
        return self.root / "trial.yaml"

    @property
    def data(self):
        return self.root / "trial.csv"

    @property
    def out(self):
        return self.root / "results"

    @property
    def command(self):
        return (*COMMAND, "run", self.configuration, "--out", self.out)

    def run(self, *extra, **options):
        return quickly(*self.command, *extra, **options)

    def planned(self, *extra):
        return planned_jobs(self.run("--", "--dry-run", *extra).stdout)

    def read(self, name):
        return json.loads((self.out / name).read_text())

    def copy_to(self, root):
        shutil.copytree(self.root, root)
        return Folder(root)


def shareable_files(results):
    files = (path for path in results.rglob("*") if path.is_file())
    return [path for path in files if path.relative_to(results).parts[0] != "patient_level"]


def environment(**changes):
    return os.environ | {name: str(value) for name, value in changes.items()}
