"""The default sampler beside the paper's sweep and NUTS, in one run. See docs/performance.md."""

import argparse
import itertools
import json
import multiprocessing
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import yaml
from arviz_stats.base import array_stats
from numpy_baseline import run_baseline
from threadpoolctl import threadpool_limits

from crxo_sace.arrays import Floats
from crxo_sace.config.fitting import Mcmc, Model
from crxo_sace.config.load import load_config
from crxo_sace.data.clean import clean_file
from crxo_sace.data.cohort import Cohort
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.sampler.chain import Sampler, compile_kernels, run_chain
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.simulate.peptic_like import simulate_peptic_like, write_peptic_like
from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.stats.design import build_design

CHECKOUT = Path(__file__).resolve().parents[1]
PARTS = ("samplers", "workflow", "scaling", "real")
TENFOLD = "10 x PEPTIC"
DEFAULT = Mcmc()
SEED = 1
# Burn-in and kept iterations. The slow samplers run only as long as an estimate of ESS needs.
LENGTHS = {"baseline": (500, 5000), "plain": (500, 5000), "fast": (500, 3000), "nuts": (250, 250)}
# A process starts with its parent's peak memory, so a small one launches the workflow.
LAUNCHER = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=sys.stderr).returncode
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(status)
"""


@dataclass(frozen=True)
class Timing:
    """One chain after its burn-in."""

    draws: dict[str, Floats]
    seconds: float

    @property
    def ldiff(self) -> Floats:
        return self.draws["ldiff"]

    @property
    def per_iteration(self) -> float:
        return self.seconds / self.ldiff.size

    @property
    def ess(self) -> float:
        return float(array_stats.ess(self.ldiff[None], method="bulk"))

    @property
    def rate(self) -> float:
        return self.ess / self.seconds


@cache
def cohort_of(trial: str) -> Cohort:
    if trial == "PEPTIC":
        return simulate_peptic_like()[0]
    if trial == TENFOLD:
        one = cohort_of("PEPTIC")
        size, clusters = one.cluster.size, len(one.cluster_labels)
        return replace(
            one.take(np.tile(np.arange(size), 10)),
            cluster=np.tile(one.cluster, 10) + np.repeat(np.arange(10) * clusters, size),
            cluster_labels=tuple(map(str, range(10 * clusters))),
        )
    if trial == "study":
        return simulate_trial(paper_scenario(2), np.random.default_rng(1)).cohort
    config = load_config(Path(trial))
    return analysable_cohort(clean_file(config), config)[0]


@cache
def measure(trial: str, sampler: str) -> Timing:
    cohort, (burn_in, kept) = cohort_of(trial), LENGTHS[sampler]
    if trial == TENFOLD:
        burn_in = kept = 360
    design, start = build_design(cohort), Chains(cohort).start
    if sampler == "nuts":
        from nuts import run_nuts

        ldiff, seconds = run_nuts(design, SEED, burn_in, kept)
        return Timing({"ldiff": ldiff}, seconds)
    if sampler == "baseline":
        began = time.process_time()
        draws = run_baseline(design, start, SEED, burn_in + kept)
        seconds = (time.process_time() - began) * kept / (burn_in + kept)
        return Timing({name: each[burn_in:] for name, each in draws.items()}, seconds)
    chain = Sampler(design, Model(), start, np.random.SeedSequence(SEED), sampler)
    chain.burn_in(burn_in)
    began = time.process_time()
    return Timing(chain.sample(kept).draws, time.process_time() - began)


def compare(trials: list[str], samplers: list[str]) -> Iterator[list[str]]:
    yield ["Trial", "Sampler", "LDiff", "ms a draw", "ESS a draw", "ESS a second", "To baseline"]
    for trial in trials:
        for sampler in samplers:
            one = measure(trial, sampler)
            yield [
                *(Path(trial).stem, sampler, f"{one.ldiff.mean():.3f}"),
                *(f"{1000 * one.per_iteration:.2f}", f"{one.ess / one.ldiff.size:.3f}"),
                *(f"{one.rate:.1f}", f"{one.rate / measure(trial, 'baseline').rate:.1f}"),
            ]


def whole_chain(trial: str, sampler: str, seed: int) -> tuple[dict[str, Floats], float]:
    """The kept draws of a chain of the default length, and its CPU seconds with burn-in."""
    cohort = cohort_of(trial)
    design, start = build_design(cohort), Chains(cohort).start
    compile_kernels()
    with threadpool_limits(limits=1):
        began = time.process_time()
        if sampler == "baseline":
            draws = run_baseline(design, start, seed, DEFAULT.iterations)
            draws = {name: each[DEFAULT.burn_in :] for name, each in draws.items()}
        else:
            draws = run_chain(design, Model(), DEFAULT, start, np.random.SeedSequence(seed)).draws
        return draws, time.process_time() - began


def whole_chains(trial: str, sampler: str) -> tuple[dict[str, Floats], float]:
    """Side by side like the workflow's chains, since cores slow each other down."""
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        run = partial(whole_chain, trial, sampler)
        chains, times = zip(*pool.map(run, range(DEFAULT.chains)), strict=True)
    return {name: np.array([chain[name] for chain in chains]) for name in chains[0]}, sum(times)


