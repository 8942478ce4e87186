"""Rule `simulate`: the raw export of the PEPTIC-like trial, and its true values."""

from crxo_sace.simulate.peptic_like import SEED, write_peptic_like
from crxo_sace.steps.job import Job

INPUTS = ()
OUTPUTS = ("export", "truth")


def run(job: Job) -> None:
    write_peptic_like(job.output("export"), job.output("truth"), SEED)
    job.say("Generated the PEPTIC-like export. None of its patients is real.")
