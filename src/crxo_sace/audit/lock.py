"""One run at a time in a folder, on this machine and on a cluster's nodes.

Snakemake's own lock outlives a kill; the operating system's does not. A cluster's jobs can outlive
their run too, so each run leaves its name in the folder and passes it on to its jobs.
"""

import os
import signal
import sys
from functools import cache
from pathlib import Path
from uuid import uuid4

from filelock import FileLock, Timeout

from crxo_sace.audit.atomic import atomic_path
from crxo_sace.errors import CrxoError

RUN_VARIABLE = "CRXO_SACE_RUN"
_PARENT_VARIABLE = "CRXO_SACE_PARENT"
_THIS_RUN = uuid4().hex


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
    with atomic_path(folder / "run") as partial:
        partial.write_text(_THIS_RUN)
    os.environ[RUN_VARIABLE] = _THIS_RUN
    return held


def supervise_jobs() -> None:
    """Let this process's jobs end it. Each Snakemake on a cluster's node calls this."""
    os.environ[_PARENT_VARIABLE] = str(os.getpid())


def end_if_superseded(folder: Path) -> None:
    """End a job whose folder a later run has taken."""
    try:
        if (run := os.environ.get(RUN_VARIABLE)) in (None, (folder / "run").read_text()):
            return
    except OSError:
        return
    print(f"A later run has taken this folder, so this job of run {run} ends.", file=sys.stderr)
    # Left alive, the node's Snakemake would delete this job's outputs, which are the later run's.
    if os.environ.get(_PARENT_VARIABLE) == str(parent := os.getppid()):
        os.kill(parent, signal.SIGKILL)
    os._exit(1)
