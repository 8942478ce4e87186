"""Rules `weighting`, `comparator` and `estimator`: the estimators that need only the cohort."""

from functools import partial

from pydantic import TypeAdapter

from crxo_sace.data.archive import write_archive
from crxo_sace.data.cohort import load_cohort
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.pipeline.stages import Stages
from crxo_sace.steps.job import Job
from crxo_sace.steps.stored import REASON, estimates_file, store

INPUTS = ("cohort",)
OUTPUTS = ("estimates",)


def run(job: Job) -> None:
    stages = Stages(load_cohort(job.input("cohort")))
    places = {
        path.name: job.output("estimates", n) for n, path in enumerate(job.outputs["estimates"])
    }
    for name, given in job.settings["estimators"].items():
        settings = TypeAdapter(ESTIMATORS[name].Settings).validate_python(given)
        place = places.pop(estimates_file(name).name)
        reason = store(partial(stages.estimate, name, settings), place)
        job.say(f"Left out {name}. {reason}" if reason else f"Fitted {name}.")
    # A rule's outputs are the same for every analysis, whatever its `estimators`.
    for place in places.values():
        write_archive(place, {}, {REASON: "It is not among the `estimators`."})
