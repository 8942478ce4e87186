"""posterior.nc: the draws by chain, in the layout that ArviZ opens."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from crxo_sace.arrays import Floats

# Imported late, since a report without a Bayesian fit reads no draws.
if TYPE_CHECKING:
    import xarray

_GROUP = "posterior"
_COEFFICIENT = re.compile(r"coef_(\w+)\[(.*)\]", re.DOTALL)


def write_draws(
    path: Path, draws: Mapping[str, Floats], *, simulated: bool = False, blind: bool = False
) -> None:
    """Write arrays of chain by draw. An analysis with no Bayesian fit has an empty group."""
    dataset = _as_dataset(draws, simulated=simulated)
    dataset.attrs |= {"blind": 1} if blind else {}
    # Encoded in memory, because HDF5 answers a full disk with tracebacks, and can crash on it.
    Path(path).write_bytes(dataset.to_netcdf(group=_GROUP, engine="h5netcdf"))


def read_draws(path: Path) -> dict[str, Floats]:
    """Arrays of chain by draw, under the names that summary.json gives the quantities."""
    import h5netcdf  # and not xarray, which would load pandas

    draws = {}
    with h5netcdf.File(path, "r", decode_vlen_strings=True) as file:
        variables = file[_GROUP].variables
        for name, variable in variables.items():
            if variable.ndim == 2:
                draws[name] = variable[...]
            elif variable.ndim == 3:
                terms = variables[variable.dimensions[2]][...]
                for term, values in zip(terms, np.moveaxis(variable[...], 2, 0), strict=True):
                    draws[f"{name}[{term}]"] = values
    return draws


def _as_dataset(draws: Mapping[str, Floats], *, simulated: bool) -> "xarray.Dataset":
    """Terms become labels along a dimension, since a netCDF name cannot hold every user's text."""
    import xarray

    variables: dict[str, tuple[tuple[str, ...], Floats]] = {}
    regressions: dict[str, dict[str, Floats]] = {}
    for name, values in draws.items():
        if match := _COEFFICIENT.fullmatch(name):
            regressions.setdefault(match[1], {})[match[2]] = values
        else:
            variables[name] = (("chain", "draw"), values)

    chains, length = next((values.shape for values in draws.values()), (0, 0))
    coordinates = {"chain": np.arange(chains), "draw": np.arange(length)}
    for regression, terms in regressions.items():
        dimension = f"term_{regression}"
        coordinates[dimension] = np.array(list(terms), dtype=object)
        stacked = np.stack(list(terms.values()), axis=-1)
        variables[f"coef_{regression}"] = (("chain", "draw", dimension), stacked)
    attributes = {"inference_library": "crxo-sace", "simulated": int(simulated)}
    return xarray.Dataset(variables, coords=coordinates, attrs=attributes)
