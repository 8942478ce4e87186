"""Deciding which jobs are stale, and writing the orders that make Snakemake run them."""

import json
import os
import shutil
import sys
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from uuid import uuid4

from filelock import FileLock, Timeout

from crxo_sace.audit.atomic import write_json
from crxo_sace.audit.checksum import file_checksum
from crxo_sace.audit.folders import Folders
from crxo_sace.audit.receipts import Order, order_path, read_order, read_receipt
from crxo_sace.audit.software import describe_libraries
from crxo_sace.audit.source import step_hash
from crxo_sace.errors import CrxoError
from crxo_sace.workflow.settings import Settings


class OrderBook:
    """The orders of one invocation of Snakemake."""

    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self._checksum = cache(lambda name: file_checksum(folders.path(name)))
        self._lock: FileLock | None = None

    def wanted(self, rule: str, job: str, settings: Settings) -> Order:
        libraries = describe_libraries() | {"python": sys.version.split()[0]}
        as_stored = json.loads(json.dumps(settings))
        return Order(rule, job, as_stored, step_hash(rule), libraries)

    def fulfilled(self, wanted: Order) -> Order | None:
        """The order that the job last carried out, if that is still wanted and no file changed."""
        receipt = read_receipt(self._folders, wanted.job)
        if receipt is None or replace(receipt.order, nonce="") != wanted:
            return None
        unchanged = all(self._checksum(name) == known for name, known in receipt.files.items())
        return receipt.order if unchanged else None

    def place(self, wanted: Order) -> Path:
        """Write the order, unless it is fulfilled and stands as it did."""
        self.lock()
        path = order_path(self._folders, wanted.job)
        order = self.fulfilled(wanted) or replace(wanted, nonce=uuid4().hex)
        if order != read_order(path):
            write_json(path, asdict(order))
            self._backdate_outputs(wanted.job, path.stat().st_mtime)
        return path

    def preview(self, wanted: Order) -> Path:
        """For a dry run, which must not disturb a real one: an order that no job will read."""
        path = order_path(self._folders, wanted.job)
        fulfilled = self.fulfilled(wanted)
        if fulfilled is None or not path.exists():
            path = self._folders.scratch / "previews" / path.name
            write_json(path, asdict(wanted))
        return path

    def lock(self) -> None:
        """Hold the folder until this process ends, however it ends."""
        if self._lock is not None:
            return
        self._folders.books.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self._folders.books / "lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise CrxoError(
                f"{self._folders.results.resolve()}: another run is using this folder. "
                "Wait for it to end, or choose another folder."
            ) from None
        self._lock = lock
        shutil.rmtree(self._folders.scratch, ignore_errors=True)

    def _backdate_outputs(self, job: str, ordered: float) -> None:
        """Outputs unpacked from another time zone can look newer than a new order."""
        receipt = read_receipt(self._folders, job)
        for name in receipt.outputs if receipt else ():
            path = self._folders.path(name)
            if path.exists() and path.stat().st_mtime >= ordered:
                os.utime(path, (ordered - 1, ordered - 1))
