"""posterior.nc: the draws by chain, in the layout that ArviZ opens.

Written and read without xarray, which would load pandas.
"""

import io
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from crxo_sace.arrays import Floats

_GROUP = "posterior"
_COEFFICIENT = re.compile(r"coef_(\w+)\[(.*)\]", re.DOTALL)


def write_draws(
    path: Path, draws: Mapping[str, Floats], *, simulated: bool = False, blind: bool = False
) -> None:
    """Write arrays of chain by draw. An analysis with no Bayesian fit has an empty group."""
    import h5netcdf
    import h5py

    variables: dict[str, tuple[tuple[str, ...], Floats]] = {}
    regressions: dict[str, dict[str, Floats]] = {}
    for name, values in draws.items():
        if match := _COEFFICIENT.fullmatch(name):
            regressions.setdefault(match[1], {})[match[2]] = values
        else:
            variables[name] = (("chain", "draw"), values)

    chains, length = next((values.shape for values in draws.values()), (0, 0))
    coordinates = {"chain": np.arange(chains), "draw": np.arange(length)}
    # Terms become labels along a dimension, since a netCDF name cannot hold every user's text.
    for regression, terms in regressions.items():
        dimension = f"term_{regression}"
        coordinates[dimension] = np.array(list(terms), dtype=h5py.string_dtype())
        stacked = np.stack(list(terms.values()), axis=-1)
        variables[f"coef_{regression}"] = (("chain", "draw", dimension), stacked)

    # Encoded in memory, because HDF5 answers a full disk with tracebacks, and can crash on it.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        group = file.create_group(_GROUP)
        group.attrs.update(inference_library="crxo-sace", simulated=int(simulated))
        group.attrs.update({"blind": 1} if blind else {})
        group.dimensions = {name: len(labels) for name, labels in coordinates.items()}
        for name, (dimensions, values) in variables.items():
            group.create_variable(name, dimensions, data=values, fillvalue=np.nan)
        for name, labels in coordinates.items():
            group.create_variable(name, (name,), data=labels)
    Path(path).write_bytes(buffer.getvalue())


def read_draws(path: Path) -> dict[str, Floats]:
    """Arrays of chain by draw, under the names that summary.json gives the quantities."""
    import h5netcdf  # late, since a report without a Bayesian fit reads no draws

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
