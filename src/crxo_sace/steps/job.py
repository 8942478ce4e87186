"""One run of one rule: its settings, its files, its log and its record."""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from crxo_sace.audit.atomic import flush
from crxo_sace.audit.folders import Folders
from crxo_sace.audit.lock import end_if_superseded
from crxo_sace.audit.ownership import claim, withdraw_results
from crxo_sace.audit.steps import Step, checksums, now
from crxo_sace.errors import CrxoError
from crxo_sace.results.disclosure import shareable_text
from crxo_sace.steps.settings import Settings, step_hash

BLINDED_LOG = " (blinded run)"
"""The end of a log's first line."""


@dataclass
class Job:
    """A step writes its outputs in a scratch folder; `install` moves them to their places."""

    step: str
    rule: str
    settings: Settings
    folders: Folders
    inputs: Mapping[str, Sequence[Path]]
    outputs: Mapping[str, Sequence[Path]]
    log: Path
    record: Path
    blind: bool = False

    @property
    def name(self) -> str:
        return self.log.stem

    @property
    def label(self) -> str:
        """For the terminal, where the jobs of every analysis speak."""
        return "/".join(filter(None, (self.folders.analysis, self.name)))

    def __enter__(self) -> Self:
        self._started, self._clock = now(), time.monotonic()
        self._scratch = self.folders.scratch / f"{self.name}.{os.getpid()}"
        self._made = [path for paths in self.outputs.values() for path in paths]
        claim(self.folders, self.name, map(self.folders.name, [*self._made, self.log]))
        self._scratch.mkdir(parents=True, exist_ok=True)
        self.log.parent.mkdir(parents=True, exist_ok=True)
        mark = BLINDED_LOG * self.blind
        self.log.write_text(f"{self._started} {self.name}{mark}\n", encoding="utf-8")
        self.input_checksums = self._checksums_of_inputs()
        self._source_hash = step_hash(self.step, self.settings)
        return self

    def __exit__(self, *failure: object) -> None:
        shutil.rmtree(self._scratch, ignore_errors=True)

    def input(self, name: str) -> Path:
        (path,) = self.inputs[name]
        return path

    def output(self, name: str, number: int = 0) -> Path:
        return self._scratch / self.outputs[name][number].name

    def say(self, message: str) -> None:
        """Tell the terminal and the log. Logs are shared, so nothing said may concern a patient."""
        self._write_log(message)
        # One write, so that the lines of parallel jobs do not mix.
        sys.stderr.write(f"{self.label}: {message}\n")

    def fail(self, terminal: str, log: str) -> None:
        with suppress(OSError):
            self._write_log(f"Failed. {log}")
        sys.stderr.write(f"\n{terminal}\n\n")

    def install(self) -> Step:
        """Move the finished outputs into place, and withdraw the results that they make stale."""
        for path in self._scratch.rglob("*"):
            if path.is_file():
                flush(path)
        end_if_superseded()
        withdraw_results(self.folders)
        for path in self._made:
            if path.is_dir():
                shutil.rmtree(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            (self._scratch / path.name).replace(path)
        return self.close(self._made)

    def close(self, outputs: Iterable[Path]) -> Step:
        """End the log, and account for the job."""
        if self._checksums_of_inputs() != self.input_checksums:
            raise CrxoError("An input changed while it was being read. Run the analysis again.")
        seconds = round(time.monotonic() - self._clock, 2)
        self._write_log(f"Finished in {seconds} seconds.")
        return Step(
            rule=self.rule,
            job=self.name,
            inputs=self.input_checksums,
            outputs=checksums(self.folders, outputs),
            started=self._started,
            module=self.step,
            log=checksums(self.folders, [self.log]),
            seconds=seconds,
            settings=self.settings,
            source_hash=self._source_hash,
        )

    def _checksums_of_inputs(self) -> dict[str, str]:
        read = (paths for name, paths in self.inputs.items() if name != "records")
        return checksums(self.folders, (path for paths in read for path in paths))

    def _write_log(self, message: str) -> None:
        end_if_superseded()
        with self.log.open("a", encoding="utf-8") as log:
            # Always rounded, so that a log need not be written again if `confidential` is set.
            print(shareable_text(message, confidential=True), file=log)
