"""The folders of a plan's further analyses, each with a provenance record of its own."""

import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from crxo_sace.audit.folders import ANALYSES, RECORD, Folders
from crxo_sace.audit.ownership import remove_leftovers
from crxo_sace.audit.record import Record, patient_level_folder, read_record
from crxo_sace.errors import CrxoError


def recorded_analyses(record: Record) -> list[str]:
    """The names of those whose records are on this one."""
    matches = (re.fullmatch(f"{ANALYSES}/([^/]+)/{RECORD}", name) for name in record["files"])
    return [match[1] for match in matches if match]


def moved_data(record: Record, further: Record, data: Path | None) -> Path | None:
    """Where a further analysis's input is, given the new place of the main one's."""
    if data is None or not (record["input"] and further["input"]):
        return None
    if further["input"]["sha256"] == record["input"]["sha256"]:
        return data
    beside = data.with_name(further["input"]["name"])
    return beside if beside != data and beside.is_file() else None


def remove_analyses(main: Folders, keep: Collection[str]) -> None:
    """Remove what the workflow made for entries that the configuration has lost."""
    for folders in _made_here(main, keep):
        remove_leftovers(folders, keep=set())
        shutil.rmtree(folders.bookkeeping)
        # A folder stays if it holds a file of the user's.
        emptied = (folders.logs, folders.results, folders.patient_level)
        for folder in (*emptied, folders.results.parent, folders.patient_level.parent):
            with suppress(OSError):
                folder.rmdir()


def _made_here(main: Folders, but: Collection[str]) -> Iterator[Folders]:
    """A copy that a user has put there names another patient-level folder."""
    found = (*main.results.glob(f"{ANALYSES}/*/"), *main.patient_level.glob(f"{ANALYSES}/*/"))
    # By file and not by name: some disks take `Home` for `home`.
    lost = {path.name for path in found if not any(path.samefile(path.with_name(n)) for n in but)}
    for folders in map(main.of_analysis, lost):
        with suppress(CrxoError):
            if folders.bookkeeping.is_dir() or (
                read_record(folders.results)["patient_level_folder"]
                == patient_level_folder(folders)
            ):
                yield folders
