"""`python -m crxo_sace.steps ...` runs one job. Rules call it; it is not a public interface."""

import argparse
import os
import sys
import threading
import time
import traceback
from importlib import import_module
from pathlib import Path

from crxo_sace.audit.folders import Folders
from crxo_sace.audit.receipts import read_order, write_receipt
from crxo_sace.data.problems import shareable_message
from crxo_sace.errors import CrxoError, InputError
from crxo_sace.steps.job import Job


def main() -> int:
    # Whatever threads a profile grants: sums split over threads depend on their number.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    job = _parse()
    try:
        with job:
            step = import_module(f"crxo_sace.steps.{job.order.rule}")
            write_receipt(job.folders, step.run(job) or job.install())
    except InputError as error:
        job.fail(terminal=str(error), log=shareable_message(error))
    except CrxoError as error:
        job.fail(terminal=f"{job.order.job}: {error}", log=str(error))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else type(error).__name__
        remedy = "Put that right and run the same command again; finished steps are kept."
        place = f" ({file})" if (file := error.filename2 or error.filename) else ""
        job.fail(terminal=f"{job.order.job}: {cause}{place}. {remedy}", log=f"{cause}. {remedy}")
    except KeyboardInterrupt:
        job.fail(terminal=f"{job.order.job}: interrupted.", log="Interrupted.")
    except Exception as error:
        # A library's message may quote the data, so the shareable log gets the frames alone.
        frames = "".join(traceback.format_tb(error.__traceback__))
        job.fail(terminal=traceback.format_exc(), log=frames + type(error).__name__)
    else:
        return 0
    return 1


def _parse() -> Job:
    parser = argparse.ArgumentParser(prog="python -m crxo_sace.steps", description=__doc__)
    for name in ("order", "log", "results", "patient-level"):
        parser.add_argument(f"--{name}", type=Path, required=True)
    parser.add_argument("--data", type=Path)
    for name in ("input", "output"):
        parser.add_argument(f"--{name}", action="append", default=[], metavar="NAME=PATH")
    arguments = parser.parse_args()
    order = read_order(arguments.order)
    if order is None:
        parser.error(f"{arguments.order} is not an order; run the workflow again")
    folders = Folders(arguments.results, arguments.patient_level, arguments.data)
    return Job(order, folders, _named(arguments.input), _named(arguments.output), arguments.log)


def _named(words: list[str]) -> list[tuple[str, Path]]:
    return [(name, Path(path)) for name, path in (word.split("=", 1) for word in words)]


def _end_with(parent: int) -> None:
    """A job that outlived a killed Snakemake could write into the next run's folder."""
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