def real_trials(files: list[str]) -> Iterator[list[str]]:
    """With several chains, since one that never leaves its mode can seem to mix well."""
    yield ["Trial", "Quantity", "Sampler", "Seconds", "Mean", "R-hat", "ESS", "To baseline"]
    for trial in files:
        runs, rates = {each: whole_chains(trial, each) for each in ("baseline", "fast")}, {}
        for name, (sampler, (draws, seconds)) in itertools.product(
            ("ldiff", "pi_10"), runs.items()
        ):
            ess = float(array_stats.ess(draws[name], method="bulk"))
            rates[sampler] = ess / seconds
            yield [
                *(Path(trial).stem, name, sampler, f"{seconds:.0f}", f"{draws[name].mean():.4f}"),
                *(f"{float(array_stats.rhat(draws[name])):.3f}", f"{ess:.0f}"),
                f"{rates[sampler] / rates['baseline']:.1f}",
            ]


@dataclass(frozen=True)
class WholeRun:
    seconds: float  # CPU, over all processes
    wall: float
    peak_mib: float  # of the largest process
    posterior: dict[str, dict[str, float]]


def run_workflow(copies: int, mcmc: Mcmc) -> WholeRun:
    """The installed command on the PEPTIC-like export, repeated with new names for its units."""
    source = CHECKOUT / "config" / "peptic_like.yaml"
    settings = yaml.safe_load(source.read_text()) | {"data": "export.csv", "sensitivity": []}
    settings["mcmc"] = mcmc.model_dump()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        write_peptic_like(folder / "export.csv", folder / "truth.json")
        _repeat(
            folder / "export.csv", copies, [settings["columns"][k] for k in ("cluster", "patient")]
        )
        (folder / "trial.yaml").write_text(yaml.safe_dump(settings))
        command = [sys.executable, "-m", "crxo_sace", "run", "trial.yaml", "--out", "out"]
        began = time.monotonic()
        done = subprocess.run(
            [sys.executable, "-c", LAUNCHER, *command],
            cwd=folder,
            capture_output=True,
            text=True,
            check=False,
        )
        wall = time.monotonic() - began
        if done.returncode:
            sys.exit(done.stderr)
        summary = json.loads((folder / "out" / "summary.json").read_text())
    seconds, peak_mib = map(float, done.stdout.split())
    return WholeRun(seconds, wall, peak_mib, summary["posterior"])


def _repeat(export: Path, copies: int, renamed: list[str]) -> None:
    import pandas as pd

    rows = pd.read_csv(export, dtype=str, keep_default_na=False)
    parts = [
        rows.assign(
            **{
                name: rows[name].replace(r"(\S)\s*$", rf"\1 c{copy}", regex=True)
                for name in renamed
            }
        )
        for copy in range(copies)
    ]
    pd.concat(parts).to_csv(export, index=False)


def whole_workflow() -> Iterator[list[str]]:
    run = run_workflow(1, DEFAULT)
    kept, seconds = whole_chains("PEPTIC", "baseline")
    ess = {name: float(array_stats.ess(draws, method="bulk")) for name, draws in kept.items()}

    yield ["Measure", "Whole workflow", "Baseline's chains alone", "Ratio"]
    rows = [("CPU seconds", run.seconds, seconds)]
    for name in ("ldiff", "pi_10"):
        ours = run.posterior[name]["ess_bulk"]
        rows.append((f"Bulk ESS of {name}", ours, ess[name]))
        rows.append((f"ESS of {name} a CPU second", ours / run.seconds, ess[name] / seconds))
    for name, ours, theirs in rows:
        yield [name, f"{ours:.1f}", f"{theirs:.2f}", f"{ours / theirs:.3g}"]
    for name, draws in kept.items():
        rhats = run.posterior[name]["rhat"], float(array_stats.rhat(draws))
        yield [f"R-hat of {name}", *(f"{rhat:.3f}" for rhat in rhats), ""]
    worst = max(run.posterior, key=lambda name: run.posterior[name]["rhat"])
    yield [f"Largest R-hat ({worst})", f"{run.posterior[worst]['rhat']:.3f}", "", ""]
    yield ["Wall seconds", f"{run.wall:.0f}", "", ""]
    yield ["Largest process, MiB", f"{run.peak_mib:.0f}", "", ""]


def scaling(mcmc: Mcmc) -> Iterator[list[str]]:
    yield ["Measure", "PEPTIC", TENFOLD, "Ratio"]
    sweeps = [1000 * measure(trial, "fast").per_iteration for trial in ("PEPTIC", TENFOLD)]
    runs = [run_workflow(copies, mcmc) for copies in (1, 10)]
    for name, (one, ten) in {
        "ms an iteration": sweeps,
        f"Workflow's CPU seconds, {mcmc.iterations} iterations": [run.seconds for run in runs],
        "Largest process, MiB": [run.peak_mib for run in runs],
    }.items():
        yield [name, f"{one:.1f}", f"{ten:.1f}", f"{ten / one:.1f}"]


def show(rows: Iterator[list[str]]) -> None:
    for index, row in enumerate(rows):
        print(f"| {' | '.join(row)} |", flush=True)
        if index == 0:
            print("|" + " --- |" * len(row))
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--data", type=Path, default=CHECKOUT.parent / "shared" / "data")
    parser.add_argument("--scaling-iterations", type=int, default=1000)
    options = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    # One thread each, so that none is charged for threads that spin while they wait.
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    compile_kernels()
    with threadpool_limits(limits=1):
        if "samplers" in options.parts:
            show(compare(["study", "PEPTIC"], list(LENGTHS)))
        if "workflow" in options.parts:
            show(whole_workflow())
        if "scaling" in options.parts:
            length = options.scaling_iterations
            show(scaling(Mcmc(iterations=length, burn_in=length // 4)))
        if "real" in options.parts:
            files = sorted(map(str, options.data.glob("*.yaml")))
            if not files:
                print(f"No real trials in {options.data} (--data).")
            show(real_trials(files))


if __name__ == "__main__":
    main()
