"""The weighting estimator's time and memory, with both its analyses. See docs/weighting.md."""

import multiprocessing
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from crxo_sace.data.cohort import Cohort
from crxo_sace.estimators import weighting
from crxo_sace.simulate.peptic_like import simulate_peptic_like

REPEATS = 3


def peptic_times(copies: int) -> Cohort:
    one = simulate_peptic_like()[0]
    copy, row = np.divmod(np.arange(copies * one.cluster.size), one.cluster.size)
    labels = tuple(f"{label} {n}" for n in range(copies) for label in one.cluster_labels)
    cluster = one.cluster[row] + copy * len(one.cluster_labels)
    return replace(one.take(row), cluster=cluster, cluster_labels=labels)


def measure(copies: int) -> str:
    cohort, settings, seconds = peptic_times(copies), weighting.Settings(), []
    with threadpool_limits(limits=1):
        for _ in range(REPEATS):
            began = time.process_time()
            assert not weighting.obstacles(cohort, settings)
            refits = weighting.estimate(cohort, settings).df + 1
            seconds.append(time.process_time() - began)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    sizes = f"{cohort.cluster.size:,} | {len(cohort.cluster_labels)} | {refits}"
    return f"| {sizes} | {statistics.median(seconds):.1f} | {peak:.0f} |"


if __name__ == "__main__":
    print("| Patients | Clusters | Refits | CPU seconds | Peak MiB |\n" + "| --- " * 5 + "|")
    # A process for each size, so that each peak is its own.
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        print(*pool.map(measure, (1, 10)), sep="\n")
