"""Rule `chain`: one chain of one fit, primary or sensitivity."""

import json
from typing import TYPE_CHECKING

from pydantic import TypeAdapter

from crxo_sace.data.cohort import load_cohort
from crxo_sace.estimators.bayes.fits import Fit
from crxo_sace.pipeline.plan import plan_fits
from crxo_sace.steps.job import Job
from crxo_sace.steps.settings import Settings
from crxo_sace.steps.stored import StoredChains, store

if TYPE_CHECKING:
    from crxo_sace.config.schema import Config

INPUTS = ("cohort", "start")
OUTPUTS = ("chain",)


def chain_settings(config: "Config") -> dict[str, Settings]:
    """Those of each chain of the analysis, by its name, such as `primary_1`."""
    return {
        f"{fit.name}_{chain}": {"fit": json.loads(fit.fingerprint), "chain": chain}
        for fit in plan_fits(config)
        for chain in range(1, fit.mcmc.chains + 1)
    }


def run(job: Job) -> None:
    fit = TypeAdapter(Fit).validate_python(job.settings["fit"] | {"label": job.name})
    cohort = load_cohort(job.input("cohort"))
    chains = StoredChains(cohort, job.inputs["start"], {})
    number = job.settings["chain"]
    total = fit.mcmc.iterations
    tenths_shown = 0

    def progress(done: int) -> None:
        nonlocal tenths_shown
        if 10 * done // total > tenths_shown:
            tenths_shown = 10 * done // total
            job.say(f"{done / total:4.0%}, iteration {done:,} of {total:,}")

    job.say("Starting.")
    if reason := store(lambda: chains.one(fit, number, progress), job.output("chain")):
        job.say(f"Left out. {reason}")
