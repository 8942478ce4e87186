"""The jobs of a user's own rules, on the provenance record.

One that comes before `publish` waits for it. One that comes after amends provenance.json.
"""

from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock

from crxo_sace.audit.checksum import file_checksum, text_checksum
from crxo_sace.audit.folders import RECORD, Folders, named_inputs
from crxo_sace.audit.record import is_sealed, read_record, with_step, write_record
from crxo_sace.audit.steps import Step, checksums, now
from crxo_sace.errors import InputError


def record_job(
    folders: Folders, rule: str, inputs: Sequence[Path], outputs: Sequence[Path]
) -> None:
    if not outputs:
        raise InputError("Give --output the files that the rule wrote.")
    if absent := [path for path in (*inputs, *outputs) if not path.exists()]:
        raise InputError(*(f"{path}: the file was not found." for path in absent))
    # The record cannot hold its own checksum.
    inputs = [path for path in inputs if path.resolve() != folders.path(RECORD).resolve()]
    files = [file for path in (*inputs, *outputs) for file in _files(path)]
    outside = named_inputs(file.absolute() for file in files if not folders.holds(file))
    folders = folders.with_inputs(outside)
    made = checksums(folders, outputs)
    # A rule with wildcards has several jobs, which their outputs tell apart.
    job = f"{rule}_{text_checksum(str(sorted(made)))[:8]}"
    paths = {name: str(path) for name, path in outside.items()}
    step = Step(rule, job, checksums(folders, inputs), made, now(), paths=paths)
    step.write(folders.users_steps / f"{text_checksum(job)[:16]}.json")
    with FileLock(folders.bookkeeping / "record.lock"):
        if is_sealed(folders.results) and (
            record := with_step(read_record(folders.results), folders, step)
        ):
            write_record(folders.results, record)


def users_steps(folders: Folders, steps: Sequence[Step]) -> list[Step]:
    """Those whose files are as they left them, and that none of `steps` has taken over from."""
    made = {name for step in steps for name in step.outputs}
    recorded = map(Step.read, sorted(folders.users_steps.glob("[!.]*.json")))
    return [
        step
        for step in filter(None, recorded)
        if made.isdisjoint(step.outputs)
        and all(
            file_checksum(folders.with_inputs(step.paths).path(name)) == checksum
            for name, checksum in step.files.items()
        )
    ]


def _files(path: Path) -> list[Path]:
    return sorted(path.rglob("[!.]*")) if path.is_dir() else [path]
