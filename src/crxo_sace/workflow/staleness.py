"""The causes of a rerun that Snakemake cannot see.

Snakemake reruns a job whose `params` differ from its notes in `.snakemake`. But it trusts an output
for which it has no notes, and never looks inside one. So each job's record is one of its outputs,
kept in `.snakemake` too: it is lost with the notes, and is removed here if a file has changed.
"""

import json
import os
import time
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from uuid import uuid4

from crxo_sace.audit.checksum import file_checksum, text_checksum
from crxo_sace.audit.folders import RECORD, Folders, is_input
from crxo_sace.audit.record import is_sealed
from crxo_sace.audit.steps import Step, checksums


def records_folder(folders: Folders) -> Path:
    """One for each way of naming the folders, as Snakemake's notes are kept by path."""
    key = text_checksum(f"{folders.results}\n{folders.patient_level}")[:8]
    return Path(".snakemake", "crxo-sace", key)


def unpublished_marker(records: Path, configuration: object) -> Path:
    """An input of `publish`, renewed when that must run.

    Snakemake ignores a missing intermediate, and can lose its notes of the params. Each
    configuration has its own marker, so that a dry run of one disturbs no other.
    """
    return records / f"unpublished-{text_checksum(json.dumps(configuration))[:8]}"


def discard_outdated_records(folders: Folders, records: Path, configuration: object) -> None:
    checksum = cache(file_checksum)
    for path in records.glob("[!.]*.json"):
        step = Step.read(path)
        named = step.files if step else {}
        # The data's checksum is among the params.
        files = {folders.path(name): named[name] for name in named if not is_input(name)}
        if files and all(checksum(file) == recorded for file, recorded in files.items()):
            bring_dates_to_now([path, *files])
        else:
            path.unlink(missing_ok=True)
    marker, published = unpublished_marker(records, configuration), records / "publish.json"
    bring_dates_to_now(
        [marker, folders.path(RECORD), *folders.staged("report").glob(".snakemake_timestamp")]
    )
    if not is_sealed(folders.results):
        published.unlink(missing_ok=True)
    step, data = Step.read(published), checksums(folders, folders.inputs.values())
    if not (
        marker.exists()
        and step
        and step.settings["configuration"] == configuration
        and all(step.inputs.get(name, data[name]) == data[name] for name in data)
    ):
        records.mkdir(parents=True, exist_ok=True)
        marker.write_text(uuid4().hex)


def bring_dates_to_now(paths: Iterable[Path]) -> None:
    """Snakemake fails a job whose input is dated in the future, as unpacked files can be."""
    for path in paths:
        if path.exists() and path.stat().st_mtime > time.time():
            os.utime(path)
