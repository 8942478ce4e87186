"""Run the analysis, from the data file to the report."""

import argparse
from pathlib import Path

from crxo_sace.bundle import bundled
from crxo_sace.cli.launch import add_blind_option, add_run_options, run_snakemake
from crxo_sace.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("configuration", type=Path, metavar="TRIAL.yaml", help="the configuration")
    add_run_options(parser)
    add_blind_option(parser)


def execute(arguments: argparse.Namespace) -> int:
    from crxo_sace.audit.folders import PATIENT_LEVEL
    from crxo_sace.workflow.layout import Layout
    from crxo_sace.workflow.request import read_request

    results = arguments.out.resolve()
    if results.exists() and not results.is_dir():
        raise InputError(f"{arguments.out} is a file. Give --out a folder.")
    # Snakemake runs among the patient-level files, so that its own notes are not shared, and
    # the rules' paths hold nothing of the folder's name.
    directory = (results / PATIENT_LEVEL).resolve()
    blind = {"blind": True} if arguments.blind else {}
    if not arguments.snakemake:
        layout = Layout(read_request([arguments.configuration], {"out": results, **blind}))
        for each in (layout, *layout.analyses.values()):
            each.refuse_to_replace(list(each.jobs))
        layout.check_data()
    config = {
        "analysis": str(arguments.configuration.absolute()),
        "out": str(results),
        **blind,
    }
    return run_snakemake(
        bundled("Snakefile"), directory, config, arguments.cores, arguments.snakemake
    )
