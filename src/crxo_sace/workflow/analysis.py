"""The one object that the rules of an analysis consult."""

import json
import shutil
import sys
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from crxo_sace.audit.checksum import file_checksum
from crxo_sace.errors import CrxoError, InputError
from crxo_sace.pipeline.plan import seed_record
from crxo_sace.steps.settings import (
    Settings,
    cohort_settings,
    estimator_settings,
    step_hash,
    whole_settings,
)
from crxo_sace.workflow.invocation import Invocation
from crxo_sace.workflow.layout import Layout
from crxo_sace.workflow.mistakes import stopping_on_mistakes
from crxo_sace.workflow.request import read_request
from crxo_sace.workflow.staleness import discard_outdated_records

# Snakemake would fill in any braces in a plain value, so params are given as functions.
Param = Callable[[Any], str]


class Analysis(Layout):
    """What the rules need besides their paths: params, and functions for their inputs."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._invocation = Invocation(workflow)
        self._is_module = self._invocation.is_module
        with stopping_on_mistakes():
            super().__init__(read_request(*self._invocation.configuration(config)))
            if _has_braces(self.results) or _has_braces(self.patient_level):
                raise InputError(
                    f"out: Snakemake takes the braces in '{self.results}' for a wildcard. "
                    "Choose another folder, or use `crxo-sace run`, which accepts any."
                )
            if self._invocation.is_main_process:
                discard_outdated_records(self.folders)

    def prepare(self, wildcards: Any) -> list[Path]:
        """An input function that gives no files. Before any job of this analysis starts, it checks
        the data and locks the folder; a run with other targets never calls it."""
        if self._invocation.is_main_process:
            with stopping_on_mistakes():
                self._prepare()
        return []

    @cache  # noqa: B019 (the object lives as long as the process)
    def _prepare(self) -> None:
        self.refuse_to_replace(self._own_jobs)
        # An importing workflow's rules may have yet to make the data, or to clean them.
        if not self._is_module:
            self.check_data()
        if self._invocation.hold(self.folders.bookkeeping, self.results):
            shutil.rmtree(self.folders.scratch, ignore_errors=True)

    @cached_property
    def _own_jobs(self) -> list[str]:
        """Those for which an importing workflow has no rule of its own."""
        makers = self._invocation.makers
        return [
            job
            for job, (output, *_) in self.jobs.items()
            if makers(output) == makers(self.records / f"{job}.json") != set()
        ]

    def records_before(self, job: str) -> Callable[[Any], list[Path]]:
        """An input function: the records of all the jobs that lead to this one."""
        earlier = list(self.jobs)[: list(self.jobs).index(job)]
        return lambda _: [self.records / f"{j}.json" for j in earlier if j in self._own_jobs]

    @property
    def declared_data(self) -> list[Path]:
        """The data file, if a rule may make it. Otherwise its checksum stands for it: Snakemake
        would rerun everything when it moved, and take braces in its name for a wildcard."""
        made = self.generated or (self._is_module and not _has_braces(self.data))
        return [self.data] * made

    # Snakemake reruns nothing for a change in a param whose function takes `output`.

    def data_path(self, wildcards: Any, output: Any) -> str:
        return str(self.data)

    def schedule_paths(self, wildcards: Any, output: Any) -> list[str]:
        return [str(self.config.schedule.data)] if self.config.schedule else []

    def step(self, wildcards: Any, output: Any) -> list[str]:
        """The start of every rule's command: Python, crxo_sace.steps and the analysis's places."""
        places = [f"--results={self.results}", f"--patient-level={self.patient_level}"]
        places += [f"--input={path}" for path in self.folders.inputs.values()]
        return [sys.executable, "-P", "-m", "crxo_sace.steps", *places]

    def input_checksums(self, wildcards: Any) -> list[str | None]:
        made = [path for path in self.declared_data if self._invocation.makers(path)]
        return [file_checksum(path) for path in self.folders.inputs.values() if path not in made]

    def input_paths(self, wildcards: Any) -> list[str]:
        return list(map(str, self.folders.inputs.values()))

    def source(self, step: str, *estimators: str) -> Param:
        """A hash of all the source that a step runs. A name may be a wildcard."""

        def hashed(wildcards: Any) -> str:
            named = estimator_settings(self.config, (n.format(**wildcards) for n in estimators))
            return step_hash(step, whole_settings(self.config) if step == "summarise" else named)

        return hashed

    def cohort_settings(self, keys: tuple[str, ...]) -> Param:
        return _as_json(lambda _: cohort_settings(self.config, keys))

    def estimator_settings(self, *names: str) -> Param:
        """Each estimator's `settings(config)`. A name may be a wildcard."""
        return _as_json(lambda w: estimator_settings(self.config, (n.format(**w) for n in names)))

    def chain_settings(self, wildcards: Any) -> str:
        with stopping_on_mistakes():
            if (name := f"{wildcards.fit}_{wildcards.chain}") not in self._chain_settings:
                raise CrxoError(f"The configuration asks for no chain {name}.")
        return json.dumps(self._chain_settings[name])

    def whole_settings(self, wildcards: Any) -> str:
        return json.dumps(whole_settings(self.config))

    def recorded_settings(self, wildcards: Any) -> str:
        """The whole configuration, and the seeds that derive from it."""
        seeds = seed_record(self.config)
        if self.generated:
            # Imported late: every other analysis would pay for the generator's libraries.
            from crxo_sace.simulate.peptic_like import SEED

            seeds = {"export": {"entropy": SEED, "spawn_key": []}, **seeds}
        return json.dumps({"configuration": whole_settings(self.config), "seeds": seeds})


def _as_json(settings: Callable[[Any], Settings]) -> Param:
    return lambda wildcards: json.dumps(settings(wildcards))


def _has_braces(path: Path) -> bool:
    return "{" in str(path) or "}" in str(path)
