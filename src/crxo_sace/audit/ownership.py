"""Which files in the folders the workflow made. It replaces and deletes no others.

A job claims a name before it writes there, so a killed job's leavings are known too.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from crxo_sace.audit.atomic import PARTIAL, write_json
from crxo_sace.audit.folders import (
    BOOKS,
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
_BOOKKEEPING = {f"{PATIENT_LEVEL}/{BOOKS}", f"{PATIENT_LEVEL}/.snakemake"}


def claim(folders: Folders, job: str, names: Iterable[str]) -> None:
    path = _claims(folders) / f"{job}.json"
    write_json(path, sorted({*_read_claim(path), *names}))


def owned(folders: Folders) -> set[str]:
    claims = _claims(folders).glob("[!.]*.json")
    names = {name for path in claims for name in _read_claim(path)} | _recorded(folders)
    # A later trial may well be read from a file that an earlier one wrote.
    data = folders.data and folders.data.resolve()
    return {name for name in names if folders.path(name).resolve() != data}


def refuse_to_replace(folders: Folders, names: Iterable[str]) -> None:
    """Stop if any of these names is taken by a file that the workflow did not make."""
    ours = owned(folders)
    taken = [folders.path(name) for name in names if name not in ours]
    problems = [
        f"{path.resolve()} was not made by crxo-sace, or is the trial's data, and the analysis "
        "would replace it. Move it, or choose another output folder."
        for path in taken
        if path.exists()
    ]
    if problems:
        raise InputError(*problems)


def withdraw_results(folders: Folders) -> None:
    """Remove published results, which are stale as soon as one of their steps has been redone."""
    if not (names := _recorded(folders)):
        return
    claim(folders, "earlier_results", names)
    for name in [*sorted(names - {RECORD}), RECORD]:
        if not is_patient_level(name) and folders.path(name).parent != folders.logs:
            _remove(folders, name)


def remove_leftovers(folders: Folders, keep: set[str]) -> None:
    """Remove every file that the workflow made and no longer needs, and give up its claim."""
    for name in owned(folders) - keep:
        if not name.startswith(f"{PATIENT_LEVEL}/{BOOKS}/"):
            _remove(folders, name)
    for folder in {folders.path(name).parent for name in keep if not is_input(name)}:
        for partial in folder.glob(f"{PARTIAL}*"):
            partial.unlink()
    current = _claims(folders) / "publish.json"
    write_json(current, sorted(name for name in keep if not is_input(name)))
    for path in set(_claims(folders).iterdir()) - {current}:
        path.unlink()


def strangers(folders: Folders, known: Iterable[str]) -> list[str]:
    """The names of files and whole directories that are in the folders but not among `known`."""
    names = {name for name in known if not is_input(name)} | _BOOKKEEPING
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
        files = read_record(folders.results)["files"]
    except CrxoError:
        return set()
    return {name for name in files if not is_input(name)} | {RECORD}


def _remove(folders: Folders, name: str) -> None:
    path = folders.path(name)
    if not path.is_dir():
        path.unlink(missing_ok=True)
    # A directory goes with its last file.
    if path.parent not in (folders.results, folders.patient_level, folders.logs):
        with suppress(OSError):
            path.parent.rmdir()


def _claims(folders: Folders) -> Path:
    return folders.books / "claims"


def _read_claim(path: Path) -> list[str]:
    try:
        return [name for name in json.loads(path.read_bytes()) if stays_inside(name)]
    except (FileNotFoundError, ValueError):
        return []
