"""Whether stopping at `mcmc.target_ess` costs coverage, at the lowest target that is allowed.

Each chain stops, and then draws a fixed number more. Both sets of draws give an interval.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from crxo_sace.config.fitting import Mcmc, Model
from crxo_sace.estimators.bayes.posterior import stack_draws
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler.chain import Sampler
from crxo_sace.estimators.bayes.stopping import draw_to_target
from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.stats.design import build_design
from crxo_sace.stats.intervals import hpd_interval
from crxo_sace.stats.seeds import stream

MCMC = Mcmc(chains=2, burn_in=300, target_ess=100)
FIXED = 1000
START = StartingVariances(1.0, 0.05, 0.02, 0.1, 0.05)
# Each quantity, and the true value that it estimates.
TARGETS = {"ldiff": "ldiff", "rom": "rom", "pi_10_population": "pi_10"}


def fit_trial(number: int) -> list[dict[str, object]]:
    trial_seed, *seeds = stream(1, f"stopping/{number}").spawn(1 + MCMC.chains)
    trial = simulate_trial(paper_scenario(2), np.random.default_rng(trial_seed))
    design, chains = build_design(trial.cohort), {"stopped": [], "fixed": []}
    for seed in seeds:
        sampler = Sampler(design, Model(), START, seed)
        sampler.burn_in(MCMC.burn_in)
        chains["stopped"].append(draw_to_target(sampler.sample, MCMC, 0).draws)
        chains["fixed"].append(sampler.sample(FIXED).draws)
    rows = []
    for rule, draws in ((rule, stack_draws(each)) for rule, each in chains.items()):
        for name, target in TARGETS.items():
            lower, upper = hpd_interval(draws[name])
            covers = lower <= trial.truth[target] <= upper
            measures = {"draws": draws[name].size, "coverage": covers, "width": upper - lower}
            rows.append({"quantity": name, "chains": rule, **measures})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=120)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        rows = [row for own in pool.map(fit_trial, range(options.trials)) for row in own]
    print(pd.DataFrame(rows).groupby(["quantity", "chains"]).mean().round(4))


if __name__ == "__main__":
    main()
