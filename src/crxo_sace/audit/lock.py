"""One run at a time in a folder, on this machine and on a cluster's nodes.

Snakemake's own lock outlives a kill; the operating system's does not. A cluster's jobs can outlive
their run too, so a run signs each folder that it holds, and its jobs watch for another signature.
"""

import json
import os
import signal
import sys
from functools import cache
from pathlib import Path
from uuid import uuid4

from filelock import FileLock, Timeout

from crxo_sace.audit.atomic import atomic_path
from crxo_sace.errors import CrxoError

# Jobs inherit the environment, on a cluster too.
_SIGNATURES = "CRXO_SACE_RUN"
_PARENT = "CRXO_SACE_PARENT"


@cache
def lock(folder: Path, shown: Path) -> FileLock:
    """Hold `folder` until this process ends, however it ends. A refusal names `shown`."""
    folder.mkdir(parents=True, exist_ok=True)
    held = FileLock(folder / "lock", thread_local=False)
    try:
        held.acquire(blocking=False)
    except Timeout:
        raise CrxoError(
            f"{shown.resolve()}: another run is using this folder. "
            "Wait for it to end, or choose another folder."
        ) from None
    signed, signature = folder.absolute() / "run", uuid4().hex
    with atomic_path(signed) as partial:
        partial.write_text(signature)
    os.environ[_SIGNATURES] = json.dumps(_signatures() | {str(signed): signature})
    return held


def serve_run() -> None:
    """For the Snakemake on a cluster's node, which deletes its job's outputs before it starts."""
    end_if_superseded()
    os.environ[_PARENT] = str(os.getpid())


def end_if_superseded() -> None:
    """End this job if a later run has taken the folder."""
    try:
        if all(Path(file).read_text() == own for file, own in _signatures().items()):
            return
    except OSError:
        return
    print("A later run has taken this folder, so this job ends.", file=sys.stderr, flush=True)
    # The node's Snakemake would go on to delete the failed job's outputs, now the later run's.
    if os.environ.get(_PARENT) == str(parent := os.getppid()):
        os.kill(parent, signal.SIGKILL)
    os._exit(1)


def _signatures() -> dict[str, str]:
    return json.loads(os.environ.get(_SIGNATURES, "{}"))
