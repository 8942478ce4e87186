"""One run of one rule: its settings, its files and its log."""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from crxo_sace.audit.atomic import flush
from crxo_sace.audit.folders import Folders
from crxo_sace.audit.ownership import claim, withdraw_results
from crxo_sace.audit.receipts import Order, Receipt, checksums
from crxo_sace.audit.record import now
from crxo_sace.errors import CrxoError

NamedPaths = Sequence[tuple[str, Path]]


class Job:
    """A step writes its outputs in a scratch folder; `install` moves them to their places."""

    def __init__(
        self, order: Order, folders: Folders, inputs: NamedPaths, outputs: NamedPaths, log: Path
    ) -> None:
        self.order = order
        self.folders = folders
        self.log = log
        self._inputs = inputs
        self._outputs = dict(outputs)
        self._scratch = folders.scratch / f"{order.job}.{os.getpid()}"
        self._started = now()
        self._clock = time.monotonic()

    def __enter__(self) -> Self:
        made = [*self._outputs.values(), self.log]
        claim(self.folders, self.order.job, map(self.folders.name, made))
        self._scratch.mkdir(parents=True, exist_ok=True)
        self.log.write_text(f"{self._started} {self.order.job}\n", encoding="utf-8")
        self.input_checksums = checksums(self.folders, (path for _, path in self._inputs))
        return self

    def __exit__(self, *failure: object) -> None:
        shutil.rmtree(self._scratch, ignore_errors=True)

    def inputs(self, name: str) -> list[Path]:
        return [path for key, path in self._inputs if key == name]

    def input(self, name: str) -> Path:
        (path,) = self.inputs(name)
        return path

    def output(self, name: str) -> Path:
        return self._scratch / self._outputs[name].name

    def say(self, message: str) -> None:
        """Tell the terminal and the log. Logs are shared, so nothing said may concern a patient."""
        self._write_log(message)
        # One write, so that the lines of parallel jobs do not mix.
        sys.stderr.write(f"{self.order.job}: {message}\n")

    def fail(self, terminal: str, log: str) -> None:
        with suppress(OSError):
            self._write_log(f"Failed. {log}")
        sys.stderr.write(f"\n{terminal}\n\n")

    def install(self) -> Receipt:
        """Move the finished outputs into place, and withdraw the results that they make stale."""
        for path in self._scratch.rglob("*"):
            if path.is_file():
                flush(path)
        withdraw_results(self.folders)
        for name, path in self._outputs.items():
            if path.is_dir():
                shutil.rmtree(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            self.output(name).replace(path)
        return self.close(self._outputs.values())

    def close(self, outputs: Iterable[Path]) -> Receipt:
        """End the log, and account for the job."""
        if checksums(self.folders, (path for _, path in self._inputs)) != self.input_checksums:
            raise CrxoError("An input changed while it was being read. Run the analysis again.")
        seconds = round(time.monotonic() - self._clock, 2)
        self._write_log(f"Finished in {seconds} seconds.")
        made, log = checksums(self.folders, outputs), checksums(self.folders, [self.log])
        return Receipt(self.order, self.input_checksums, made, log, self._started, seconds)

    def _write_log(self, message: str) -> None:
        with self.log.open("a", encoding="utf-8") as log:
            print(message, file=log)
