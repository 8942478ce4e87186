"""Whether an analysis fits in this machine's memory, judged before it starts."""

import os
import sys
from pathlib import Path

from crxo_sace.config.schema import Config
from crxo_sace.errors import InputError
from crxo_sace.pipeline.plan import plan_fits

# The chains' own draws, those stacked by chain, and those laid out and encoded as posterior.nc.
_COPIES = 4
# Where a container or a batch job states its limit: version 2 of the control groups, then 1.
_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(config: Config, patients: int, terms: int) -> None:
    needed, available = memory_needed(config, patients, terms), memory_available()
    if needed > available:
        raise InputError(
            f"The chains' draws would need about {needed / 1e9:,.1f} GB of memory, and there is "
            f"{available / 1e9:,.1f} GB. Raise mcmc.thin, or lower mcmc.iterations or mcmc.chains."
        )


def memory_needed(config: Config, patients: int, terms: int) -> int:
    """Bytes, for the step that holds every chain of a fit. `terms`: periods and covariates."""
    # Five regressions' coefficients, and about 30 estimands, variances and correlations.
    quantities = 5 * terms + 30
    numbers = 0
    for fit in plan_fits(config):
        kept = (fit.mcmc.iterations - fit.mcmc.burn_in) // fit.mcmc.thin
        by_patient = patients * (fit.replicates + 4)  # predictive replicates, and four strata
        numbers = max(numbers, fit.mcmc.chains * (_COPIES * kept * quantities + by_patient))
    return 8 * numbers


def memory_available() -> int:
    """The machine's memory, or a lower limit that is set on this process."""
    if sys.platform == "win32":  # which has none of these, though it can run `crxo_sace.fit`
        return sys.maxsize
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    stated = (path.read_text().strip() for path in map(Path, _LIMIT_FILES) if path.is_file())
    limits += [int(text) for text in stated if text.isdecimal()]
    return min(limit for limit in limits if limit > 0)
