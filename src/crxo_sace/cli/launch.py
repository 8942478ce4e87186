"""Starting Snakemake from a subcommand."""

import argparse
import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import chdir
from functools import reduce
from pathlib import Path

from crxo_sace.bundle import bundled
from crxo_sace.errors import InputError
from crxo_sace.workflow.command import commanding, overlaid


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for the results"
    )
    add_cores_option(parser)
    parser.set_defaults(snakemake=[])
    parser.epilog = "Arguments after -- go to Snakemake, as in: -- --dry-run"


def add_blind_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--blind", action="store_true", help="rehearse the analysis under a dummy allocation"
    )


def add_cores_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cores",
        type=_cores,
        default="all",
        metavar="N",
        help="how many jobs run at once (default: all); the numbers do not depend on it",
    )


def run_snakemake(
    snakefile: Path, directory: Path, config: Mapping[str, object], cores: int, extra: Sequence[str]
) -> int:
    """Run a workflow in `directory`, and give its exit status. `extra` cannot change `config`."""
    from snakemake.cli import main

    overrides, words = _understood(extra)
    arguments = [
        # Without its list of every job's files, the progress of the chains can be read.
        *([] if extra else ["--quiet", "rules", "host"]),
        *("--cores", str(cores)),
        *("--workflow-profile", str(bundled("profiles/default"))),
        *("--snakefile", str(snakefile)),
        *words,
    ]
    directory.mkdir(parents=True, exist_ok=True)
    # On a full disk, every line that Snakemake failed to log would print a traceback.
    logging.raiseExceptions = False
    with chdir(directory), commanding(config, overrides):
        try:
            main(arguments)
        except SystemExit as stop:
            return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0


def _understood(extra: Sequence[str]) -> tuple[dict[str, object], list[str]]:
    """The values of every `--config`, and the other arguments with their paths made absolute.

    Snakemake would keep the last `--config` alone, and look for files in its own directory.
    """
    parser = argparse.ArgumentParser(prog="crxo-sace ... --", add_help=False)
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    parser.add_argument("--profile", action="append", default=[])
    parser.add_argument("--workflow-profile")
    parser.add_argument("--report", nargs="?", const="snakemake_report.html")
    parser.add_argument("--snakefile", "-s", "--directory", "-d", dest="place")
    given, words = parser.parse_known_args(extra)
    if given.place is not None:
        raise InputError("The command chooses Snakemake's Snakefile and directory. Leave them out.")
    if missing := [file for file in given.configfile if not Path(file).is_file()]:
        raise InputError(*(f"--configfile {file}: the file was not found." for file in missing))

    options = [f"--profile={find_profile(name)}" for name in given.profile]
    if given.workflow_profile:
        options.append(f"--workflow-profile={find_profile(given.workflow_profile)}")
    if given.report:
        options.append(f"--report={os.path.abspath(given.report)}")
    if given.configfile:
        # An option follows, so that a target is not taken for one more file.
        options += ["--configfiles", *map(os.path.abspath, given.configfile), "--nolock"]
    return reduce(overlaid, map(_override, given.config), {}), [*options, *words]


def _override(entry: str) -> dict[str, object]:
    """The value is read as Snakemake reads it. The key is left for the configuration to judge."""
    from snakemake.cli import parse_config

    key, equals, value = entry.partition("=")
    if not equals:
        raise InputError(f"--config {entry}: write KEY=VALUE, as in 'mcmc={{seed: 2}}'.")
    return {key: parse_config([f"key={value}"])["key"]}


def find_profile(name: str) -> str:
    """The user's own profile of this name, wherever Snakemake looks for one; else a shipped one."""
    from snakemake.cli import get_profile_dir

    found = get_profile_dir(name) or get_profile_dir(str(bundled("workflow/profiles") / name))
    return str(found[1].absolute()) if found else name


def _cores(text: str) -> int:
    if text == "all":
        has_affinity = hasattr(os, "sched_getaffinity")
        return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be 1 or more, or 'all', not {text!r}")
    return int(text)
