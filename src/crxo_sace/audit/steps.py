"""The record that each job leaves of what it read and wrote. provenance.json gathers them."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any, Self

from crxo_sace.audit.atomic import write_json
from crxo_sace.audit.checksum import file_checksum
from crxo_sace.audit.folders import Folders, published_name
from crxo_sace.errors import CrxoError


@dataclass(frozen=True)
class Step:
    """A finished job. Its files are given as {name: checksum}."""

    rule: str
    job: str
    inputs: dict[str, str]
    outputs: dict[str, str]
    started: str
    # A user's own rule has none of the next five.
    module: str = ""
    log: dict[str, str] = field(default_factory=dict)
    seconds: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    source_hash: str | None = None
    paths: dict[str, str] = field(default_factory=dict)
    """By name, where a user's own rule found the files that lie outside the two folders."""

    @property
    def files(self) -> dict[str, str]:
        return self.inputs | self.outputs | self.log

    def write(self, path: Path) -> None:
        write_json(path, asdict(self))

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None where there is no record, or none that this release can read."""
        try:
            return cls(**json.loads(path.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return None


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def checksums(folders: Folders, paths: Iterable[Path]) -> dict[str, str]:
    """{name: checksum} of these files, and of all the files in these directories."""
    found = {}
    for path in paths:
        for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
            if checksum := file_checksum(file):
                found[folders.name(file)] = checksum
    return found


def read_steps(paths: Iterable[Path]) -> list[Step]:
    steps = {path: Step.read(path) for path in paths}
    if lost := [path.stem for path, step in steps.items() if step is None]:
        raise CrxoError(f"The record of {', '.join(lost)} is gone. Run the analysis again.")
    return list(filter(None, steps.values()))


def in_order(steps: Sequence[Step]) -> list[Step]:
    """Each job after those that it follows. All must have seen the same version of each file."""
    seen: dict[str, str] = {}
    for step in steps:
        for name, checksum in step.files.items():
            if seen.setdefault(name, checksum) != checksum:
                raise CrxoError(f"{name} changed while the analysis ran. Run it again.")
    makers = {published_name(name): i for i, step in enumerate(steps) for name in step.outputs}
    follows = {
        i: [makers[name] for name in map(published_name, step.inputs) if makers.get(name, i) != i]
        for i, step in enumerate(steps)
    }
    return [steps[i] for i in TopologicalSorter(follows).static_order()]
