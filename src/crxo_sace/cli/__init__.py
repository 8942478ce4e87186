"""The `crxo-sace` command. Each subcommand is a module with `add_arguments` and `execute`."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata

from crxo_sace.errors import CrxoError
from crxo_sace.process import configure_process
from crxo_sace.workflow.mistakes import explained

SUBCOMMANDS = ("example", "init", "check", "run", "verify", "record", "plan")


def main(argv: Sequence[str] | None = None) -> int:
    configure_process()
    arguments = _parse(list(sys.argv[1:] if argv is None else argv))
    try:
        return int(arguments.execute(arguments))
    except CrxoError as error:
        print(error, file=sys.stderr)
    except BrokenPipeError:
        # Python would complain again when it flushes standard output on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(explained(error), file=sys.stderr)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 1


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="crxo-sace",
        description="Survivor average causal effects in cluster-randomised crossover trials.",
    )
    parser.add_argument(
        "--version", action="version", version=f"%(prog)s {metadata.version('crxo-sace')}"
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in SUBCOMMANDS:
        module = import_module(f"crxo_sace.cli.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        # An abbreviation that works today would break when a later release adds a flag.
        subparser = subparsers.add_parser(
            name, help=summary, description=summary, allow_abbrev=False
        )
        module.add_arguments(subparser)
        subparser.set_defaults(execute=module.execute)
    command = subparsers.choices.get(words[0]) if words else None
    if command is None or command.get_default("snakemake") is None or "--" not in words:
        return parser.parse_args(words)
    split = words.index("--")
    arguments = parser.parse_args(words[:split])
    arguments.snakemake = words[split + 1 :]
    return arguments
