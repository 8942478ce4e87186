"""Writing a file so that it is either whole or absent."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL = ".crxo-partial-"


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a hidden path with the same suffix, which takes the place of `path` on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL}{os.getpid()}-{path.name}")
    try:
        yield partial
        flush(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Force a file to the disk. Network file systems report a full disk only now."""
    with path.open("rb") as file:
        os.fsync(file.fileno())


def json_text(value: object) -> str:
    return json.dumps(value, indent=1, allow_nan=False) + "\n"


def write_json(path: Path, value: object) -> None:
    with atomic_path(path) as partial:
        partial.write_text(json_text(value), encoding="utf-8")
