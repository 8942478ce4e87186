"""The one object that the rules of an analysis consult."""

import sys
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from crxo_sace.audit.folders import PATIENT_LEVEL, RESULTS
from crxo_sace.audit.ownership import refuse_to_replace
from crxo_sace.audit.receipts import Order, order_path
from crxo_sace.config.schema import Config
from crxo_sace.errors import CrxoError, InputError
from crxo_sace.pipeline.plan import plan_fits
from crxo_sace.workflow.mistakes import stopping_on_mistakes
from crxo_sace.workflow.orders import OrderBook
from crxo_sace.workflow.request import Request, read_request
from crxo_sace.workflow.settings import Settings, job_settings

_CLEANED = "cleaned.csv"


class Analysis:
    """Paths for the rules, and functions that Snakemake calls for the jobs in its graph.

    Nothing is locked, read or written until one of those is called, so other targets are free.
    """

    def __init__(self, request: Request, workflow: Any = None) -> None:
        self.request = request
        self.results = request.folders.results
        self.patient_level = request.folders.patient_level
        self.logs = request.folders.logs
        self.staged = request.folders.staged
        self.cleaned = self.patient_level / _CLEANED
        self.data = request.folders.data or self.patient_level / "export.csv"
        self.truth = [self.patient_level / "truth.json"] if request.generated else []
        self._workflow = workflow
        self._imported = workflow is not None and not workflow.modifier.is_main_snakefile()
        self._book = OrderBook(request.folders)
        self._placed: dict[str, Path] = {}

    @classmethod
    def of(cls, workflow: Any, config: Mapping[str, Any]) -> "Analysis":
        """The analysis that this invocation of Snakemake, or this `module`, asks for."""
        with stopping_on_mistakes():
            request = read_request(*_configuration_sources(workflow, config))
            if _has_braces(request.folders.results) or _has_braces(request.folders.patient_level):
                raise InputError(
                    f"out: Snakemake takes the braces in '{request.folders.results}' for a "
                    "wildcard. Choose another folder, or use `crxo-sace run`, which accepts any."
                )
            return cls(request, workflow)

    @property
    def chains(self) -> list[Path]:
        return [
            self.patient_level / "chains" / f"{fit.name}_{chain}.npz"
            for fit in plan_fits(self.request.config)
            for chain in range(1, fit.mcmc.chains + 1)
        ]

    @property
    def declared_data(self) -> list[Path]:
        """The data file, if a rule may make it. Otherwise the receipt watches its content:
        Snakemake would rerun everything when it moved, and take braces for a wildcard."""
        made = self.request.generated or (self._imported and not _has_braces(self.data))
        return [self.data] if made else []

    def order(self, rule: str) -> Callable[[Any], str]:
        """An input function: the job's order, which is new whenever the job is stale."""

        def place(wildcards: Any) -> str:
            job = f"chain_{wildcards.fit}_{wildcards.chain}" if rule == "chain" else rule
            with stopping_on_mistakes():
                self._placed = self._placed or self._place_all()
                if job not in self._placed:
                    raise CrxoError(f"The configuration asks for no job {job}.")
            return str(self._placed[job])

        return place

    def command(self, wildcards: Any, input: Any, output: Any) -> list[str]:
        """A params function: the command that runs steps/<rule>.py on the job's files."""
        inputs = {name: paths for name, paths in input.items() if name != "order"}
        if "data" in inputs:
            inputs["data"] = self.data
        words = [f"--results={self.results}", f"--patient-level={self.patient_level}"]
        words += [] if self.request.generated else [f"--data={self.data}"]
        for flag, files in (("input", inputs), ("output", output)):
            for name, paths in files.items():
                listed = paths if isinstance(paths, list) else [paths]
                words += [f"--{flag}={name}={path}" for path in listed]
        return [sys.executable, "-P", "-m", "crxo_sace.steps", f"--order={input.order}", *words]

    def stale_jobs(self) -> list[str]:
        """The jobs that are out of date in themselves. Snakemake adds those that follow them."""
        return [job for job in self._jobs if not self._book.fulfilled(self._wanted(job))]

    def check_input(self) -> None:
        """Raise all that `crxo-sace check` would, before any job has replaced a file."""
        folders = self.request.folders
        refuse_to_replace(folders, [*RESULTS, f"{PATIENT_LEVEL}/{_CLEANED}"])
        if self.request.generated:
            refuse_to_replace(folders, map(folders.name, [self.data, *self.truth]))
        elif not all(self._book.fulfilled(self._wanted(job)) for job in ("clean", "cohort")):
            _check_data(self.request.config.model_dump_json())

    def _wanted(self, job: str) -> Order:
        rule, settings = self._jobs[job]
        return self._book.wanted(rule, job, settings)

    def _place_all(self) -> dict[str, Path]:
        """All at once, since Snakemake lists a folder once and would miss a later file."""
        # On a cluster's node, the orders that the main process placed stand.
        if not self._workflow.is_main_process:
            return {job: order_path(self.request.folders, job) for job in self._jobs}
        executing = self._workflow.execution_settings is not None and not self._workflow.dryrun
        if executing:
            self._book.lock()
        if self._imported:
            # The importing workflow's rules may have yet to make the data, or to clean them.
            refuse_to_replace(self.request.folders, RESULTS)
        else:
            self.check_input()
        place = self._book.place if executing else self._book.preview
        return {job: place(self._wanted(job)) for job in self._jobs}

    @cached_property
    def _jobs(self) -> dict[str, tuple[str, Settings]]:
        return job_settings(self.request)


def _has_braces(path: Path) -> bool:
    return "{" in str(path) or "}" in str(path)


@cache
def _check_data(configuration: str) -> None:
    """Cached, because the command checks before it starts Snakemake, which checks again."""
    from crxo_sace.data.clean import clean_file
    from crxo_sace.pipeline.cohort import analysable_cohort

    config = Config.model_validate_json(configuration)
    analysable_cohort(clean_file(config), config)


def _configuration_sources(
    workflow: Any, config: Mapping[str, Any]
) -> tuple[list[Path], Mapping[str, Any]]:
    """The files behind Snakemake's `config`, and its values that came from no file."""
    from snakemake.common.configfile import load_configfile
    from snakemake.utils import update_config

    files = [Path(file) for file in dict.fromkeys(workflow.configfiles)]
    # Those of the command line come first in the list, but win.
    files.sort(key=lambda file: file in workflow.overwrite_configfiles)
    if workflow.modifier.is_main_snakefile() and len(files) == len(workflow.overwrite_configfiles):
        return files, workflow.config_settings.config
    loaded: dict[str, Any] = {}
    for file in files:
        update_config(loaded, load_configfile(file))
    if loaded and set(loaded) <= set(config) and "columns" in loaded:
        return files, _changed(loaded, config)
    return [], config


def _changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _changed(before[key], value)
        if isinstance(value, Mapping) and isinstance(before.get(key), Mapping)
        else value
        for key, value in after.items()
        if key not in before or before[key] != value
    }
