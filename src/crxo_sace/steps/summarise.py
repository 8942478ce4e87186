"""Rule `summarise`: summary.json and posterior.nc, from all the fits."""

import json

from crxo_sace.audit.atomic import write_json
from crxo_sace.config.load import parse_config
from crxo_sace.data.cohort import load_cohort
from crxo_sace.data.flow import load_flow
from crxo_sace.pipeline.cohort import with_warnings
from crxo_sace.pipeline.summary import summarise
from crxo_sace.results.draws import write_draws
from crxo_sace.results.summary import Summary
from crxo_sace.steps.job import Job
from crxo_sace.steps.stored import StoredChains, StoredStages, estimates_file

INPUTS = ("cohort", "flow", "start", "chains", "estimates", "truth", "analyses")
OUTPUTS = ("summary", "draws")


def run(job: Job) -> None:
    config = parse_config(job.settings | {"data": job.input("cohort")})
    cohort, truth = load_cohort(job.input("cohort")), job.inputs["truth"]
    chains = StoredChains(cohort, job.inputs["start"], {p.stem: p for p in job.inputs["chains"]})
    files = {
        name: path
        for name in config.estimators
        for path in job.inputs["estimates"]
        if path.name == estimates_file(name).name
    }
    summary, draws = summarise(
        config,
        with_warnings(load_flow(job.input("flow")), cohort, config),
        StoredStages(cohort, chains, files),
        json.loads(truth[0].read_bytes()) if truth else None,
    )
    further = (Summary.model_validate_json(path.read_bytes()) for path in job.inputs["analyses"])
    analyses = {name: each.overview for name, each in zip(config.analyses, further, strict=True)}
    summary = summary.model_copy(update={"analyses": analyses})
    write_json(job.output("summary"), summary.model_dump(mode="json"))
    write_draws(job.output("draws"), draws, simulated=config.simulated, blind=config.blind)
    if summary.answer:
        job.say(summary.answer.reason)
