"""A fit: one model, and the settings of its chains."""

import json
import math
import zlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from crxo_sace.config.fitting import Mcmc, Model

if TYPE_CHECKING:
    from crxo_sace.config.schema import Config

PRIMARY = "primary"

_PREDICTIVE_REPLICATES = 120


@dataclass(frozen=True)
class Fit:
    """One model fitted to one cohort, as `mcmc.chains` independent jobs."""

    name: str  # lower-case letters, digits and underscores
    label: str
    model: Model
    mcmc: Mcmc
    replicates: int = 0  # posterior predictive replicates that each chain keeps
    placebo: int | None = None  # which dummy assignment is fitted, if not the real one
    subgroup: str | None = None  # if set, each chain fits each of its levels in turn

    @property
    def fingerprint(self) -> str:
        """Every setting on which one chain's result depends."""
        # Chains divide a target among them. Without one, adding chains reruns none.
        irrelevant = set() if self.mcmc.target_ess else {"chains"}
        settings = {
            "name": self.name,
            "model": self.model.model_dump(mode="json"),
            "mcmc": self.mcmc.model_dump(mode="json", exclude=irrelevant),
            "replicates": self.replicates,
            "placebo": self.placebo,
            "subgroup": self.subgroup,
        }
        return json.dumps(settings, sort_keys=True)


def primary_fit(config: "Config") -> Fit:
    replicates = 0 if config.model.protected == "shared" else predictive_replicates(config.mcmc)
    return Fit(PRIMARY, "Primary analysis", config.model, config.mcmc, replicates)


def subgroup_fit(config: "Config", subgroup: str) -> Fit:
    """One fit for all the levels, since only the data say what they are."""
    # Named by the column and not by its place, so that adding a subgroup changes no other.
    name = f"subgroup_{zlib.crc32(subgroup.encode()):08x}"
    return Fit(name, f"Subgroups by {subgroup}", config.model, config.mcmc, subgroup=subgroup)


def predictive_replicates(mcmc: Mcmc) -> int:
    """How many replicates of the outcomes each chain keeps for the `outcome_shape` check."""
    kept = math.ceil((mcmc.iterations - mcmc.burn_in) / mcmc.thin)
    # Not divided among more than four chains, so that adding chains reruns none.
    return min(kept, math.ceil(_PREDICTIVE_REPLICATES / min(mcmc.chains, 4)))


def varied_fit(config: "Config", name: str, label: str, **changes: object) -> Fit:
    """The primary fit with changes to its model, or just relabelled if they change nothing."""
    model = config.model.model_copy(update=changes)
    if model == config.model:
        return replace(primary_fit(config), label=label)
    return Fit(name, label, model, config.mcmc)
