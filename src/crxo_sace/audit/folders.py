"""The two folders of an analysis, and the names by which records know their files."""

import os
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

PATIENT_LEVEL = "patient_level"
BOOKS = ".crxo-sace"
RECORD = "provenance.json"
RESULTS = ("report.html", "summary.json", "posterior.nc", RECORD)

_INPUT = "input"
_STAGED = (PATIENT_LEVEL, BOOKS, "staged")


@dataclass(frozen=True)
class Folders:
    """Names do not change when a folder moves: `summary.json`, `patient_level/cohort.npz`, and
    `input/trial.csv` for the user's own file, wherever that is."""

    results: Path
    patient_level: Path
    data: Path | None = None

    @property
    def books(self) -> Path:
        """The workflow's own bookkeeping, which is no part of the record."""
        return self.patient_level / BOOKS

    @property
    def scratch(self) -> Path:
        """Unfinished files. Each run empties it."""
        return self.books / "scratch"

    @property
    def logs(self) -> Path:
        return self.results / "logs"

    def staged(self, rule: str) -> Path:
        """Where a rule's shareable files wait until all can be published together."""
        return self.patient_level.joinpath(*_STAGED[1:], rule)

    def name(self, path: Path) -> str:
        whole = _absolute(path)
        if self.data is not None and whole == _absolute(self.data):
            return f"{_INPUT}/{self.data.name}"
        if whole.is_relative_to(private := _absolute(self.patient_level)):
            return (PATIENT_LEVEL / whole.relative_to(private)).as_posix()
        return whole.relative_to(_absolute(self.results)).as_posix()

    def path(self, name: str) -> Path:
        first, *rest = PurePosixPath(name).parts
        if first == _INPUT and self.data is not None:
            return self.data
        if first == PATIENT_LEVEL:
            return self.patient_level.joinpath(*rest)
        return self.results.joinpath(first, *rest)


def published_name(name: str) -> str:
    """The name that a staged file will have once it is published; any other keeps its own."""
    parts = PurePosixPath(name).parts
    return "/".join(parts[len(_STAGED) + 1 :]) if parts[: len(_STAGED)] == _STAGED else name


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
