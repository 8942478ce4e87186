"""How often each preset of priors finds a small protected stratum, where the model is true.

Each trial gets one short chain. Finished trials are kept in a file, from which a run resumes.
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np
import pandas as pd

from crxo_sace.config.fitting import Mcmc, Model
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler.chain import run_chain
from crxo_sace.simulate.scenario import Scenario
from crxo_sace.simulate.trials import simulate_trial
from crxo_sace.stats.design import build_design
from crxo_sace.stats.intervals import hpd_interval
from crxo_sace.stats.seeds import stream

CHECKOUT = Path(__file__).resolve().parents[1]
BURN_IN = 300
START = StartingVariances(1.0, 0.05, 0.02, 0.1, 0.05)
SEED = 2  # the weak preset's values were settled on 25 trials of seed 1
EMPTY = 0.005  # a posterior mean of pi_10 below this
# Each quantity, and the true value that it estimates.
TARGETS = {"ldiff": "ldiff", "rom_residual": "rom", "pi_10_population": "pi_10", "pi_10": "pi_10"}


def predictor(intercept: float, *slopes: float) -> dict[str, object]:
    return {"intercept": intercept, "slopes": slopes, "periods": [0.05]}


OF_STAY = (0.1, 0.25, -0.05, 0.1, -0.1, 0.2)
PROTECTED = Scenario(
    clusters=20,
    sizes={"smallest": 50, "largest": 100},
    covariates=[
        *({"name": f"x{number}"} for number in range(1, 5)),
        {"name": "male", "share": 0.6},
        {"name": "emergency", "share": 0.3},
    ],
    z=predictor(1.8, -0.4, -0.8, 0.1, -0.2, -0.1, -0.3),
    w=predictor(-1.05, -0.1, -0.2, 0, 0, 0.1, -0.1),
    always_control=predictor(2.0, *OF_STAY),
    always_active=predictor(1.9, *OF_STAY),
    protected=predictor(2.5, *OF_STAY),
    strata_noise={"bpc": 0.03, "wpc": 0.03},
    always_noise={"error_variance": 0.75, "bpc": 0.03, "wpc": 0.035},
    protected_noise={"error_variance": 0.75, "bpc": 0.03, "wpc": 0.035},
)
SCENARIOS = {"protected": PROTECTED, "none_protected": PROTECTED.changed(w={"intercept": -30})}


def fit_trial(setting: str, preset: str, number: int, iterations: int) -> dict[str, object]:
    began = time.process_time()
    rng = np.random.default_rng(stream(SEED, f"presets/{setting}/{number}"))
    trial = simulate_trial(SCENARIOS[setting], rng)
    model, seed = (
        Model(priors={"preset": preset}),
        stream(SEED, f"presets/{setting}/{number}/chain"),
    )
    mcmc = Mcmc(iterations=iterations, burn_in=BURN_IN)
    draws = run_chain(build_design(trial.cohort), model, mcmc, START, seed).draws
    row: dict[str, object] = {"setting": setting, "preset": preset, "trial": number}
    for name, target in TARGETS.items():
        lower, upper = hpd_interval(draws[name])
        row[name] = draws[name].mean()
        row[f"{name} error"] = draws[name].mean() - trial.truth[target]
        row[f"{name} covered"] = lower <= trial.truth[target] <= upper
        row[f"{name} width"] = upper - lower
    return row | {"empty": draws["pi_10"].mean() < EMPTY, "seconds": time.process_time() - began}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--presets", nargs="+", default=["weak", "paper"])
    parser.add_argument("--settings", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--iterations", type=int, default=900, help="use another --out for each")
    parser.add_argument("--out", type=Path, default=CHECKOUT / "reports/presets/trials.csv")
    options = parser.parse_args()

    path, done = options.out, set()
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        done = set(pd.read_csv(path).set_index(["setting", "preset", "trial"]).index)
    for number in range(1, options.trials + 1):
        for job in [
            (each, preset, number) for each in options.settings for preset in options.presets
        ]:
            if job not in done:
                row = fit_trial(*job, options.iterations)
                with path.open("a", newline="") as file:
                    csv.writer(file).writerows([row.values()] if done else [row, row.values()])
                done.add(job)

    groups = pd.read_csv(path).drop(columns="trial").groupby(["setting", "preset"])
    print(
        groups.mean().assign(trials=groups.size(), error_sd=groups["ldiff error"].std()).round(4).T
    )


if __name__ == "__main__":
    main()
