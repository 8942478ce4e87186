"""Simulate a planned trial, for its power, bias and coverage by the number of clusters."""

import argparse
from pathlib import Path

from crxo_sace.bundle import bundled
from crxo_sace.cli.launch import add_run_options, run_snakemake


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="the planning file, in YAML")
    add_run_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    from crxo_sace.study.plan import load_plan

    load_plan(arguments.plan)  # so that a mistake is named before anything is written
    config = {"study": {"file": str(arguments.plan.resolve()), "out": "."}}
    rules = bundled("workflow/rules/study.smk")
    page = arguments.out.resolve() / "plan.html"
    status = run_snakemake(rules, arguments.out, config, arguments.cores, arguments.snakemake)
    if status == 0 and page.exists():
        print(f"Open {page}")
    return status
