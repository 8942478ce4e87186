"""Rule `report`: the page, its tables and its figures."""

import json

from crxo_sace.audit.record import build_record
from crxo_sace.audit.steps import read_steps
from crxo_sace.audit.users_rules import users_steps
from crxo_sace.report.build import write_report
from crxo_sace.results.draws import read_draws
from crxo_sace.steps.job import Job

INPUTS = ("summary", "draws", "records")
OUTPUTS = ("report",)


def run(job: Job) -> None:
    # The page shows the record so far; provenance.json, written after it, adds the page itself.
    steps = read_steps(job.inputs["records"])
    record = build_record(job.folders, [*users_steps(job.folders, steps), *steps], **job.settings)
    record["rules"] |= {"report": ["summarise"], "publish": ["summarise", "report"]}
    summary = json.loads(job.input("summary").read_bytes())
    job.output("report").mkdir()
    draws = read_draws(job.input("draws")) if summary["posterior"] else {}
    written = write_report(summary, draws, record, job.output("report"))
    job.say(f"Wrote the page, its copy for Word, tables and figures: {len(written)} files.")
