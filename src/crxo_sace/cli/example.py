"""Write a simulated trial and its configuration, to try the other commands on."""

import argparse
import shlex
from pathlib import Path
from tempfile import TemporaryDirectory

from crxo_sace.errors import InputError
from crxo_sace.simulate.examples import EXAMPLES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write them")
    parser.add_argument(
        "--trial",
        choices=EXAMPLES,
        default=next(iter(EXAMPLES)),
        help="; ".join(f"{name}: {write.__doc__}" for name, write in EXAMPLES.items()),
    )


def execute(arguments: argparse.Namespace) -> int:
    folder = arguments.folder
    with TemporaryDirectory() as scratch:
        EXAMPLES[arguments.trial](Path(scratch))
        files = {folder / path.name: path.read_bytes() for path in sorted(Path(scratch).iterdir())}
    if taken := [path for path in files if path.exists() and path.read_bytes() != files[path]]:
        raise InputError(*(f"{path} exists. Move it, or choose another folder." for path in taken))
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        path.write_bytes(content)
    command = ["crxo-sace", "run", str(folder / "trial.yaml"), "--out", str(folder / "results")]
    print(f"Wrote {', '.join(map(str, files))}. None of the patients is real. Next:")
    print(f"  {shlex.join(command)}")
    return 0
