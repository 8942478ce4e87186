"""Building, sealing and reading provenance.json. docs/audit.md describes its layout."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from crxo_sace.audit.atomic import atomic_path, json_text
from crxo_sace.audit.checksum import text_checksum
from crxo_sace.audit.folders import (
    ANALYSES,
    PATIENT_LEVEL,
    RECORD,
    Folders,
    is_input,
    is_patient_level,
    published_name,
    stays_inside,
)
from crxo_sace.audit.software import (
    DISTRIBUTION,
    describe_libraries,
    describe_package,
    describe_platform,
)
from crxo_sace.audit.steps import Step, in_order, now
from crxo_sace.errors import CrxoError

FORMAT = 1

Record = dict[str, Any]

_UNSEALED = "0" * 64


def build_record(
    folders: Folders, jobs: Sequence[Step], configuration: Mapping[str, Any], seeds: Any
) -> Record:
    jobs = in_order(jobs)
    files = {
        name: file
        for job in jobs
        for name, file in _describe_files(folders, job, configuration).items()
    }
    steps = list(map(_describe_step, jobs))
    return {
        "format": FORMAT,
        "created": now(),
        "package": describe_package(),
        "libraries": describe_libraries(),
        "platform": describe_platform(),
        "seeds": seeds,
        **({"blind": True} if configuration.get("blind") else {}),
        **({"analysis": folders.analysis} if folders.analysis else {}),
        "configuration": configuration,
        "input": _describe_input(steps, files),
        "patient_level_folder": patient_level_folder(folders),
        "rules": _rule_graph(steps),
        "steps": steps,
        "files": dict(sorted(files.items())),
    }


def with_step(record: Record, folders: Folders, job: Step) -> Record | None:
    """The record with a user's own job added, or None if they disagree about a file."""
    steps = [step for step in record["steps"] if step["job"] != job.job]
    named = {name for step in steps for name in (*step["inputs"], *step["outputs"], step["log"])}
    files = {name: file for name, file in record["files"].items() if name in named}
    for name, file in _describe_files(folders, job, record["configuration"]).items():
        if files.setdefault(name, file)["sha256"] != file["sha256"]:
            return None
    reads = (i for i, step in enumerate(steps) if set(job.outputs) & set(step["inputs"]))
    steps.insert(next(reads, len(steps)), _describe_step(job))
    return record | {
        "rules": _rule_graph(steps),
        "steps": steps,
        "files": dict(sorted(files.items())),
    }


def write_record(results: Path, record: Record) -> None:
    """Write the record with a seal: the checksum of its own text, with zeros for the seal."""
    seal = text_checksum(json_text(record | {"seal": _UNSEALED}))
    with atomic_path(results / RECORD) as partial:
        partial.write_bytes(json_text(record | {"seal": seal}).encode())


def seal_holds(results: Path, record: Record) -> bool:
    text = (results / RECORD).read_bytes().decode("utf-8", "surrogateescape")
    seal = str(record.get("seal"))
    return text_checksum(text.replace(seal, _UNSEALED)) == seal


def is_sealed(results: Path) -> bool:
    try:
        return seal_holds(results, read_record(results))
    except CrxoError:
        return False


def read_record(results: Path) -> Record:
    path = results / RECORD
    try:
        record: Record = json.loads(path.read_bytes())
        if record["package"]["name"] != DISTRIBUTION:
            raise ValueError
        if record["format"] > FORMAT:
            raise CrxoError(
                f"{path} has format {record['format']}, from crxo-sace "
                f"{record['package']['version']}. Install that release or a later one."
            )
        if not all(map(stays_inside, record["files"].keys())) or not record["steps"]:
            raise ValueError
    except (FileNotFoundError, NotADirectoryError):
        raise CrxoError(
            f"{path} is missing: it was removed, or this is not the folder of a finished analysis."
        ) from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise CrxoError(f"{path} was changed, or was not written by crxo-sace.") from None
    return record


def patient_level_folder(folders: Folders) -> str:
    inside = PATIENT_LEVEL
    if folders.analysis:
        inside = f"../../{PATIENT_LEVEL}/{ANALYSES}/{folders.analysis}"
    if (folders.results / inside).resolve() == folders.patient_level.resolve():
        return inside  # even if it is a link, whose target may be confidential
    return os.path.relpath(folders.patient_level, folders.results)


def _describe_files(
    folders: Folders, job: Step, configuration: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    # The folders above a file can name a person, a site or a project.
    shows_paths = not configuration.get("confidential")
    files: dict[str, dict[str, Any]] = {}
    for name, checksum in job.files.items():
        path = folders.with_inputs(job.paths).path(name)
        files[published_name(name)] = {
            "sha256": checksum,
            "bytes": path.stat().st_size,
            "patient_level": is_patient_level(published_name(name)),
            **({"path": str(path.absolute())} if is_input(name) and shows_paths else {}),
        }
        if is_input(name) and configuration.get("blind"):
            # A file's size can count an arm's rows, and a schedule has few enough possible
            # allocations for each to be tried against its checksum.
            files[name]["bytes"] = None
            if name != f"input/{configuration['data']}":
                files[name]["sha256"] = None
    return files


def _describe_step(job: Step) -> dict[str, Any]:
    return {
        "rule": job.rule,
        "job": job.job,
        "inputs": list(map(published_name, job.inputs)),
        "outputs": list(map(published_name, job.outputs)),
        "log": next(iter(job.log), None),
        "source_hash": job.source_hash,
        "started": job.started,
        "seconds": job.seconds,
    }


def _describe_input(
    steps: list[dict[str, Any]], files: dict[str, dict[str, Any]]
) -> dict[str, Any] | None:
    """The file that was cleaned, or None where a rule of the user's own did the cleaning."""
    for step in steps:
        if step["rule"] == "clean" and step["source_hash"]:
            name = step["inputs"][0]
            return {
                "name": Path(name).name,
                "file": name,
                "path": files[name].get("path"),
                "sha256": files[name]["sha256"],
                "bytes": files[name]["bytes"],
            }
    return None


def _rule_graph(steps: list[dict[str, Any]]) -> dict[str, list[str]]:
    maker: dict[str, str] = {}
    graph: dict[str, list[str]] = {}
    for step in steps:
        follows = graph.setdefault(step["rule"], [])
        follows[:] = dict.fromkeys([*follows, *(maker[n] for n in step["inputs"] if n in maker)])
        maker |= dict.fromkeys(step["outputs"], step["rule"])
    return graph
