"""Parquet files and pandas DataFrames, whose columns already have types."""

import base64
import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from crxo_sace.config.limits import MAX_FILE_BYTES
from crxo_sace.data.spelling import tidy
from crxo_sace.data.table import Column, Request, Table, as_entered, require_within_limits
from crxo_sace.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow.parquet as parquet


def read_parquet(path: Path, request: Request) -> Table:
    import pyarrow.parquet as parquet
    from pandas.io.parquet import get_engine

    get_engine("pyarrow")  # teaches Arrow the types of pandas, or a month would be a bare count
    with path.open("rb") as stream:
        metadata = parquet.read_metadata(stream)
        names = metadata.schema.to_arrow_schema().names
        wanted = list(dict.fromkeys(names[place] for place in request.places(names)))
        require_within_limits(str(path), metadata.num_rows, len(names), len(wanted))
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
    categories = _categories(metadata)
    columns = (
        _column(tidy(name), _as_series(cells), is_category=name in categories)
        for name, cells in zip(table.column_names, table.columns, strict=True)
    )
    return Table(str(path), tuple(names), tuple(columns), np.arange(1, metadata.num_rows + 1))


def _as_series(cells: Any) -> "pd.Series":
    import pyarrow as pa

    if pa.types.is_time(cells.type):
        try:
            return cells.to_pandas()
        except ValueError:  # R saves a duration of over a day as a time
            counts = cells.cast(f"int{cells.type.bit_width}").cast("int64")
            cells = counts.cast(pa.duration(cells.type.unit))
    return cells.to_pandas(date_as_object=False, integer_object_nulls=True)


def _categories(metadata: "parquet.FileMetaData") -> set[str]:
    """Parquet has no type for categories, so Arrow and pandas each record them beside the data."""
    import pyarrow as pa

    schema = metadata.schema.to_arrow_schema()
    described = (schema.pandas_metadata or {}).get("columns", ())
    names = {each["name"] for each in described if each["pandas_type"] == "categorical"}
    # As read, Arrow's schema has forgotten the categories that are numbers.
    if written := (metadata.metadata or {}).get(b"ARROW:schema"):
        schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(written)))
    return names | {field.name for field in schema if pa.types.is_dictionary(field.type)}


def read_frame(frame: "pd.DataFrame", request: Request) -> Table:
    """Rows are numbered from 1, whatever the index. A named index counts as a column."""
    source = "DataFrame"
    if not hasattr(frame, "iloc") or frame.ndim != 2:
        raise InputError(f"The data must be a pandas DataFrame, not a {type(frame).__name__}.")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    names = [tidy(str(name)) for name in frame.columns]
    places = request.places(names)
    require_within_limits(source, len(frame), len(names), len(places))
    wanted = ((names[place], frame.iloc[:, place]) for place in places)
    columns = (
        _column(name, series, is_category=str(series.dtype).startswith(("category", "dictionary")))
        for name, series in wanted
    )
    return Table(source, tuple(names), tuple(columns), np.arange(1, len(frame) + 1))


def _column(name: str, series: "pd.Series", *, is_category: bool) -> Column:
    if getattr(series.dtype, "tz", None):
        in_utc = series.dt.tz_convert(None)
        if (distant := in_utc.dt.year >= datetime.MAXYEAR).any():  # pandas cannot give its zone
            series = series.mask(distant).astype(object).mask(distant, in_utc.astype(object))
    cells: list[Any] = [
        None if missing else str(cell) if isinstance(cell, list | dict | set | np.ndarray) else cell
        for cell, missing in zip(series.tolist(), series.isna().tolist(), strict=True)
    ]
    is_single = str(series.dtype).lower() in ("float32", "float[pyarrow]")
    column = Column.of(name, map(as_entered, cells) if is_single else cells)
    if not is_category:
        return column
    return column.with_values([value._replace(label=value.shown) for value in column.values])
