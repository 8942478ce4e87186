"""Rule `starting_variances`: the mixed models' variances, which each chain disperses."""

from dataclasses import asdict

from crxo_sace.audit.atomic import write_json
from crxo_sace.data.cohort import load_cohort
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.steps.job import Job
from crxo_sace.steps.stored import REASON

INPUTS = ("cohort",)
OUTPUTS = ("start",)


def run(job: Job) -> None:
    chains = Chains(load_cohort(job.input("cohort")))
    try:
        start = asdict(chains.start)
    except (EstimatorError, ArithmeticError, ValueError) as error:
        # As for a trial that the model cannot serve. The other estimators still run.
        reason = f"The starting variances could not be fitted ({type(error).__name__})."
        write_json(job.output("start"), {REASON: reason})
        job.say(reason)
        return
    write_json(job.output("start"), start)
    job.say(", ".join(f"{name} {variance:.3g}" for name, variance in start.items()))
