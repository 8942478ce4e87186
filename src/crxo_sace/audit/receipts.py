"""What a job was asked to do, and what it did.

Snakemake decides by file times, and by notes that are lost when `.snakemake` is. So each job takes
an *order* as an input and leaves a *receipt*, and its order is written anew whenever its receipt
does not match what is wanted now.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from crxo_sace.audit.atomic import write_json
from crxo_sace.audit.checksum import file_checksum
from crxo_sace.audit.folders import Folders
from crxo_sace.errors import CrxoError


@dataclass(frozen=True)
class Order:
    """Everything but its input files that a job's outputs depend on."""

    rule: str
    job: str
    settings: dict[str, Any]
    source_hash: str
    libraries: dict[str, str]
    nonce: str = ""  # tells a repeated order from the first, for a job whose files have changed


@dataclass(frozen=True)
class Receipt:
    """A finished job. Its files are given as {name: checksum}."""

    order: Order
    inputs: dict[str, str]
    outputs: dict[str, str]
    log: dict[str, str]
    started: str
    seconds: float

    @property
    def files(self) -> dict[str, str]:
        return self.inputs | self.outputs | self.log


def order_path(folders: Folders, job: str) -> Path:
    return folders.books / "orders" / f"{job}.json"


def read_order(path: Path) -> Order | None:
    try:
        return Order(**json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return None


def read_receipt(folders: Folders, job: str) -> Receipt | None:
    """None for a job that never finished, or whose receipt this release cannot read."""
    try:
        fields = json.loads(_receipt_path(folders, job).read_bytes())
        return Receipt(**fields | {"order": Order(**fields["order"])})
    except (FileNotFoundError, ValueError, TypeError, KeyError):
        return None


def write_receipt(folders: Folders, receipt: Receipt) -> None:
    write_json(_receipt_path(folders, receipt.order.job), asdict(receipt))


def checksums(folders: Folders, paths: Iterable[Path]) -> dict[str, str]:
    """{name: checksum} of these files, and of all the files in these directories."""
    found = {}
    for path in paths:
        for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
            if checksum := file_checksum(file):
                found[folders.name(file)] = checksum
    return found


def lineage(folders: Folders, files: dict[str, str]) -> list[Receipt]:
    """The jobs that led to these files, each after those it follows. None may be out of step."""
    jobs = sorted(path.stem for path in _receipt_path(folders, "any").parent.glob("[!.]*.json"))
    receipts = filter(None, (read_receipt(folders, job) for job in jobs))
    makers = {file: receipt for receipt in receipts for file in receipt.outputs.items()}
    found: dict[str, Receipt] = {}
    seen: dict[str, str] = {}

    def follow(wanted: dict[str, str]) -> None:
        for name, checksum in wanted.items():
            if seen.setdefault(name, checksum) != checksum:
                raise CrxoError(f"{name} changed while the analysis ran. Run it again.")
            maker = makers.get((name, checksum))
            if maker is not None and maker.order.job not in found:
                follow(maker.inputs)
                found[maker.order.job] = maker

    follow(files)
    for job, receipt in found.items():
        if receipt.order != read_order(order_path(folders, job)):
            raise CrxoError(f"The step {job} was last run with other settings. Run it again.")
    return list(found.values())


def forget_other_jobs(folders: Folders, jobs: set[str]) -> None:
    for folder in (order_path(folders, "any").parent, _receipt_path(folders, "any").parent):
        for path in folder.glob("*.json"):
            if path.stem not in jobs:
                path.unlink()


def _receipt_path(folders: Folders, job: str) -> Path:
    return folders.books / "receipts" / f"{job}.json"
