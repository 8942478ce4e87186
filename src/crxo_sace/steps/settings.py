"""What a job's outputs depend on besides its input files: its settings and its source.

The rules give both to Snakemake as `params`. A step sees no other settings, so no others can make
it stale.
"""

import json
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

from crxo_sace.audit.checksum import text_checksum
from crxo_sace.audit.software import describe_libraries
from crxo_sace.audit.source import source_hash
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.sensitivity import SENSITIVITIES

if TYPE_CHECKING:
    from crxo_sace.config.schema import Config

Settings = dict[str, Any]


def whole_settings(config: "Config") -> Settings:
    """Files go by their names, so that moving one reruns nothing."""
    names = {key: Path(path.name) for key, path in config.inputs.items()}
    analyses = {name: whole_settings(each) for name, each in config.analyses.items()}
    return config.with_inputs(**names).model_dump(mode="json") | {"analyses": analyses}


def cohort_settings(config: "Config", keys: Iterable[str]) -> Settings:
    """The outcome's label is left out: it is only wording."""
    settings = {key: value for key, value in whole_settings(config).items() if key in keys}
    del settings["columns"]["outcome"]["label"]
    return settings


def estimator_settings(config: "Config", names: Iterable[str]) -> Settings:
    """Those of each of these estimators that the configuration asks for."""
    asked = {name: ESTIMATORS[name] for name in names if name in config.estimators}
    return {
        "estimators": {
            name: TypeAdapter(each.Settings).dump_python(each.settings(config), mode="json")
            for name, each in asked.items()
        }
    }


def step_hash(step: str, settings: Settings) -> str:
    """A hash of the source that a step runs under these settings, and of its libraries' versions.

    The registries import by name, so the estimators and sensitivity analyses are added here.
    """
    modules = [ESTIMATORS.modules[name] for name in settings.get("estimators", ())]
    modules += [SENSITIVITIES.modules[name] for name in settings.get("sensitivity", ())]
    return _software_hash("crxo_sace.steps.__main__", f"crxo_sace.steps.{step}", *modules)


@cache
def _software_hash(*modules: str) -> str:
    versions = describe_libraries() | {"python": sys.version.split()[0]}
    return text_checksum(source_hash(*modules) + json.dumps(versions))
