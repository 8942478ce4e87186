"""Rule `comparator`: the survivors' mixed model and the bounds, with their cluster bootstraps."""

from functools import partial

from crxo_sace.data.cohort import load_cohort
from crxo_sace.estimators import bounds, survivor_lmm
from crxo_sace.pipeline.stages import Stages
from crxo_sace.steps.job import Job
from crxo_sace.steps.stored import store


def run(job: Job) -> None:
    stages, given = Stages(load_cohort(job.input("cohort"))), job.order.settings
    for name, settings, output in (
        ("survivor_lmm", survivor_lmm.Settings(**given), "comparator"),
        ("bounds", bounds.Settings(**given), "bounds"),
    ):
        reason = store(partial(stages.estimate, name, settings), job.output(output))
        job.say(f"{name}: left out. {reason}" if reason else f"{name}: fitted.")
