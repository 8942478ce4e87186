"""Simulation-based calibration (Talts and others, 2018) of whole chains, tuning included.

Parameters are drawn from proper priors and a trial from the parameters. If the sampler draws from
the posterior, the rank of each true value among the chain's draws is uniform.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from crxo_sace.config.fitting import Mcmc
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler.chain import run_chain
from crxo_sace.estimators.bayes.sampler.layout import build_layout
from crxo_sace.estimators.bayes.sampler.recorder import Recorder

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT / "tests"))
from sampler.joint import MODELS, draw_joint, empty_trial  # noqa: E402

DRAWS, BINS = 19, 10
BURN_IN = 540  # the shortest that tries as many pilot chains as the default does
MCMC = Mcmc(burn_in=BURN_IN, iterations=BURN_IN + DRAWS * 10, thin=10)
SHOWN = ("ldiff", "rom", "pi_10", "var_error_11", "var_cluster_11", "var_cluster_10", "coef_w[x0]")


def ranks(job: tuple[str, int]) -> dict[str, int]:
    name, replicate = job
    seed = np.random.SeedSequence([list(MODELS).index(name), replicate])
    rng = np.random.default_rng(seed)
    drawn = draw_joint(rng, build_layout(empty_trial(clusters=6, size=25), MODELS[name]))
    truth = Recorder(rng, drawn.layout, 1, 0)
    truth.add(drawn.state)
    start = StartingVariances(0.5, 0.5, 0.5, 0.5, 0.5)
    chain = run_chain(drawn.layout.design, MODELS[name], MCMC, start, seed.spawn(1)[0])
    found = {}
    for quantity, (true,) in truth.chain({}).draws.items():
        draws = chain.draws[quantity]
        # Strata shares are counts, so ties are broken at random.
        found[quantity] = int((draws < true).sum() + rng.integers((draws == true).sum() + 1))
    return found


def draw_ranks(counts: dict[str, dict[str, np.ndarray]], replicates: int, path: Path) -> None:
    figure = Figure(figsize=(1.5 * len(SHOWN), 1.1 * len(counts) + 0.6), layout="constrained")
    grid = figure.subplots(len(counts), len(SHOWN), sharex=True, sharey=True, squeeze=False)
    for row, (model, by_quantity) in zip(grid, counts.items(), strict=True):
        row[0].set_ylabel(model, fontsize=8)
        for axes, quantity in zip(row, SHOWN, strict=True):
            axes.axhspan(*stats.binom.interval(0.99, replicates, 1 / BINS), color="0.88")
            axes.bar(range(BINS), by_quantity[quantity], color="#0072B2")
            axes.set_xticks([])
    for axes, quantity in zip(grid[0], SHOWN, strict=True):
        axes.set_title(quantity, fontsize=9)
    figure.supxlabel(
        f"Rank of the true value in {replicates} simulated trials; grey is a bar's 99% range",
        fontsize=9,
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", type=Path, default=CHECKOUT / "reports/calibration/ranks.png")
    options = parser.parse_args()

    counts: dict[str, dict[str, np.ndarray]] = {}
    with ProcessPoolExecutor(options.jobs) as pool:
        for model in MODELS:
            rows = list(pool.map(ranks, [(model, n) for n in range(options.replicates)]))
            counts[model] = {
                name: np.bincount([row[name] * BINS // (DRAWS + 1) for row in rows], None, BINS)
                for name in rows[0]
            }
            print(f"{model} done", file=sys.stderr)
    draw_ranks(counts, options.replicates, options.out)

    p_values = {
        f"{model} {name}": stats.chisquare(bins).pvalue
        for model, by_quantity in counts.items()
        for name, bins in by_quantity.items()
    }
    worst = min(p_values, key=p_values.__getitem__)
    print(f"{len(p_values)} chi-squared tests of uniformity")
    print(f"{sum(p < 0.05 for p in p_values.values())} have p below 0.05")
    print(f"the smallest is {p_values[worst]:.2g}, for {worst}")
    if p_values[worst] * len(p_values) < 0.01:
        sys.exit("The ranks are not uniform (Bonferroni-corrected p below 0.01).")


if __name__ == "__main__":
    main()
