"""The cluster bootstrap's samples, which the comparator and the bounds share."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crxo_sace.arrays import Ints
from crxo_sace.stats import seeds


@dataclass(frozen=True)
class BootstrapSettings:
    replicates: int
    seed: int


def cluster_samples(clusters: int, replicates: int, seed: int) -> Iterator[Ints]:
    """For each sample, the number of times that each cluster is drawn."""
    rng = np.random.default_rng(seeds.stream(seed, seeds.BOOTSTRAP))
    for _ in range(replicates):
        yield np.bincount(rng.integers(clusters, size=clusters), minlength=clusters)
