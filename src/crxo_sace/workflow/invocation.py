"""All that the rules ask of Snakemake's `workflow` object, which is no stable interface."""

import signal
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.common.configfile import load_configfile
from snakemake.utils import update_config

from crxo_sace.audit.folders import BOOKKEEPING
from crxo_sace.audit.lock import lock, serve_run
from crxo_sace.workflow.command import with_command
from crxo_sace.workflow.mistakes import stopping_on_mistakes
from crxo_sace.workflow.staleness import bring_dates_to_now

if TYPE_CHECKING:
    from crxo_sace.workflow.study import StudyJobs


@dataclass(frozen=True)
class Invocation:
    workflow: Any

    def __post_init__(self) -> None:
        if not self.is_main_process:
            serve_run()

    @property
    def is_module(self) -> bool:
        """Whether the rules that are being read are imported by another workflow."""
        return not self.workflow.modifier.is_main_snakefile()

    @property
    def is_main_process(self) -> bool:
        """False on a cluster's node, where another Snakemake reads the rules to run one job."""
        return bool(self.workflow.is_main_process)

    def hold(self, folder: Path, shown: Path) -> bool:
        """Lock a folder, if this process is about to run jobs. For an input function to call."""
        workflow = self.workflow
        if not self.is_main_process or workflow.execution_settings is None or workflow.dryrun:
            return False
        lock(folder, shown)
        # A closed terminal then cancels a cluster's jobs, as Ctrl-C does, unless under nohup.
        on_main_thread = threading.current_thread() is threading.main_thread()
        if on_main_thread and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
            signal.signal(signal.SIGHUP, signal.default_int_handler)
        return True

    def hold_study(self, study: "StudyJobs") -> list[Path]:
        """An input function's work: lock the study's fits, and give its shards."""
        with stopping_on_mistakes():
            shards = study.shard_files
            if self.hold(study.fits / BOOKKEEPING, study.out):
                bring_dates_to_now(shards)
        return shards

    def makers(self, path: Path) -> set[str]:
        """The rules that can make a file."""
        return {rule.name for rule in self.workflow.rules if rule.is_producer(str(path))}

    def study_settings(self, config: Mapping[str, Any]) -> object:
        with stopping_on_mistakes():
            return with_command(config).get("study", {})

    def configuration(self, config: Mapping[str, Any]) -> tuple[list[Path], Mapping[str, Any]]:
        """The files behind Snakemake's `config`, and its values that came from no file."""
        given = self.workflow.overwrite_configfiles
        files = [Path(file) for file in dict.fromkeys(self.workflow.configfiles)]
        # Those of the command line come first in the list, but win.
        files.sort(key=lambda file: file in given)
        if not self.is_module and len(files) == len(given):
            return files, with_command(self.workflow.config_settings.config)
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
