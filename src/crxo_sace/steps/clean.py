"""Rule `clean`: the raw file as one tidy table, with the reason for each ineligible row."""

from crxo_sace.config.load import parse_config
from crxo_sace.data.clean import clean_file
from crxo_sace.data.cleaned_file import save_cleaned
from crxo_sace.steps.job import Job

INPUTS = ("data", "schedule")
OUTPUTS = ("cleaned",)


def run(job: Job) -> None:
    config = parse_config(job.settings).with_inputs(job.input("data"), *job.inputs["schedule"])
    save_cleaned(clean_file(config), job.output("cleaned"))
    job.say(f"Cleaned {config.data.name}.")
