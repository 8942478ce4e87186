"""Rule `publish`: copy the shareable files to the results folder, and record everything.

provenance.json is written last, so a folder that has it holds one whole analysis.
"""

import shutil
import sys
from dataclasses import replace

from crxo_sace.audit.atomic import atomic_path
from crxo_sace.audit.checksum import text_checksum
from crxo_sace.audit.folders import RECORD, published_name
from crxo_sace.audit.ownership import claim, refuse_to_replace, remove_leftovers, strangers
from crxo_sace.audit.receipts import Receipt, checksums, forget_other_jobs, lineage
from crxo_sace.audit.record import build_record, write_record
from crxo_sace.audit.source import step_hash
from crxo_sace.errors import CrxoError
from crxo_sace.steps.job import Job


def run(job: Job) -> Receipt:
    folders, settings = job.folders, job.order.settings
    earlier = lineage(folders, job.input_checksums)
    for rule, recorded in {(each.order.rule, each.order.source_hash) for each in earlier}:
        if step_hash(rule) != recorded:
            raise CrxoError(f"The source of {rule} changed while the analysis ran. Run it again.")
    staged = {published_name(name): folders.path(name) for name in job.input_checksums}
    refuse_to_replace(folders, staged)
    claim(folders, job.order.job, staged)
    for name, source in staged.items():
        with atomic_path(folders.path(name)) as partial:
            shutil.copyfile(source, partial)
    receipt = job.close(map(folders.path, staged))

    record = build_record(
        folders, [*earlier, receipt], settings["configuration"], settings["seeds"]
    )
    record["steps"][-1]["outputs"] = [RECORD]
    names = {*record["files"], RECORD}
    remove_leftovers(folders, keep=names)
    forget_other_jobs(folders, {step["job"] for step in record["steps"]})
    # Hashed, because the names of a user's own files may be confidential.
    record["other_files"] = sorted(map(text_checksum, strangers(folders, names)))
    write_record(folders.results, record)
    print(f"The report is {folders.path('report.html').resolve()}", file=sys.stderr)
    return replace(receipt, outputs=receipt.outputs | checksums(folders, [folders.path(RECORD)]))
