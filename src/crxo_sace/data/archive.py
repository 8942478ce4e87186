"""Patient-level files between two jobs: NumPy arrays by name, and a JSON `description`.

Unlike a pickle, such a file opens without this package, and opening it runs no code.
"""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np


def write_archive(path: Path | str, arrays: Mapping[str, np.ndarray], description: Any) -> None:
    """The same contents always give the same bytes."""
    text = np.frombuffer(json.dumps(description).encode(), dtype=np.uint8)
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in {**arrays, "description": text}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, np.ascontiguousarray(array), allow_pickle=False)


def read_archive(path: Path | str) -> tuple[dict[str, np.ndarray], Any]:
    with np.load(path, allow_pickle=False) as archive:
        arrays = dict(archive)
    return arrays, json.loads(arrays.pop("description").tobytes())
