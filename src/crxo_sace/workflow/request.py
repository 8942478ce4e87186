"""From Snakemake's `config` to one analysis and its folders.

Snakemake's reading of YAML turns the code `01` into 1 and `yes` into True, and forgets which file
a path came from. So the files are read again here, as `crxo-sace check` reads them.
"""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crxo_sace.audit.checksum import text_checksum
from crxo_sace.audit.folders import PATIENT_LEVEL, Folders, named_inputs
from crxo_sace.bundle import bundled
from crxo_sace.config.load import load_config, parse_config, read_yaml
from crxo_sace.config.schema import Config
from crxo_sace.errors import InputError
from crxo_sace.workflow.command import is_commanded, overlaid

DEFAULT_ANALYSIS = bundled("config/peptic_like.yaml")
# What that file gives as its `data`. Rule `simulate` makes it, in the analysis's own folder.
GENERATED_DATA = bundled("data/peptic_like/export.csv").resolve()

# Keys of Snakemake's `config` that are for the workflow, and no part of an analysis.
_WORKFLOW_KEYS = ("analysis", "out", "study")


@dataclass(frozen=True)
class Request:
    config: Config
    folders: Folders

    @property
    def generated(self) -> bool:
        return self.config.data == GENERATED_DATA

    @property
    def analyses(self) -> dict[str, "Request"]:
        return {
            name: Request(config, self.folders.of_analysis(name).with_inputs(_inputs(config)))
            for name, config in self.config.analyses.items()
        }


def read_request(files: Sequence[Path], overrides: Mapping[str, Any]) -> Request:
    """Configuration files, of which later ones win, then the values given with `--config`."""
    if "analysis" in overrides:
        files = [Path(str(overrides["analysis"])), *files]
    changes = {key: value for key, value in overrides.items() if key not in _WORKFLOW_KEYS}
    files = [file for file in files if set(read_yaml(file)) != {"study"}]
    if not files and not {"data", "columns"} & set(changes):
        files = [DEFAULT_ANALYSIS]
    config = _merged(files, changes)
    if is_commanded():
        _refuse_other_data(config, files[0])
    inputs = _inputs(config)
    if "out" in overrides:
        results = Path(str(overrides["out"]))
        folders = Folders(_relative(results), _relative(results / PATIENT_LEVEL), inputs)
    else:
        name = _analysis_name(files, config.data == GENERATED_DATA) + "_blind" * config.blind
        folders = Folders(Path("reports", name), Path("data", name), inputs)
    return Request(config, folders)


def _inputs(config: Config) -> dict[str, Path]:
    return named_inputs([] if config.data == GENERATED_DATA else config.inputs.values())


def _merged(files: Sequence[Path], changes: Mapping[str, Any]) -> Config:
    if len(files) == 1 and not changes:
        return load_config(files[0])
    merged: dict[str, Any] = {}
    for folder, layer in [*((file.parent, read_yaml(file)) for file in files), (Path(), changes)]:
        merged = overlaid(merged, _located(layer, folder))
    sources = [*map(str, files), *(["Snakemake's config"] if changes else [])]
    return parse_config(merged, source=" and ".join(sources))


def _located(keys: Any, folder: Path) -> Any:
    """With each file's path taken from the folder of the layer that names it."""
    if not isinstance(keys, Mapping):
        return keys
    found = dict(keys)
    if isinstance(keys.get("data"), str | Path):
        found["data"] = (folder / Path(keys["data"]).expanduser()).resolve()
    if "schedule" in keys:
        found["schedule"] = _located(keys["schedule"], folder)
    if isinstance(analyses := keys.get("analyses"), Mapping):
        found["analyses"] = {name: _located(entry, folder) for name, entry in analyses.items()}
    return found


def _refuse_other_data(config: Config, named: Path) -> None:
    """The trial that `crxo-sace run` analyses is the one in the file that it was given."""
    own = read_yaml(named).get("data")
    if own and config.data != (named.parent / Path(str(own)).expanduser()).resolve():
        raise InputError(
            f"An argument after -- would replace `data`, so that another trial than {named.name}'s "
            "is analysed. Change `data` in that file, or give `run` another file."
        )


def _analysis_name(files: Sequence[Path], generated: bool) -> str:
    if not files:
        return "analysis"
    name = re.sub(r"[^\w.-]+", "_", files[0].stem).strip(".") or "analysis"
    is_default = generated and files[0].resolve() == DEFAULT_ANALYSIS.resolve()
    if name.casefold() == DEFAULT_ANALYSIS.stem and not is_default:
        return f"{name}_{text_checksum(str(files[0].resolve()))[:8]}"
    return name


def _relative(path: Path) -> Path:
    """So that nothing in the names of the folders above reaches Snakemake's patterns."""
    return Path(os.path.relpath(path.resolve()))
