"""The cluster bootstrap's samples, which the comparator and the bounds share."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crxo_sace.arrays import Ints
from crxo_sace.stats import seeds

_PROGRESS = logging.getLogger("crxo_sace.progress")
_SECONDS_BETWEEN_REPORTS = 10


@dataclass(frozen=True)
class BootstrapSettings:
    replicates: int
    seed: int


def cluster_samples(clusters: int, replicates: int, seed: int) -> Iterator[Ints]:
    """For each sample, the number of times that each cluster is drawn."""
    rng = np.random.default_rng(seeds.stream(seed, seeds.BOOTSTRAP))
    reported = time.monotonic()
    for done in range(replicates):
        if time.monotonic() - reported >= _SECONDS_BETWEEN_REPORTS:
            reported = time.monotonic()
            _PROGRESS.info(f"{done / replicates:4.0%}, bootstrap sample {done:,} of {replicates:,}")
        yield np.bincount(rng.integers(clusters, size=clusters), minlength=clusters)
