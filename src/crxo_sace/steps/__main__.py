"""Run one job of the workflow. Its settings come on standard input, as JSON."""

import argparse
import json
import logging
import os
import sys
import threading
import time
import traceback
from importlib import import_module
from pathlib import Path
from types import ModuleType

from crxo_sace.audit.folders import Folders, named_inputs
from crxo_sace.audit.lock import end_if_superseded
from crxo_sace.data.problems import naming_analysis, shareable_message
from crxo_sace.errors import CrxoError, InputError
from crxo_sace.process import configure_process
from crxo_sace.steps.job import Job


def main() -> int:
    configure_process()
    parent = os.getppid()
    step, job = _parse()
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    progress = logging.getLogger("crxo_sace.progress")
    progress.setLevel(logging.INFO)
    progress.addHandler(_Saying(job))
    try:
        with naming_analysis(job.folders.analysis), job:
            (step.run(job) or job.install()).write(job.record)
    except InputError as error:
        job.fail(terminal=str(error), log=shareable_message(error))
    except CrxoError as error:
        job.fail(terminal=f"{job.label}: {error}", log=str(error))
    except (OSError, MemoryError) as error:
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else type(error).__name__
        file = getattr(error, "filename2", None) or getattr(error, "filename", None)
        remedy = "Put that right and run the same command again; finished steps are kept."
        place = f" ({file})" if file else ""
        job.fail(terminal=f"{job.label}: {cause}{place}. {remedy}", log=f"{cause}. {remedy}")
    except KeyboardInterrupt:
        job.fail(terminal=f"{job.label}: interrupted.", log="Interrupted.")
    except Exception as error:
        job.fail(terminal=traceback.format_exc(), log=_shareable_traceback(error))
    else:
        return 0
    return 1


class _Saying(logging.Handler):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self.job = job

    def emit(self, record: logging.LogRecord) -> None:
        self.job.say(record.getMessage())


def _parse() -> tuple[ModuleType, Job]:
    parser = argparse.ArgumentParser(prog="python -m crxo_sace.steps", description=__doc__)
    parser.add_argument("--results", type=Path, required=True)
    parser.add_argument("--patient-level", type=Path, required=True)
    parser.add_argument("--input", type=Path, action="append", default=[], help="a user's file")
    parser.add_argument("--analysis", default="", help="its name, for an entry of `analyses`")
    parser.add_argument("--blind", action="store_true", help="marks the log")
    parser.add_argument("step", help="a module of crxo_sace.steps")
    parser.add_argument("options", nargs=argparse.REMAINDER, help="see STEP --help")
    common = parser.parse_args()
    step = import_module(f"crxo_sace.steps.{common.step}")

    parser = argparse.ArgumentParser(prog=f"{parser.prog} {common.step}", description=step.__doc__)
    for name in (*step.INPUTS, *step.OUTPUTS):
        parser.add_argument(f"--{name}", type=Path, nargs="*", default=[], metavar="FILE")
    parser.add_argument("--record", type=Path, required=True)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--rule", default=common.step, help="if its name is not the step's")
    given = parser.parse_args(common.options)
    return step, Job(
        step=common.step,
        rule=given.rule,
        settings=json.load(sys.stdin),
        folders=Folders(
            common.results, common.patient_level, named_inputs(common.input), common.analysis
        ),
        inputs={name: getattr(given, name) for name in step.INPUTS},
        outputs={name: getattr(given, name) for name in step.OUTPUTS},
        log=given.log,
        record=given.record,
        blind=common.blind,
    )


def _shareable_traceback(error: Exception) -> str:
    """A library's message may quote the data, and a file's path may name its owner."""
    frames = (
        f"{frame.f_globals.get('__name__')}, line {line}, in {frame.f_code.co_name}"
        for frame, line in traceback.walk_tb(error.__traceback__)
    )
    return "\n  ".join([f"{type(error).__name__} from:", *frames])


def _end_with(parent: int) -> None:
    """A job that outlived its run could write into the next run's folder."""
    while os.getppid() == parent:
        end_if_superseded()
        time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
