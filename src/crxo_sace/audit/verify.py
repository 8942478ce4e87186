"""Checking a finished analysis's files against its provenance record."""

from dataclasses import dataclass
from pathlib import Path

from crxo_sace.audit.analyses import moved_data, recorded_analyses
from crxo_sace.audit.checksum import file_checksum, text_checksum
from crxo_sace.audit.folders import (
    ANALYSES,
    PATIENT_LEVEL,
    RECORD,
    Folders,
    is_input,
    is_patient_level,
)
from crxo_sace.audit.ownership import strangers
from crxo_sace.audit.record import Record, read_record, seal_holds
from crxo_sace.errors import CrxoError


@dataclass(frozen=True)
class Verification:
    matched: int
    problems: tuple[str, ...]
    unchecked: tuple[str, ...]  # sentences on what could not be checked, and why


def verify_folder(results: Path, data: Path | None = None) -> Verification:
    """Compare every file with the record. `data` is the input file, if it has moved."""
    record = read_record(results)
    if not seal_holds(results, record):
        raise CrxoError(f"{results / RECORD} was changed after it was written.")
    folders = recorded_folders(results, record, data)
    expected = {name: file["sha256"] for name, file in record["files"].items()}
    found = {name: file_checksum(folders.path(name)) for name in expected}
    unchecked = []

    private = [name for name in expected if is_patient_level(name) and not is_input(name)]
    if not any(found[name] for name in private):
        unchecked.append(
            f"The {len(private)} patient-level files were withheld, so they were not checked."
        )
        found = {name: checksum for name, checksum in found.items() if name not in private}
    source = record["input"]
    if source is None and not any(map(is_input, expected)):
        unchecked.append("A rule from outside crxo-sace did the cleaning; its input is unknown.")
    if source and data is not None:
        found[source["file"]] = file_checksum(data)
    for name in filter(is_input, expected):
        if expected[name] is None:
            del found[name]
            unchecked.append(f"A blinded run has no checksum by which to check {Path(name).name}.")
        elif found[name] is None:
            del found[name]
            remedy = " Give its place with --data." * bool(source and name == source["file"])
            unchecked.append(
                f"The input {Path(name).name} was withheld or has moved, so it was not checked."
                + remedy
            )

    problems = [
        f"{'removed' if checksum is None else 'changed'}: {_shown(folders, name)}"
        for name, checksum in found.items()
        if checksum != expected[name]
    ]
    matched = len(found) - len(problems)
    others = []
    for name in strangers(folders, [*expected, RECORD], recorded_analyses(record)):
        if text_checksum(name) in record["other_files"]:
            others.append(name)
        else:
            problems.extend(f"added: {added}" for added in _files_in(folders, name))
    if others:
        unchecked.append(
            "There before the analysis finished, no part of it, and not checked: "
            + ", ".join(others)
        )
    for name in recorded_analyses(record):
        inner = f"{ANALYSES}/{name}"
        # Otherwise that record is among the problems, and what it says cannot be trusted.
        if found[f"{inner}/{RECORD}"] == expected[f"{inner}/{RECORD}"]:
            moved = moved_data(record, read_record(results / inner), data)
            further = verify_folder(results / inner, moved)
            matched += further.matched
            problems += [f"{inner}: {problem}" for problem in further.problems]
            unchecked += [f"{inner}: {sentence}" for sentence in further.unchecked]
    return Verification(matched, tuple(problems), tuple(unchecked))


def recorded_folders(results: Path, record: Record, data: Path | None) -> Folders:
    """Patient-level files are looked for inside the results first, then where they were made."""
    inside = results / PATIENT_LEVEL
    private = inside if inside.is_dir() else results / record["patient_level_folder"]
    places = {name: file.get("path") for name, file in record["files"].items() if is_input(name)}
    if (source := record["input"]) and is_input(source["file"]):
        places[source["file"]] = data or source["path"]
    inputs = {name: Path(place) for name, place in places.items() if place}
    if data is not None:
        # Inputs that moved together, such as a schedule, are looked for beside the data.
        lost = (name for name in places if name not in inputs or not inputs[name].is_file())
        inputs |= {name: data.with_name(Path(name).name) for name in lost}
    return Folders(results, private, inputs)


def _shown(folders: Folders, name: str) -> str:
    return f"{folders.path(name)} (the input)" if is_input(name) else name


def _files_in(folders: Folders, name: str) -> list[str]:
    path = folders.path(name)
    if not path.is_dir():
        return [name]
    files = sorted(file for file in path.rglob("*") if not file.is_dir())
    return [f"{name}/{file.relative_to(path).as_posix()}" for file in files]
