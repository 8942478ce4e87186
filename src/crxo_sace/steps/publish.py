"""Rule `publish`: copy the shareable files to the results folder, and record everything.

provenance.json is written last, so a folder that has it holds one whole analysis.
"""

import shutil
import sys
from dataclasses import replace

from crxo_sace.audit.analyses import recorded_analyses, remove_analyses
from crxo_sace.audit.atomic import atomic_path
from crxo_sace.audit.checksum import text_checksum
from crxo_sace.audit.folders import RECORD, published_name
from crxo_sace.audit.ownership import claim, refuse_to_replace, remove_leftovers, strangers
from crxo_sace.audit.record import build_record, write_record
from crxo_sace.audit.steps import Step, checksums, read_steps
from crxo_sace.audit.users_rules import users_steps
from crxo_sace.config.load import parse_config
from crxo_sace.config.schema import Config
from crxo_sace.errors import CrxoError
from crxo_sace.steps.chain import chain_settings
from crxo_sace.steps.job import Job
from crxo_sace.steps.settings import (
    Settings,
    cohort_settings,
    estimator_settings,
    step_hash,
    whole_settings,
)

INPUTS = ("staged", "records", "analyses")
OUTPUTS = ("published",)


def run(job: Job) -> Step:
    folders, earlier = job.folders, read_steps(job.inputs["records"])
    _refuse_stale(job, earlier)
    waiting = (name for name in job.input_checksums if published_name(name) != name)
    staged = {published_name(name): folders.path(name) for name in waiting}
    refuse_to_replace(folders, map(folders.path, staged))
    claim(folders, job.name, staged)
    for name, source in staged.items():
        with atomic_path(folders.path(name)) as partial:
            shutil.copyfile(source, partial)
    step = job.close([])

    record = build_record(folders, [*users_steps(folders, earlier), *earlier, step], **job.settings)
    next(each for each in record["steps"] if each["log"] in step.log)["outputs"] = [RECORD]
    names = {*record["files"], RECORD}
    remove_leftovers(folders, keep=names)
    remove_analyses(folders, keep=(analyses := recorded_analyses(record)))
    # Hashed, because the names of a user's own files may be confidential.
    record["other_files"] = sorted(map(text_checksum, strangers(folders, names, analyses)))
    write_record(folders.results, record)
    if not folders.analysis:
        print(f"The report is {folders.path('report.html').resolve()}", file=sys.stderr)
    return replace(
        step,
        inputs={name: checksum for each in earlier for name, checksum in each.files.items()},
        outputs=checksums(folders, map(folders.path, staged)),
    )


def _refuse_stale(job: Job, earlier: list[Step]) -> None:
    """Snakemake can be told to trust old files, and a file can be edited while the jobs run."""
    config = parse_config(job.settings["configuration"])
    data = checksums(job.folders, job.folders.inputs.values())
    stale = {
        path: step.job
        for path, step in zip(job.inputs["records"], earlier, strict=True)
        if step.source_hash != step_hash(step.module, step.settings)
        or step.settings != _wanted(step, config, job.settings)
        or any(data.get(name, checksum) != checksum for name, checksum in step.inputs.items())
    }
    # Without its record, a job runs again whatever Snakemake has been told.
    for path in stale:
        path.unlink()
    if stale:
        raise CrxoError(
            f"The data, settings or source have changed since {', '.join(stale.values())} ran. "
            "Run the same command again."
        )


def _wanted(step: Step, config: Config, own: Settings) -> Settings | None:
    match step.module:
        case "clean" | "cohort":
            return cohort_settings(config, step.settings)
        case "estimate":
            return estimator_settings(config, step.settings["estimators"])
        case "chain":
            return chain_settings(config).get(step.job.removeprefix("chain_"))
        case "summarise":
            return whole_settings(config)
        case "report":
            return own
    return step.settings
