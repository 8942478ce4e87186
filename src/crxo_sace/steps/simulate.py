"""Rule `simulate`: the raw export of the PEPTIC-like trial, and its true values."""

from crxo_sace.simulate.peptic_like import write_peptic_like
from crxo_sace.steps.job import Job


def run(job: Job) -> None:
    write_peptic_like(job.output("export"), job.output("truth"), job.order.settings["seed"])
    job.say("Generated the PEPTIC-like export. None of its patients is real.")
