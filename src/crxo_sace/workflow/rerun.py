"""Running a recorded analysis again, and comparing every number."""

import json
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from crxo_sace.audit.analyses import moved_data, recorded_analyses
from crxo_sace.audit.folders import ANALYSES, is_input
from crxo_sace.audit.record import Record, read_record
from crxo_sace.audit.software import describe_libraries, describe_package, describe_platform
from crxo_sace.audit.verify import recorded_folders
from crxo_sace.errors import CrxoError
from crxo_sace.results.draws import read_draws
from crxo_sace.workflow.request import GENERATED_DATA

_SHOWN = 2
_ABSENT = "nothing"


@dataclass(frozen=True)
class Comparison:
    numbers: int
    differences: tuple[str, ...]


def rerun(results: Path, data: Path | None, cores: int) -> Comparison:
    """Run the recorded configuration in a private temporary folder, which is then deleted."""
    record, analyses = read_record(results), {}
    for name in recorded_analyses(record):
        further = read_record(folder := results / ANALYSES / name)
        inputs = _inputs(folder, further, moved_data(record, further, data))
        analyses[name] = _located(further, *inputs)
    with TemporaryDirectory(prefix="crxo-sace-") as scratch:
        file, again = Path(scratch, "rerun.yaml"), Path(scratch, "rerun")
        write_configuration(file, record, *_inputs(results, record, data), analyses=analyses)
        command = ["-m", "crxo_sace", "run", str(file), f"--out={again}", f"--cores={cores}"]
        # Its progress names files that are about to be deleted, so only a failure shows it.
        run = subprocess.run(
            [sys.executable, *command],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        if run.returncode:
            raise CrxoError(f"{run.stdout}The rerun did not finish, so no numbers were compared.")
        whole = compare_results(results, again)
        for inner in (f"{ANALYSES}/{name}" for name in analyses):
            part = compare_results(results / inner, again / inner)
            differences = (*whole.differences, *(f"{inner}/{each}" for each in part.differences))
            whole = Comparison(whole.numbers + part.numbers, differences)
        return whole


def write_configuration(
    path: Path,
    record: Record,
    data: Path,
    schedule: Path | None = None,
    *,
    analyses: Mapping[str, Any] | None = None,
) -> None:
    """As JSON, which is YAML too."""
    configuration = _located(record, data, schedule) | {"analyses": analyses}
    path.write_text(json.dumps(configuration, indent=1, ensure_ascii=False), encoding="utf-8")


def _located(record: Record, data: Path, schedule: Path | None = None) -> dict[str, Any]:
    configuration: dict[str, Any] = record["configuration"] | {"data": str(data)}
    if plan := configuration.get("schedule"):  # it may be a sheet of the data's own file
        configuration["schedule"] = plan | {"data": str(schedule or data)}
    return configuration


def compare_results(recorded: Path, again: Path) -> Comparison:
    """Every value of the recorded summary.json, and every draw, against their counterparts."""
    before, after = (
        dict(leaves(json.loads((folder / "summary.json").read_bytes())))
        for folder in (recorded, again)
    )
    # A later release may add keys; that contradicts nothing in the record.
    by_part = defaultdict(list)
    for key, value in before.items():
        if (found := after.get(key, _ABSENT)) != value:
            part = f"summary.json /{key.split('/')[1]}"
            by_part[part].append(f"summary.json {key}: recorded {value}, rerun {found}")
    draws, redrawn = (read_draws(folder / "posterior.nc") for folder in (recorded, again))
    for name, values in draws.items():
        if name not in redrawn or not np.array_equal(values, redrawn[name], equal_nan=True):
            by_part["posterior.nc"].append(f"posterior.nc: the draws of {name} differ")
    # Some of each part, or the chains' many differences would hide another estimator's.
    differences = []
    for part, own in by_part.items():
        differences += own[:_SHOWN]
        differences += [f"{part}: and {len(own) - _SHOWN:,} more"] * (len(own) > _SHOWN)
    numbers = sum(type(value) in (int, float) for value in before.values())
    return Comparison(numbers + sum(values.size for values in draws.values()), tuple(differences))


def _inputs(results: Path, record: Record, data: Path | None) -> list[Path]:
    """The files that were cleaned: the data, then any schedule."""
    source = record["input"]
    if source is None:
        raise CrxoError(
            "A rule from outside crxo-sace cleaned the data. Rerun the workflow that has that rule."
        )
    if not is_input(source["file"]):
        return [GENERATED_DATA]
    names = next(step["inputs"] for step in record["steps"] if step["rule"] == "clean")
    places = recorded_folders(results, record, data).inputs
    for name in names:
        if name not in places or not places[name].is_file():
            remedy = "Give its place" if name == source["file"] else "Put it beside the file given"
            raise CrxoError(f"A rerun needs the input {Path(name).name}. {remedy} with --data.")
    return [places[name].absolute() for name in names]


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each number or text in a JSON value, by its path."""
    if isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, f"{key}/{part}")
    else:
        yield key, value


def software_changes(results: Path) -> Iterator[str]:
    """How the software at hand differs from that in the record."""
    record = read_record(results)
    source = {"source_hash": describe_package()["source_hash"]}
    for part, current in (
        ("package", source),
        ("libraries", describe_libraries()),
        ("platform", describe_platform()),
    ):
        for name, value in current.items():
            if (recorded := record[part].get(name, _ABSENT)) != value:
                yield f"The software differs: {name} was {recorded} and is now {value}."
