"""The speed of whole runs and of the sampler, each beside a yardstick. See docs/performance.md."""

import argparse
import compileall
import json
import multiprocessing
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from arviz_stats.base import array_stats
from numpy_baseline import run_baseline
from suite import DATA, cohort_of, simulated
from threadpoolctl import threadpool_limits

from crxo_sace.arrays import Floats
from crxo_sace.config.fitting import Mcmc, Model
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.sampler.chain import Sampler
from crxo_sace.estimators.bayes.sampler.precompile import compile_kernels
from crxo_sace.simulate.peptic_like import write_peptic_like
from crxo_sace.stats.design import build_design

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "c15741a773c71db9aa0c6617063395fca00a95f5"
DEFAULT = Mcmc()
ROUNDS = 3  # of the comparison with the release, as timings on a shared machine drift
# Burn-in and kept iterations. The slow samplers run only as long as an estimate of ESS needs.
LENGTHS = {"baseline": (500, 5000), "plain": (500, 5000), "fast": (500, 3000), "nuts": (250, 1000)}
# A process starts with its parent's peak memory, so a small one launches the workflow.
LAUNCHER = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=sys.stderr).returncode
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(status)
"""
Table = Iterator[list[str]]


@dataclass(frozen=True)
class Run:
    seconds: float  # CPU, over all processes
    wall: float
    peak_mib: float  # of the largest process
    summary: dict[str, Any]

    @property
    def statuses(self) -> str:
        fits = self.summary, self.summary["sensitivity"].get("errors") or {"checks": {}}
        names = "convergence", "survival", "outcome_shape"
        checks = ([fit["checks"][n]["status"] for n in names if n in fit["checks"]] for fit in fits)
        return "; ".join(", ".join(each) for each in checks if each)


def timed(arguments: list[str], folder: Path, checkout: Path = CHECKOUT, **settings: str) -> Run:
    """Python's `-m`, in a folder of its own, with the package of `checkout`."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")} | settings
    command, began = [sys.executable, "-c", LAUNCHER, sys.executable, "-m"], time.monotonic()
    done = subprocess.run(
        command + arguments,
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    wall = time.monotonic() - began
    if done.returncode:
        sys.exit(done.stderr)
    seconds, peak_mib = map(float, done.stdout.split())
    summary = min(folder.rglob("summary.json"), key=lambda path: len(path.parts))
    return Run(seconds, wall, peak_mib, json.loads(summary.read_text()))


def analyse(settings: dict[str, Any], checkout: Path = CHECKOUT, **environment: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trial.yaml").write_text(yaml.safe_dump(settings))
        command = ["crxo_sace", "run", "trial.yaml", "--out", "out"]
        return timed(command, Path(folder), checkout, **environment)


def peptic_like(folder: Path, copies: int = 1) -> dict[str, Any]:
    """The settings for its export, repeated with new names for its units and patients."""
    export, source = folder / f"export_{copies}.csv", CHECKOUT / "config" / "peptic_like.yaml"
    settings = yaml.safe_load(source.read_text()) | {"data": str(export), "sensitivity": []}
    write_peptic_like(export, folder / "truth.json")
    rows = pd.read_csv(export, dtype=str, keep_default_na=False)
    renamed = [settings["columns"][role] for role in ("cluster", "patient")]
    parts = [rows.assign(**{n: rows[n] + f" c{copy}" for n in renamed}) for copy in range(copies)]
    pd.concat(parts).to_csv(export, index=False)
    return settings


def weakly_separated(folder: Path) -> dict[str, Any]:
    trial, data = simulated("weakly_separated", 1), folder / "weakly_separated.csv"
    trial.frame().to_csv(data, index=False)
    return {"data": str(data), "columns": trial.columns(), "sensitivity": []}


def baseline_chain(trial: str, seed: int) -> tuple[dict[str, Floats], float]:
    """The kept draws of a chain of the default length, and its CPU seconds with burn-in."""
    cohort = cohort_of(trial)
    design, start = build_design(cohort), Chains(cohort).start
    with threadpool_limits(limits=1):
        began = time.process_time()
        draws = run_baseline(design, start, seed, DEFAULT.iterations)
        return {
            n: each[DEFAULT.burn_in :] for n, each in draws.items()
        }, time.process_time() - began


def workflow(folder: Path) -> Table:
    yield ["Trial", "Measure", "Whole workflow", "Baseline's chains", "Ratio"]
    for prepare in (peptic_like, weakly_separated):
        trial, run = prepare.__name__, analyse(prepare(folder))
        # Side by side like the workflow's chains, since cores slow each other down.
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            found = list(pool.map(partial(baseline_chain, trial), range(DEFAULT.chains)))
        seconds = sum(each for _, each in found)
        rows = [("CPU seconds", run.seconds, seconds)]
        for name, method in (("ldiff", "bulk"), ("ldiff", "tail"), ("pi_10", "bulk")):
            draws, options = np.array([each[name] for each, _ in found]), {"tail": {"prob": 0.05}}
            theirs = float(array_stats.ess(draws, method=method, **options.get(method, {})))
            ours = run.summary["posterior"][name][f"ess_{method}"]
            rows.append((f"{method} ESS of {name}", ours, theirs))
            rows.append((f"{method} ESS of {name} a second", ours / run.seconds, theirs / seconds))
        for name, ours, theirs in rows:
            yield [trial, name, f"{ours:.1f}", f"{theirs:.2f}", f"{ours / theirs:.3g}"]
        means = run.summary["posterior"]["ldiff"]["mean"], np.mean([d["ldiff"] for d, _ in found])
        yield [trial, "Mean of ldiff", *(f"{mean:.4f}" for mean in means), ""]
        yield [trial, "Convergence", run.summary["checks"]["convergence"]["message"], "", ""]


def release(folder: Path) -> Table:
    """Beside the first release, which is run from this repository's history."""
    old = folder / "release"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", CHECKOUT, old], check=True)
    subprocess.run(["git", "checkout", "--quiet", RELEASE], cwd=old, check=True)
    compileall.compile_dir(old / "src", quiet=1)
    ist = yaml.safe_load((DATA / "ist_crossover.yaml").read_text())
    ist["data"] = str(DATA / ist["data"])
    runs: dict[str, list[Run]] = defaultdict(list)
    for _ in range(ROUNDS):
        # An empty cache, which the first run fills for the others.
        cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
        for name, checkout in {"old": old, "new": CHECKOUT}.items():
            command = ["snakemake", "--snakefile", str(checkout / "Snakefile"), "--cores", "4"]
            empty = Path(tempfile.mkdtemp(dir=folder))
            runs[f"{name} make"].append(timed(command, empty, checkout, **cache))
        runs["new"].append(analyse(ist, **cache))
        runs["old"].append(analyse(ist, old, **cache))
        runs["stopped"].append(analyse(ist | {"mcmc": {"target_ess": 1000}}, **cache))

    yield ["Run", "Release", "This checkout", "Ratio", "The release's checks", "This checkout's"]
    for name, measure, *pair in (
        ("A first `make`, seconds on the clock", "wall", "old make", "new make"),
        ("`ist_crossover`, CPU seconds", "seconds", "old", "new"),
        ("The same with `target_ess: 1000`", "seconds", "old", "stopped"),
    ):
        before, after = ([getattr(run, measure) for run in runs[key]] for key in pair)
        times = (", ".join(f"{each:.0f}" for each in side) for side in (before, after))
        ratio = f"{sum(after) / sum(before):.2f}"
        yield [name, *times, ratio, *(runs[key][0].statuses for key in pair)]


def scaling(folder: Path) -> Table:
    yield ["Measure", "PEPTIC-like", "Ten times that", "Ratio"]
    mcmc = {"mcmc": {"iterations": 1000, "burn_in": 250}}
    one, ten = (analyse(peptic_like(folder, copies) | mcmc) for copies in (1, 10))
    for name, measure in {"CPU seconds": "seconds", "Largest process, MiB": "peak_mib"}.items():
        small, large = getattr(one, measure), getattr(ten, measure)
        yield [name, f"{small:.0f}", f"{large:.0f}", f"{large / small:.1f}"]


def one_chain(trial: str, sampler: str) -> tuple[Floats, float]:
    """The draws of LDiff after burn-in, and their CPU seconds."""
    cohort, (burn_in, kept) = cohort_of(trial), LENGTHS[sampler]
    design, start = build_design(cohort), Chains(cohort).start
    if sampler == "nuts":
        from nuts import run_nuts

        return run_nuts(design, 1, burn_in, kept)
    if sampler == "baseline":
        began = time.process_time()
        draws = run_baseline(design, start, 1, burn_in + kept)["ldiff"][burn_in:]
        return draws, (time.process_time() - began) * kept / (burn_in + kept)
    chain = Sampler(design, Model(), start, np.random.SeedSequence(1), sampler)
    chain.burn_in(burn_in)
    began = time.process_time()
    return chain.sample(kept).draws["ldiff"], time.process_time() - began


def samplers(_: Path) -> Table:
    yield ["Sampler", "LDiff", "Monte Carlo error", "ms a draw", "ESS a draw", "ESS a second"]
    for sampler in LENGTHS:
        ldiff, seconds = one_chain("large_strata", sampler)
        ess = float(array_stats.ess(ldiff[None], method="bulk"))
        yield [
            *(sampler, f"{ldiff.mean():.3f}", f"{ldiff.std() / ess**0.5:.3f}"),
            *(
                f"{1000 * seconds / ldiff.size:.2f}",
                f"{ess / ldiff.size:.2f}",
                f"{ess / seconds:.0f}",
            ),
        ]


def main() -> None:
    parts = {part.__name__: part for part in (workflow, release, scaling, samplers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    # One thread each, so that none is charged for threads that spin while they wait.
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    compileall.compile_dir(CHECKOUT / "src", quiet=1)
    compile_kernels(mixture=True, rescue=True)
    with threadpool_limits(limits=1), tempfile.TemporaryDirectory() as folder:
        for name in options.parts:
            for index, row in enumerate(parts[name](Path(folder))):
                print(f"| {' | '.join(row)} |", flush=True)
                if index == 0:
                    print("|" + " --- |" * len(row))
            print()


if __name__ == "__main__":
    main()
