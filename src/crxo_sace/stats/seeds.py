"""Independent random streams, told apart by name so that adding one changes no other."""

import hashlib

import numpy as np

BOOTSTRAP = "bootstrap"


def stream(seed: int, name: str) -> np.random.SeedSequence:
    """The stream called `name` of the analysis whose `mcmc.seed` is `seed`."""
    digest = hashlib.sha256(name.encode()).digest()
    key = tuple(int.from_bytes(digest[start : start + 4], "big") for start in (0, 4))
    return np.random.SeedSequence(seed, spawn_key=key)


def chain_stream(fit_name: str, chain: int) -> str:
    return f"{fit_name}/chain/{chain}"


def placebo_stream(replicate: int) -> str:
    return f"placebo/{replicate}"
