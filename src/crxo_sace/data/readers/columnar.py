"""Parquet files and pandas DataFrames, whose columns already have types."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from crxo_sace.config.limits import MAX_FILE_BYTES
from crxo_sace.data.spelling import tidy
from crxo_sace.data.table import Column, Request, Table, as_typed, require_within_limits
from crxo_sace.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def read_parquet(path: Path, request: Request) -> Table:
    import pyarrow.parquet as parquet

    with path.open("rb") as stream:
        metadata = parquet.read_metadata(stream)
        names = metadata.schema.to_arrow_schema().names
        require_within_limits(str(path), rows=metadata.num_rows, columns=len(names))
        wanted = list(dict.fromkeys(names[place] for place in request.places(names)))
        chunks = (
            metadata.row_group(group).column(column)
            for group in range(metadata.num_row_groups)
            for column in range(metadata.num_columns)
        )
        size = sum(c.total_uncompressed_size for c in chunks if c.path_in_schema in wanted)
        if size > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: once expanded, the columns are past the limit of {MAX_FILE_BYTES:,} "
                "bytes. Export only the trial's patients."
            )
        # Left as dictionaries, repeated texts are never written out in full.
        flat = [leaf.path for leaf in metadata.schema if leaf.path in wanted]
        table = parquet.ParquetFile(stream, read_dictionary=flat).read(flat, use_threads=False)
    columns = (
        Column.of(tidy(name), _arrow_cells(cells))
        for name, cells in zip(table.column_names, table.columns, strict=True)
    )
    return Table(str(path), tuple(names), tuple(columns), np.arange(1, metadata.num_rows + 1))


def _arrow_cells(column: Any) -> list[Any]:
    import pyarrow as pa

    cells = []
    for chunk in column.chunks:
        if pa.types.is_dictionary(chunk.type):
            values = chunk.dictionary.to_pylist()
            cells += [None if at is None else values[at] for at in chunk.indices.to_pylist()]
        else:
            cells += chunk.to_pylist()
    return as_typed(cells) if pa.types.is_float32(column.type) else cells


def read_frame(frame: "pd.DataFrame", request: Request) -> Table:
    """Rows are numbered from 1, whatever the index. A named index counts as a column."""
    source = "DataFrame"
    if not hasattr(frame, "iloc") or frame.ndim != 2:
        raise InputError(f"The data must be a pandas DataFrame, not a {type(frame).__name__}.")
    require_within_limits(source, *frame.shape)
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    names = [tidy(str(name)) for name in frame.columns]
    columns = (_series(names[place], frame.iloc[:, place]) for place in request.places(names))
    return Table(source, tuple(names), tuple(columns), np.arange(1, len(frame) + 1))


def _series(name: str, series: "pd.Series") -> Column:
    cells = [
        None if missing else str(cell) if isinstance(cell, list | dict | set | np.ndarray) else cell
        for cell, missing in zip(series.tolist(), series.isna().tolist(), strict=True)
    ]
    column = Column.of(name, as_typed(cells) if str(series.dtype).lower() == "float32" else cells)
    if str(series.dtype) != "category":
        return column
    return column.with_values([value._replace(label=value.shown) for value in column.values])
