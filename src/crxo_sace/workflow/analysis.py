"""The one object that the rules of an analysis consult."""

import json
import re
import shutil
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from crxo_sace.audit.checksum import file_checksum
from crxo_sace.audit.folders import ANALYSES, RECORD
from crxo_sace.config.fitting import Model
from crxo_sace.errors import CrxoError, InputError
from crxo_sace.pipeline.plan import plan_fits, seed_record
from crxo_sace.steps.settings import cohort_settings, estimator_settings, step_hash, whole_settings
from crxo_sace.workflow.invocation import Invocation
from crxo_sace.workflow.layout import Layout
from crxo_sace.workflow.mistakes import stopping_on_mistakes
from crxo_sace.workflow.request import read_request
from crxo_sace.workflow.staleness import discard_outdated_records, unpublished_marker

# Snakemake would fill in any braces in a plain value, so params are given as functions.
Param = Callable[[Any], str]


@dataclass(frozen=True)
class Folder:
    """Gives the rules' paths. They have the wildcard `analysis` only if there are `analyses`."""

    path: Path
    wildcard: str

    def __truediv__(self, name: Path | str) -> Path:
        return self.path / f"{self.wildcard}{name}"


class Analysis:
    """What the rules need: their folders, and functions for their inputs and params."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._invocation = Invocation(workflow)
        self._is_module = self._invocation.is_module
        with stopping_on_mistakes():
            self.main = main = Layout(read_request(*self._invocation.configuration(config)))
            if _has_braces(main.results) or _has_braces(main.patient_level):
                raise InputError(
                    f"out: Snakemake takes the braces in '{main.results}' for a wildcard. "
                    "Choose another folder, or use `crxo-sace run`, which accepts any."
                )
            self._layouts = {"": main} | {
                f"{ANALYSES}/{name}/": layout for name, layout in main.analyses.items()
            }
            if self._invocation.is_main_process:
                for layout in self._layouts.values():
                    discard_outdated_records(
                        layout.folders, layout.records, whole_settings(layout.config)
                    )
        self.generated = any(layout.generated for layout in self._layouts.values())
        self.compiled_marker = main.records / "compile_sampler.done"
        self.wildcard_values = f"({'|'.join(map(re.escape, self._layouts))})"
        self.results, self.patient_level, self.records = (
            Folder(path, "{analysis}" * bool(main.analyses))
            for path in (main.results, main.patient_level, main.records)
        )

    def of(self, wildcards: Any) -> Layout:
        """The analysis that a job belongs to."""
        return self._layouts[wildcards.get("analysis", "")]

    def staged(self, rule: str) -> Path:
        return self.patient_level / self.main.staged(rule).relative_to(self.main.patient_level)

    # Input functions

    def prepare(self, wildcards: Any) -> list[Path]:
        """Gives no files. Before any job of any of the analyses starts, it checks the data and
        locks the folder; a run with other targets never calls it."""
        if self._invocation.is_main_process:
            with stopping_on_mistakes():
                self._prepare()
        return []

    @cache  # noqa: B019 (the object lives as long as the process)
    def _prepare(self) -> None:
        for name, layout in self.main.analyses.items():
            for job, (output, *_) in layout.jobs.items():
                if not self._invocation.makers(output):
                    raise InputError(
                        f"analyses.{name}: no rule makes {output}. Give the rule that replaces "
                        f"`{job}` the wildcard {{analysis}}: see docs/workflow.md."
                    )
        for layout in self._layouts.values():
            layout.refuse_to_replace(self._own_jobs(layout))
        # An importing workflow's rules may have yet to make the data, or to clean them.
        if not self._is_module:
            self.main.check_data()
        if self._invocation.hold(self.main.folders.bookkeeping, self.main.results):
            for layout in self._layouts.values():
                shutil.rmtree(layout.folders.scratch, ignore_errors=True)

    @cache  # noqa: B019
    def _own_jobs(self, layout: Layout) -> list[str]:
        """Those for which an importing workflow has no rule of its own."""
        makers = self._invocation.makers
        return [
            job
            for job, (output, *_) in layout.jobs.items()
            if makers(output) == makers(layout.records / f"{job}.json") != set()
        ]

    def records_before(self, job: str) -> Callable[[Any], list[Path]]:
        """The records of all the jobs that lead to this one."""

        def records(wildcards: Any) -> list[Path]:
            layout = self.of(wildcards)
            earlier = list(layout.jobs)[: list(layout.jobs).index(job)]
            return [layout.records / f"{j}.json" for j in earlier if j in self._own_jobs(layout)]

        return records

    def declared_data(self, wildcards: Any) -> list[Path]:
        """The data file, if a rule may make it. Otherwise its checksum stands for it: Snakemake
        would rerun everything when it moved, and take braces in its name for a wildcard."""
        layout = self.of(wildcards)
        made = layout.generated or (self._is_module and not _has_braces(layout.data))
        return [layout.data] * made

    def start(self, wildcards: Any) -> list[Path]:
        return self.of(wildcards).start

    def compiled(self, wildcards: Any) -> list[Path]:
        """The shared model has no compiled code, and an importing workflow may omit the rule."""
        needed = self._model(wildcards).protected == "separate"
        return [self.compiled_marker] * bool(
            needed and self._invocation.makers(self.compiled_marker)
        )

    def chains(self, wildcards: Any) -> list[Path]:
        return self.of(wildcards).chains

    def estimates(self, wildcards: Any) -> list[Path]:
        return self.of(wildcards).estimates()

    def truth(self, wildcards: Any) -> list[Path]:
        return self.of(wildcards).truth

    def unpublished(self, wildcards: Any) -> Path:
        layout = self.of(wildcards)
        return unpublished_marker(layout.records, whole_settings(layout.config))

    def further_summaries(self, wildcards: Any) -> list[Path]:
        return [each.jobs["summarise"][0] for each in self.of(wildcards).analyses.values()]

    def further_provenance(self, wildcards: Any) -> list[Path]:
        return [each.results / RECORD for each in self.of(wildcards).analyses.values()]

    # Params. Snakemake reruns nothing for a change in one whose function takes `output`.

    def data_path(self, wildcards: Any, output: Any) -> str:
        return str(self.of(wildcards).data)

    def schedule_paths(self, wildcards: Any, output: Any) -> list[str]:
        schedule = self.of(wildcards).config.schedule
        return [str(schedule.data)] if schedule else []

    def step(self, wildcards: Any, output: Any) -> list[str]:
        """The start of every rule's command: Python, crxo_sace.steps and the analysis's places."""
        folders = self.of(wildcards).folders
        places = [f"--results={folders.results}", f"--patient-level={folders.patient_level}"]
        places += [f"--input={path}" for path in folders.inputs.values()]
        places += [f"--analysis={folders.analysis}"] * bool(folders.analysis)
        places += ["--blind"] * self.main.config.blind
        return [sys.executable, "-P", "-m", "crxo_sace.steps", *places]

    def compile_command(self, wildcards: Any, output: Any) -> list[str]:
        models = [fit.model for each in self._layouts.values() for fit in plan_fits(each.config)]
        needs = ["mixture"] * any(model.errors == "mixture" for model in models)
        needs += ["rescue"] * any(model.priors.needs_rescue for model in models)
        return [sys.executable, "-P", "-m", "crxo_sace.steps.compile_sampler", *needs]

    def input_checksums(self, wildcards: Any) -> list[str | None]:
        made = [path for path in self.declared_data(wildcards) if self._invocation.makers(path)]
        inputs = self.of(wildcards).folders.inputs.values()
        return [file_checksum(path) for path in inputs if path not in made]

    def input_paths(self, wildcards: Any) -> list[str]:
        return list(map(str, self.of(wildcards).folders.inputs.values()))

    def source(self, step: str, *estimators: str) -> Param:
        """A hash of all the source that a step runs. A name may be a wildcard."""
        whole = step == "summarise"
        settings: Param = self.whole_settings if whole else self.estimator_settings(*estimators)
        return lambda wildcards: step_hash(step, json.loads(settings(wildcards)))

    def cohort_settings(self, keys: tuple[str, ...]) -> Param:
        return lambda wildcards: json.dumps(cohort_settings(self.of(wildcards).config, keys))

    def estimator_settings(self, *names: str) -> Param:
        """Each estimator's `settings(config)`. A name may be a wildcard."""
        return lambda wildcards: json.dumps(
            estimator_settings(self.of(wildcards).config, (n.format(**wildcards) for n in names))
        )

    def chain_settings(self, wildcards: Any) -> str:
        by_chain = self.of(wildcards).chain_settings
        with stopping_on_mistakes():
            if (name := f"{wildcards.fit}_{wildcards.chain}") not in by_chain:
                raise CrxoError(f"The configuration asks for no chain {name}.")
        return json.dumps(by_chain[name])

    def chain_priority(self, wildcards: Any) -> int:
        """The slower chains start first, so that no core is left with one at the end."""
        return 2 if self._model(wildcards).errors == "mixture" else 1

    def _model(self, wildcards: Any) -> Model:
        return Model.model_validate(json.loads(self.chain_settings(wildcards))["fit"]["model"])

    def whole_settings(self, wildcards: Any) -> str:
        return json.dumps(whole_settings(self.of(wildcards).config))

    def recorded_settings(self, wildcards: Any) -> str:
        """The whole configuration, and the seeds that derive from it."""
        layout = self.of(wildcards)
        seeds = seed_record(layout.config)
        if layout.generated:
            # Imported late: every other analysis would pay for the generator's libraries.
            from crxo_sace.simulate.peptic_like import SEED

            seeds = {"export": {"entropy": SEED, "spawn_key": []}, **seeds}
        return json.dumps({"configuration": whole_settings(layout.config), "seeds": seeds})


def _has_braces(path: Path) -> bool:
    return "{" in str(path) or "}" in str(path)
