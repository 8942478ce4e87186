"""Rules `weighting`, `comparator` and `estimator`: the estimators that need only the cohort."""

from functools import partial

from pydantic import TypeAdapter

from crxo_sace.data.cohort import load_cohort
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.pipeline.stages import Stages
from crxo_sace.steps.job import Job
from crxo_sace.steps.stored import store

INPUTS = ("cohort",)
OUTPUTS = ("estimates",)


def run(job: Job) -> None:
    stages = Stages(load_cohort(job.input("cohort")))
    for number, (name, given) in enumerate(job.settings["estimators"].items()):
        settings = TypeAdapter(ESTIMATORS[name].Settings).validate_python(given)
        reason = store(partial(stages.estimate, name, settings), job.output("estimates", number))
        job.say(f"Left out {name}. {reason}" if reason else f"Fitted {name}.")
