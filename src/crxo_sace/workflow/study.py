"""What the study rules ask: which files are needed, and which cell makes each."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from crxo_sace.bundle import bundled
from crxo_sace.config.load import load_settings
from crxo_sace.errors import InputError
from crxo_sace.study.cell import StudyCell
from crxo_sace.study.comparison import read_published
from crxo_sace.study.paper import PaperStudy
from crxo_sace.study.plan import Plan, load_plan
from crxo_sace.study.shards import Shard, cut_into_shards, folder_name, minutes_for
from crxo_sace.workflow.mistakes import stopping_on_mistakes

_KEYS = ("file", "out", "published", "so_far")


@dataclass(frozen=True)
class StudyJobs:
    """One study. `so_far` asks for its finished shards alone, and so fits nothing."""

    file: Path
    schema: type[PaperStudy] | type[Plan]
    out: Path
    fits: Path
    so_far: bool

    @cached_property
    def study(self) -> PaperStudy | Plan:
        with stopping_on_mistakes():
            if self.schema is Plan:
                return load_plan(self.file)
            return load_settings(self.file, self.schema)

    @cached_property
    def _cells(self) -> dict[str, tuple[StudyCell, int]]:
        return {folder_name(cell): (cell, count) for cell, count in self.study.cells()}

    def cell(self, folder: str) -> StudyCell:
        with stopping_on_mistakes():
            if folder not in self._cells:
                raise InputError(
                    f"{self.file} or the package's source changed while the study ran. "
                    "Run the command again."
                )
        return self._cells[folder][0]

    @cached_property
    def shard_files(self) -> list[Path]:
        """Settled once, so that a run does not change its mind as shards finish."""
        files = [
            self.fits / folder / shard.file_name
            for folder, (_, count) in self._cells.items()
            for shard in cut_into_shards(count, self.study.trials_per_job, self.fits / folder)
        ]
        wanted = [path for path in files if not self.so_far or path.exists()]
        with stopping_on_mistakes():
            if not wanted:
                raise InputError(f"{self.fits}: no trial has been fitted yet. Leave out `so_far`.")
        return wanted


@dataclass(frozen=True)
class StudyRun:
    """The two kinds of study under one `study` setting. `documents` are copied to docs/."""

    paper: StudyJobs
    plan: StudyJobs
    fits: Path
    published: Path | None
    documents: tuple[str, ...]

    @classmethod
    def from_settings(cls, settings: object) -> Self:
        with stopping_on_mistakes():
            given = _checked(settings)
        fits = Path(given.get("out", "reports")) / "fits"

        def jobs(name: str, schema: type[PaperStudy] | type[Plan], kind: str) -> StudyJobs:
            file = Path(given.get("file", bundled(f"config/{name}.yaml")))
            out = Path(given.get("out", f"reports/{name}"))
            return StudyJobs(file, schema, out, fits / kind, given["so_far"] == "true")

        published = Path(given["published"]) if "published" in given else None
        documents = ("simulation_results.csv", "simulation_comparison.png")[: 2 if published else 1]
        return cls(
            paper=jobs("simulation_study", PaperStudy, "paper"),
            plan=jobs("plan", Plan, "plan"),
            fits=fits,
            published=published,
            # Only the shipped study, run in its usual place, replaces the project's own results.
            documents=() if given.keys() & {"file", "out"} else documents,
        )

    def cell(self, wildcards: Any) -> StudyCell:
        return (self.paper if wildcards.kind == "paper" else self.plan).cell(wildcards.folder)

    def minutes(self, wildcards: Any) -> int:
        return minutes_for(self.cell(wildcards), Shard(int(wildcards.first), int(wildcards.last)))

    def published_files(self) -> list[Path]:
        """The published table, if any. It is read now, and not first after hours of fitting."""
        if self.published is None:
            return []
        with stopping_on_mistakes():
            read_published(self.published)
        return [self.published]


def _checked(settings: object) -> dict[str, str]:
    example = "as in --config 'study={file: plan.yaml, out: results}'"
    if not isinstance(settings, Mapping):
        raise InputError(f"`study` takes keys with values, {example}.")
    for key in settings:
        if key not in _KEYS:
            raise InputError(f"`study` has no key '{key}'. Its keys are: {', '.join(_KEYS)}.")
    given = {key: str(value) for key, value in settings.items()}
    given["so_far"] = given.get("so_far", "false").lower()
    if given["so_far"] not in ("true", "false"):
        raise InputError("study.so_far should be true or false.")
    return given
