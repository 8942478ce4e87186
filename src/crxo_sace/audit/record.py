"""Building, sealing and reading provenance.json. docs/audit.md describes its layout."""

import json
import os
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from crxo_sace.audit.atomic import atomic_path, json_text
from crxo_sace.audit.checksum import text_checksum
from crxo_sace.audit.folders import (
    RECORD,
    Folders,
    is_input,
    is_patient_level,
    published_name,
    stays_inside,
)
from crxo_sace.audit.receipts import Receipt
from crxo_sace.audit.software import (
    DISTRIBUTION,
    describe_libraries,
    describe_package,
    describe_platform,
)
from crxo_sace.errors import CrxoError

FORMAT = 1

Record = dict[str, Any]

_UNSEALED = "0" * 64


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def build_record(
    folders: Folders, receipts: Sequence[Receipt], configuration: Mapping[str, Any], seeds: Any
) -> Record:
    """The record of these jobs, which are in the order of their lineage."""
    files = {
        published_name(name): {
            "sha256": checksum,
            "bytes": folders.path(name).stat().st_size,
            "patient_level": is_patient_level(published_name(name)),
        }
        for receipt in receipts
        for name, checksum in receipt.files.items()
    }
    steps = [_describe_step(receipt) for receipt in receipts]
    return {
        "format": FORMAT,
        "created": now(),
        "package": describe_package(),
        "libraries": describe_libraries(),
        "platform": describe_platform(),
        "seeds": seeds,
        "configuration": configuration,
        "input": _describe_input(folders, steps, files),
        "patient_level_folder": os.path.relpath(folders.patient_level, folders.results),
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
        if not all(map(stays_inside, record["files"].keys())):
            raise ValueError
    except (FileNotFoundError, NotADirectoryError):
        raise CrxoError(
            f"{path} is missing: it was removed, or this is not the folder of a finished analysis."
        ) from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise CrxoError(f"{path} was changed, or was not written by crxo-sace.") from None
    return record


def _describe_step(receipt: Receipt) -> dict[str, Any]:
    return {
        "rule": receipt.order.rule,
        "job": receipt.order.job,
        "inputs": list(map(published_name, receipt.inputs)),
        "outputs": list(map(published_name, receipt.outputs)),
        "log": next(iter(receipt.log)),
        "source_hash": receipt.order.source_hash,
        "started": receipt.started,
        "seconds": receipt.seconds,
    }


def _describe_input(
    folders: Folders, steps: list[dict[str, Any]], files: dict[str, dict[str, Any]]
) -> dict[str, Any] | None:
    """The file that was cleaned, or None where a rule of the user's own did the cleaning."""
    for step in steps:
        if step["rule"] == "clean":
            name = step["inputs"][0]
            return {
                "name": Path(name).name,
                "file": name,
                "path": str(folders.path(name).absolute()) if is_input(name) else None,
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
