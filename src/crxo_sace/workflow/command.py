"""What a `crxo-sace` command tells the rules.

It goes through the environment. As `--config`, it would give way to a user's own `--config`, and
SLURM's plugin would misquote an apostrophe in a path.
"""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from crxo_sace.errors import InputError

_VARIABLE = "CRXO_SACE_COMMAND"


@contextmanager
def commanding(fixed: Mapping[str, Any], overrides: Mapping[str, Any]) -> Iterator[None]:
    """`fixed` says what is run and where. `overrides` are the user's `--config` values."""
    os.environ[_VARIABLE] = json.dumps([fixed, overrides])
    try:
        yield
    finally:
        del os.environ[_VARIABLE]


def is_commanded() -> bool:
    return _VARIABLE in os.environ


def with_command(config: Mapping[str, Any]) -> dict[str, Any]:
    """Snakemake's `config` values, with those of the command that started it, if one did."""
    fixed, overrides = json.loads(os.environ.get(_VARIABLE, "[{}, {}]"))
    given = overlaid(config, overrides)
    if overlaid(fixed, given) != overlaid(given, fixed):
        raise InputError(
            "--config would change what the command runs, or where. "
            "Give the configuration and --out before the --."
        )
    return overlaid(given, fixed)


def overlaid(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Merged at every depth, as Snakemake merges its configuration files."""
    merged = dict(below)
    for key, value in above.items():
        nested = isinstance(value, Mapping) and isinstance(below.get(key), Mapping)
        merged[key] = overlaid(below[key], value) if nested else value
    return merged
