"""Rule `cohort`: the complete cases, and the count of every exclusion."""

from crxo_sace.config.load import parse_config
from crxo_sace.data.cleaned_file import load_cleaned
from crxo_sace.data.cohort import save_cohort
from crxo_sace.data.flow import save_flow
from crxo_sace.data.problems import counted
from crxo_sace.pipeline.cohort import adequate_cohort
from crxo_sace.steps.job import Job

INPUTS = ("cleaned",)
OUTPUTS = ("cohort", "flow")


def run(job: Job) -> None:
    config = parse_config(job.settings | {"data": job.input("cleaned")})
    cohort, flow = adequate_cohort(load_cleaned(job.input("cleaned"), config), config)
    save_cohort(cohort, job.output("cohort"))
    save_flow(flow, job.output("flow"))
    job.say(f"{flow.rows_read:,} rows gave {flow.patients:,} patients in {flow.clusters} clusters.")
    for reason, count in flow.excluded.items():
        job.say(f"Excluded {counted(count, 'row')}: {reason}.")
    for warning in flow.warnings:
        job.say(f"Warning: {warning}")
