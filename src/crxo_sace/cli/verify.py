"""Check a finished analysis against its provenance record."""

import argparse
import sys
from pathlib import Path

from crxo_sace.cli.launch import add_cores_option
from crxo_sace.errors import InputError

_OTHER_SOFTWARE = (
    "The numbers may therefore differ too. Any chain may draw other random numbers, and so move "
    "the Bayesian results by their Monte Carlo error (`mcse` in summary.json). To reproduce them "
    "exactly, install the `package` and `libraries` that provenance.json names."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of the analysis")
    parser.add_argument(
        "--data", type=Path, metavar="FILE", help="the input file, if it has moved since the run"
    )
    parser.add_argument(
        "--rerun", action="store_true", help="also run the analysis again and compare the numbers"
    )
    add_cores_option(parser)


def execute(arguments: argparse.Namespace) -> int:
    from crxo_sace.audit.record import read_record
    from crxo_sace.audit.verify import verify_folder

    if arguments.data is not None and not arguments.data.is_file():
        fault = "this is not a file" if arguments.data.exists() else "the file was not found"
        raise InputError(f"{arguments.data}: {fault}. Give --data the path of the input file.")
    verification = verify_folder(arguments.folder, arguments.data)
    if read_record(arguments.folder).get("blind"):
        print("This is a blinded run, under a dummy allocation.")
    for sentence in verification.unchecked:
        print(sentence)
    if verification.problems:
        return _fail(f"{arguments.folder} does not match its record:", verification.problems)
    print(f"Verified: {verification.matched} files match provenance.json, and none was added.")
    if not arguments.rerun:
        print(
            "Checksums show that the files are those in the record. They do not show who wrote "
            "the record, or that the analysis is right. --rerun checks that the input gives "
            "these numbers."
        )
        return 0

    from crxo_sace.workflow.rerun import rerun, software_changes

    if changes := list(software_changes(arguments.folder)):
        print(*changes, _OTHER_SOFTWARE, sep="\n")
    print("Running the analysis again, which takes as long as it first did.", flush=True)
    comparison = rerun(arguments.folder, arguments.data, arguments.cores)
    if comparison.differences:
        return _fail("The rerun gave other numbers or wording:", comparison.differences)
    print(f"Reproduced: all {comparison.numbers:,} numbers of the rerun are identical.")
    return 0


def _fail(heading: str, lines: tuple[str, ...]) -> int:
    sys.stdout.flush()
    print(heading, *lines, sep="\n  ", file=sys.stderr)
    return 1
