"""Rule `report`: the page, its tables and its figures."""

import json

from crxo_sace.audit.receipts import lineage
from crxo_sace.audit.record import build_record
from crxo_sace.report.build import write_report
from crxo_sace.results.draws import read_draws
from crxo_sace.steps.job import Job


def run(job: Job) -> None:
    # The page shows the record so far; provenance.json, written after it, adds the page itself.
    record = build_record(
        job.folders, lineage(job.folders, job.input_checksums), **job.order.settings
    )
    record["rules"] |= {"report": ["summarise"], "publish": ["summarise", "report"]}
    summary = json.loads(job.input("summary").read_bytes())
    job.output("report").mkdir()
    written = write_report(summary, read_draws(job.input("draws")), record, job.output("report"))
    job.say(f"Wrote the page, its tables and its figures: {len(written)} files.")
