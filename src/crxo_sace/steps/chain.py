"""Rule `chain`: one chain of one fit, primary or sensitivity."""

from pydantic import TypeAdapter

from crxo_sace.data.cohort import load_cohort
from crxo_sace.estimators.bayes.fits import Fit
from crxo_sace.steps.job import Job
from crxo_sace.steps.stored import StoredChains, store


def run(job: Job) -> None:
    fit = TypeAdapter(Fit).validate_python(job.order.settings["fit"] | {"label": job.order.job})
    cohort = load_cohort(job.input("cohort"))
    chains = StoredChains(cohort, job.input("start"), {})
    number = job.order.settings["chain"]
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
