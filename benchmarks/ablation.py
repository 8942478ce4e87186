"""Each of the sampler's moves and heuristics, switched off in turn. See docs/sampler.md.

Finished runs are kept in a file, from which the next run resumes.
"""

import argparse
import json
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from suite import TRIALS, cohort_of

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.posterior import stack_draws, summarise_draws
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.rescue import sweep as rescue
from crxo_sace.estimators.bayes.sampler import chain, fast_sweep, gibbs
from crxo_sace.results.bayes import supplementary
from crxo_sace.stats.design import build_design

CHECKOUT = Path(__file__).resolve().parents[1]
CHAINS, BURN_IN, KEPT = 3, 400, 1000
FAILED_RHAT = 1.1
WHOLE = "nothing"
_approximate, _update_locations = fast_sweep.approximate, gibbs.update_locations


def _nothing(*_: object) -> None:
    pass


def _uncorrected(*arguments):
    found = _approximate(*arguments)
    return found._replace(correction=np.eye(len(found.correction)))


def _without_marginal(*arguments):
    rng, _, state, block = arguments[:4]
    _update_locations(*arguments[:-1], gibbs.Blocking.LOCATIONS)
    if arguments[-1] is gibbs.Blocking.VARIANCES:
        gibbs.update_effect_variances(rng, state, block)


def _scan_without_logits(sweep, *arguments, _call=fast_sweep.FastSweep._given_memberships):
    scan = sweep.scan
    sweep.scan = replace(scan, logits=0) if sweep.proposals else scan
    changed = _call(sweep, *arguments)
    sweep.scan = scan
    return changed


# name: (where it is, what it is called there, and what stands in for it)
SWITCHES = {
    "Hamiltonian move": (fast_sweep, "hamiltonian_move", lambda _, __, point, *___: (point, 0.8)),
    "Variance move": (fast_sweep, "variance_move", lambda _, __, point, *___: (point, 0.0)),
    "Correction for ridges": (fast_sweep, "approximate", _uncorrected),
    "Marginal variances": (gibbs, "update_locations", _without_marginal),
    "Later Pólya-Gamma updates": (fast_sweep.FastSweep, "_given_memberships", _scan_without_logits),
    "Swap": (fast_sweep, "swap_cells", _nothing),
    "Cluster jump": (fast_sweep, "jump_clusters", _nothing),
    "Pilots for label switching": (chain, "better_if_switched", _nothing),
    "Pilots for ties": (chain, "choose_tied_mode", _nothing),
    "Rough scan": (fast_sweep, "ROUGH", fast_sweep.NEAR_NORMAL),
    "Moves of W": (rescue, "move_w", _nothing),
    "Collapsed move": (rescue, "collapsed_move", _nothing),
    "Sparse scan": (rescue, "SPARSE", fast_sweep.ROUGH),
}


@cache
def start_of(trial: str) -> StartingVariances:
    return Chains(cohort_of(trial)).start


def run(job: tuple[str, str, str]) -> dict[str, object]:
    trial, preset, off = job
    design, start = build_design(cohort_of(trial)), start_of(trial)
    model, chains, seconds, used = Model(priors={"preset": preset}), [], 0.0, set()
    with ExitStack() as stack:
        if off != WHOLE:
            stack.enter_context(mock.patch.object(*SWITCHES[off]))
        for seed in range(CHAINS):
            sampler = chain.Sampler(design, model, start, np.random.SeedSequence(seed))
            sampler.burn_in(BURN_IN)
            began = time.process_time()
            chains.append(sampler.sample(KEPT))
            seconds += time.process_time() - began
            used |= set(in_use(sampler, chains[-1]))
    draws = stack_draws([each.draws for each in chains])
    judged = {name: draws[name] for name in draws.keys() - set(supplementary(draws))}
    posterior = [each for each in summarise_draws(judged).values() if not each.constant]
    return {
        **{"trial": trial, "preset": preset, "off": off, "used": sorted(used)},
        "rhat": max(each.rhat for each in posterior),
        # The least of them alone is too noisy, from chains this short.
        "speed": np.mean(sorted(each.ess_bulk for each in posterior)[:3]) / seconds,
    }


def in_use(sampler, kept) -> Iterator[str]:
    """The switches that would change this chain."""
    sweep, reasons = sampler._sweep, {search.reason for search in kept.mode_searches}
    sparse, draws = sweep.scan == rescue.SPARSE, kept.draws
    yield from list(SWITCHES)[:5] if not sparse else ["Hamiltonian move", "Variance move"]
    conditions = {
        "Marginal variances": True,
        "Later Pólya-Gamma updates": True,
        "Swap": np.mean(draws["var_cluster_period_11"] > draws["var_error_11"] / 10) > 0.05,
        "Cluster jump": np.mean(draws["var_error_10"] < sweep.tied_error) > 0.05,
        "Pilots for label switching": "label_switching" in reasons,
        "Pilots for ties": "tied_outcomes" in reasons,
        "Rough scan": sweep.scan == fast_sweep.ROUGH,
        "Moves of W": isinstance(sweep, rescue.RescueSweep),
        "Collapsed move": sparse,
        "Sparse scan": sparse,
    }
    yield from (name for name, holds in conditions.items() if holds)


def table(rows: pd.DataFrame) -> Iterator[str]:
    rows["case"] = rows["trial"] + ", " + rows["preset"]
    whole = rows[rows["off"] == WHOLE].set_index("case")
    yield f"Not converged with every move: {list(whole.index[whole['rhat'] > FAILED_RHAT])}\n"
    yield "| Switched off | Cases | No longer converge | Speed, median | Speed, worst case |"
    yield "| --- | --- | --- | --- | --- |"
    for name in SWITCHES:
        own = rows[rows["off"] == name].set_index("case")
        if own.empty:
            yield f"| {name} | 0 | | | |"
            continue
        ratio = own["speed"] / whole["speed"][own.index]
        lost = (own["rhat"] > FAILED_RHAT) & (whole["rhat"][own.index] <= FAILED_RHAT)
        worst = f"{ratio.min():.2f} ({ratio.idxmin()})"
        yield f"| {name} | {len(own)} | {lost.sum()} | {ratio.median():.2f} | {worst} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", type=Path, default=CHECKOUT / "reports/ablation/runs.jsonl")
    options = parser.parse_args()
    options.out.parent.mkdir(parents=True, exist_ok=True)
    options.out.touch()
    rows = [json.loads(line) for line in options.out.read_text().splitlines()]

    def finish(jobs: list[tuple[str, str, str]]) -> None:
        done = {(row["trial"], row["preset"], row["off"]) for row in rows}
        with ProcessPoolExecutor(options.jobs) as pool:
            for row in pool.map(run, [job for job in jobs if job not in done]):
                rows.append(row)
                with options.out.open("a") as file:
                    print(json.dumps(row), file=file)

    finish([(trial, preset, WHOLE) for trial in TRIALS for preset in ("paper", "weak")])
    whole = [row for row in rows if row["off"] == WHOLE]
    finish([(row["trial"], row["preset"], off) for row in whole for off in row["used"]])
    print(*table(pd.DataFrame(rows)), sep="\n")


if __name__ == "__main__":
    main()
