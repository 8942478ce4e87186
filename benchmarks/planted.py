"""Every estimator on trials of real patients with a planted effect, and on the paper's scenarios.

Each fit adds a line to its analysis's file, so a run can be stopped and resumed. Remove that file
after changing its estimator. docs/choosing.md has the method and the table.
"""

import argparse
import json
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from planted_settings import ANALYSES, SEED, SETTINGS
from threadpoolctl import threadpool_limits

from crxo_sace.data.cohort import Cohort
from crxo_sace.errors import ChainError, EstimatorError
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.pipeline.stages import Stages
from crxo_sace.simulate.planted import Planting, Population, read_support
from crxo_sace.simulate.trials import simulate_trial
from crxo_sace.stats.seeds import stream
from crxo_sace.study.fitting import estimator_settings

CHECKOUT = Path(__file__).resolve().parents[1]

Row = dict[str, Any]


@cache
def population(support: Path, planting: Planting) -> Population:
    return Population(read_support(support), planting)


def draw(support: Path, setting: str, trial: int) -> Cohort:
    described, seed = SETTINGS[setting].trial, stream(SEED, f"{setting}/{trial}")
    if isinstance(described, Planting):
        return population(support, described).draw(np.random.default_rng(seed))
    return simulate_trial(described, np.random.default_rng(seed)).cohort


@cache
def common_start(support: Path, setting: str) -> StartingVariances:
    """From a trial that is not counted. Fitting them takes longer than a short chain."""
    return Chains(draw(support, setting, 0)).start


def fit(support: Path, job: tuple[str, str, int]) -> Row:
    name, setting, trial = job
    analysis = ANALYSES[name]
    keys = analysis.keys | {"mcmc": analysis.keys.get("mcmc", {}) | {"seed": trial}}
    stages = Stages(draw(support, setting, trial))
    settings = estimator_settings(analysis.estimator, stages.cohort, **keys)
    if analysis.estimator == "bayes" and not analysis.own_start:
        stages.chains.start = common_start(support, setting)
    row: Row = {"setting": setting, "trial": trial}
    began = time.process_time()
    try:
        row["results"] = stages.estimate(analysis.estimator, settings).model_dump(mode="json")
    except (EstimatorError, ChainError) as error:
        row["failure"] = str(error)
    return row | {"seconds": round(time.process_time() - began, 3)}


def read_rows(path: Path) -> dict[tuple[str, int], Row]:
    """By setting and trial. A line that a kill cut short is passed over, and its fit runs again."""
    rows = []
    for line in path.read_text().splitlines() if path.exists() else ():
        try:
            rows.append(json.loads(line))
        except json.JSONDecodeError:
            continue
    return {(row["setting"], row["trial"]): row for row in rows}


def run(options: argparse.Namespace) -> None:
    jobs = []
    for name in options.analyses:
        analysis, done = ANALYSES[name], read_rows(options.out / f"{name}.jsonl")
        jobs += [
            (name, setting, trial)
            for trial in range(1, min(analysis.trials, options.most_trials) + 1)
            for setting in analysis.settings
            if setting in options.settings and (setting, trial) not in done
        ]
    # Trial by trial across the settings, so that a run cut short has covered them all.
    jobs.sort(key=lambda job: job[2] / ANALYSES[job[0]].trials)
    options.out.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(options.jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        rows = pool.map(partial(fit, options.support), jobs)
        for count, (job, row) in enumerate(zip(jobs, rows, strict=True), 1):
            with (options.out / f"{job[0]}.jsonl").open("a") as file:
                file.write(f"\n{json.dumps(row)}")
            print(f"{count} of {len(jobs)}:", *job, file=sys.stderr)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--support", type=Path, default=CHECKOUT.parent / "shared/data/support2.csv")
    add("--out", type=Path, default=CHECKOUT / "reports/planted", help="the folder of the fits")
    add("--docs", type=Path, default=CHECKOUT / "docs", help="where planted_table.py writes")
    add("--analyses", nargs="+", choices=ANALYSES, default=ANALYSES)
    add("--settings", nargs="+", choices=SETTINGS, default=SETTINGS)
    add("--most-trials", type=int, default=sys.maxsize)
    add("--jobs", type=int, default=os.cpu_count())
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    if not options.support.is_file():
        sys.exit(f"There is no {options.support}. Give SUPPORT's support2.csv as --support.")
    run(options)


if __name__ == "__main__":
    main()
