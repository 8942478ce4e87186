"""Which files in the folders the workflow made. It replaces and deletes no others.

A job claims a name before it writes there, so a killed job's leavings are known too.
"""

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from crxo_sace.audit.atomic import PARTIAL, write_json
from crxo_sace.audit.folders import (
    ANALYSES,
    BOOKKEEPING,
    PATIENT_LEVEL,
    RECORD,
    Folders,
    is_input,
    is_patient_level,
    stays_inside,
)
from crxo_sace.audit.record import read_record
from crxo_sace.errors import CrxoError, InputError

# What file browsers leave in a folder that was merely opened.
_LITTER = {".DS_Store", "Thumbs.db"}
_UNRECORDED = {f"{PATIENT_LEVEL}/{BOOKKEEPING}", f"{PATIENT_LEVEL}/.snakemake"}


def claim(folders: Folders, job: str, names: Iterable[str]) -> None:
    path = _claims(folders) / f"{job}.json"
    write_json(path, sorted({*_read_claim(path), *names}))


def owned(folders: Folders) -> set[str]:
    claims = _claims(folders).glob("[!.]*.json")
    names = {name for path in claims for name in _read_claim(path)} | _recorded(folders)
    # A later trial may well be read from a file that an earlier one wrote.
    inputs = {path.resolve() for path in folders.inputs.values()}
    return {name for name in names if folders.path(name).resolve() not in inputs}


def refuse_to_replace(folders: Folders, paths: Iterable[Path]) -> None:
    """Stop if any of these paths is taken by a file that the workflow did not make."""
    ours = owned(folders)
    taken = [path for path in paths if folders.name(path) not in ours]
    problems = [
        f"{path.resolve()} was not made by crxo-sace, or is the trial's data, and the analysis "
        "would replace it. Move it, or choose another output folder."
        for path in taken
        if path.exists() and not path.is_relative_to(folders.bookkeeping)
    ]
    if problems:
        raise InputError(*problems)


def withdraw_results(folders: Folders) -> None:
    """Remove published results, which are stale as soon as one of their steps has been redone."""
    if not (names := _recorded(folders)):
        return
    claim(folders, "earlier_results", names)
    for name in sorted(names & owned(folders), key=lambda name: name == RECORD):
        if not is_patient_level(name) and folders.path(name).parent != folders.logs:
            _remove(folders, name)


def remove_leftovers(folders: Folders, keep: set[str]) -> None:
    """Remove every file that the workflow made and no longer needs, and give up its claim."""
    ours = owned(folders)
    for name in ours - keep:
        if not name.startswith(f"{PATIENT_LEVEL}/{BOOKKEEPING}/"):
            _remove(folders, name)
    for folder in {folders.path(name).parent for name in keep if not is_input(name)}:
        for partial in folder.glob(f"{PARTIAL}*"):
            partial.unlink()
    current = _claims(folders) / "publish.json"
    write_json(current, sorted(ours & keep))
    for path in set(_claims(folders).iterdir()) - {current}:
        path.unlink()
    # The first release kept its jobs' settings here.
    for name in ("orders", "receipts"):
        shutil.rmtree(folders.bookkeeping / name, ignore_errors=True)


def strangers(folders: Folders, known: Iterable[str], analyses: Iterable[str] = ()) -> list[str]:
    """The names of files and whole directories that are in the folders but not among `known`.

    The folders of further `analyses` are for their own records to account for.
    """
    names = {name for name in known if not is_input(name)} | _UNRECORDED
    names |= {f"{top}{ANALYSES}/{name}" for name in analyses for top in ("", f"{PATIENT_LEVEL}/")}
    directories = {parent.as_posix() for name in names for parent in Path(name).parents}

    def walk(folder: Path, prefix: str) -> Iterator[str]:
        for path in sorted(folder.iterdir()) if folder.is_dir() else ():
            name = prefix + path.name
            if name in names or path.name in _LITTER:
                continue
            if name in directories and path.is_dir():
                if path.resolve() != folders.patient_level.resolve():
                    yield from walk(path, f"{name}/")
            else:
                yield name

    return [*walk(folders.results, ""), *walk(folders.patient_level, f"{PATIENT_LEVEL}/")]


def _recorded(folders: Folders) -> set[str]:
    try:
        record = read_record(folders.results)
    except CrxoError:
        return set()
    # What a user's own rule made is for that rule to replace.
    ours = (step for step in record["steps"] if step["source_hash"])
    made = {name for step in ours for name in (*step["outputs"], step["log"])}
    return made & set(record["files"]) | {RECORD}


def _remove(folders: Folders, name: str) -> None:
    path = folders.path(name)
    if not path.is_dir():
        path.unlink(missing_ok=True)
    # A directory goes with its last file.
    if path.parent not in (folders.results, folders.patient_level, folders.logs):
        with suppress(OSError):
            path.parent.rmdir()


def _claims(folders: Folders) -> Path:
    return folders.bookkeeping / "claims"


def _read_claim(path: Path) -> list[str]:
    try:
        return [name for name in json.loads(path.read_bytes()) if stays_inside(name)]
    except (FileNotFoundError, ValueError):
        return []
