"""Rule `starting_variances`: the mixed models' variances, which each chain disperses."""

from dataclasses import asdict

from crxo_sace.audit.atomic import write_json
from crxo_sace.data.cohort import load_cohort
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.steps.job import Job

INPUTS = ("cohort",)
OUTPUTS = ("start",)


def run(job: Job) -> None:
    start = asdict(Chains(load_cohort(job.input("cohort"))).start)
    write_json(job.output("start"), start)
    job.say(", ".join(f"{name} {variance:.3g}" for name, variance in start.items()))
