"""Put the files of a rule of your own on an analysis's provenance record."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of the analysis")
    parser.add_argument("--rule", required=True, metavar="NAME", help="the rule's name")
    for option, help in (("--input", "what it read"), ("--output", "what it wrote")):
        parser.add_argument(option, type=Path, nargs="*", default=[], metavar="FILE", help=help)
    parser.add_argument(
        "--patient-level", type=Path, metavar="DIR", help="if it is not DIR/patient_level"
    )


def execute(arguments: argparse.Namespace) -> int:
    from crxo_sace.audit.folders import PATIENT_LEVEL, Folders
    from crxo_sace.audit.users_rules import record_job

    folders = Folders(arguments.folder, arguments.patient_level or arguments.folder / PATIENT_LEVEL)
    record_job(folders, arguments.rule, arguments.input, arguments.output)
    return 0
