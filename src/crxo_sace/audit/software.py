"""The package, the libraries and the platform that are running."""

import json
import platform
import re
from functools import cache
from importlib import metadata
from typing import Any

from crxo_sace.audit.revision import BUILD_RECORD, git_revision
from crxo_sace.audit.source import package_hash
from crxo_sace.bundle import ROOT

DISTRIBUTION = "crxo-sace"


def describe_package() -> dict[str, Any]:
    built = ROOT / BUILD_RECORD
    revision = json.loads(built.read_bytes()) if built.is_file() else git_revision(ROOT)
    version = metadata.version(DISTRIBUTION)
    return {"name": DISTRIBUTION, "version": version, **revision, "source_hash": package_hash()}


@cache
def describe_libraries() -> dict[str, str]:
    """The installed version of each library that the package requires."""
    required = (line for line in metadata.requires(DISTRIBUTION) or () if "extra ==" not in line)
    names = sorted(re.split(r"[^\w.-]", line, maxsplit=1)[0] for line in required)
    return {name: metadata.version(name) for name in names}


def describe_platform() -> dict[str, str]:
    return {
        "python": platform.python_version(),
        "system": platform.platform(),
        "machine": platform.machine(),
    }
