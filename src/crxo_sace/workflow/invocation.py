"""All that the rules ask of Snakemake's `workflow` object, which is no stable interface."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake.utils import update_config


@dataclass(frozen=True)
class Invocation:
    workflow: Any

    @property
    def is_module(self) -> bool:
        """Whether the rules that are being read are imported by another workflow."""
        return not self.workflow.modifier.is_main_snakefile()

    @property
    def is_main_process(self) -> bool:
        """False on a cluster's node, where another Snakemake reads the rules to run one job."""
        return bool(self.workflow.is_main_process)

    @property
    def runs_jobs(self) -> bool:
        """False for a dry run, `--dag` and the like. Known only once the rules have been read."""
        return self.workflow.execution_settings is not None and not self.workflow.dryrun

    def makers(self, path: Path) -> set[str]:
        """The rules that can make a file."""
        return {rule.name for rule in self.workflow.rules if rule.is_producer(str(path))}

    def configuration(self, config: Mapping[str, Any]) -> tuple[list[Path], Mapping[str, Any]]:
        """The files behind Snakemake's `config`, and its values that came from no file."""
        given = self.workflow.overwrite_configfiles
        files = [Path(file) for file in dict.fromkeys(self.workflow.configfiles)]
        # Those of the command line come first in the list, but win.
        files.sort(key=lambda file: file in given)
        if not self.is_module and len(files) == len(given):
            return files, self.workflow.config_settings.config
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
