"""The two folders of an analysis, and the names by which records know their files."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Self

PATIENT_LEVEL = "patient_level"
ANALYSES = "analyses"
BOOKKEEPING = ".crxo-sace"
RECORD = "provenance.json"
RESULTS = ("report.html", "report.docx", "summary.json", "posterior.nc", RECORD)

_INPUT = "input"
_STAGED = re.compile(f"^{PATIENT_LEVEL}/({ANALYSES}/[^/]+/)?{re.escape(BOOKKEEPING)}/staged/[^/]+/")


@dataclass(frozen=True)
class Folders:
    """Names do not change when a folder moves: `summary.json`, `patient_level/cohort.npz`, and
    `input/trial.csv` for the user's own file, wherever that is."""

    results: Path
    patient_level: Path
    inputs: Mapping[str, Path] = field(default_factory=dict)
    analysis: str = ""
    """The name of an entry of `analyses`. The main analysis has none."""

    def of_analysis(self, name: str) -> "Folders":
        inner = Path(ANALYSES, name)
        return Folders(self.results / inner, self.patient_level / inner, analysis=name)

    @property
    def bookkeeping(self) -> Path:
        """The workflow's own files, which are no part of the record."""
        return self.patient_level / BOOKKEEPING

    @property
    def scratch(self) -> Path:
        """Unfinished files. Each run empties it."""
        return self.bookkeeping / "scratch"

    @property
    def users_steps(self) -> Path:
        """What `crxo-sace record` was told."""
        return self.bookkeeping / "steps"

    @property
    def logs(self) -> Path:
        return self.results / "logs"

    def staged(self, rule: str) -> Path:
        """Where a rule's shareable files wait until all can be published together."""
        return self.bookkeeping / "staged" / rule

    def with_inputs(self, paths: Mapping[str, Path | str]) -> Self:
        return replace(self, inputs={**self.inputs, **{n: Path(p) for n, p in paths.items()}})

    def holds(self, path: Path) -> bool:
        folders = map(_absolute, (self.results, self.patient_level))
        return any(map(_absolute(path).is_relative_to, folders))

    def name(self, path: Path) -> str:
        whole = _absolute(path)
        for name, place in self.inputs.items():
            if whole == _absolute(place):
                return name
        if whole.is_relative_to(private := _absolute(self.patient_level)):
            return (PATIENT_LEVEL / whole.relative_to(private)).as_posix()
        return whole.relative_to(_absolute(self.results)).as_posix()

    def path(self, name: str) -> Path:
        if name in self.inputs:
            return self.inputs[name]
        first, *rest = PurePosixPath(name).parts
        if first == PATIENT_LEVEL:
            return self.patient_level.joinpath(*rest)
        return self.results.joinpath(first, *rest)


def named_inputs(paths: Iterable[Path]) -> dict[str, Path]:
    """A user's files by their names. Of two with one file name, the second gets a number."""
    named: dict[str, Path] = {}
    for number, path in enumerate(dict.fromkeys(paths), 1):
        name = f"{_INPUT}/{path.name}"
        named[f"{_INPUT}/{number}/{path.name}" if name in named else name] = path
    return named


def published_name(name: str) -> str:
    """The name that a staged file will have once it is published; any other keeps its own."""
    return _STAGED.sub(r"\1", name)


def is_input(name: str) -> bool:
    return name.startswith(f"{_INPUT}/")


def is_patient_level(name: str) -> bool:
    return name.startswith(f"{PATIENT_LEVEL}/") or is_input(name)


def stays_inside(name: str) -> bool:
    """Whether a name that was read from a file can be trusted to lead nowhere else."""
    path = PurePosixPath(name)
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))
