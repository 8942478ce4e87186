"""Choosing a reader by what a file holds, since extensions are often wrong."""

from pathlib import Path

from crxo_sace.config.limits import MAX_FILE_BYTES
from crxo_sace.data.problems import Problem
from crxo_sace.data.readers.columnar import read_parquet
from crxo_sace.data.readers.delimited import read_delimited
from crxo_sace.data.readers.statistical import read_statistical
from crxo_sace.data.readers.workbook import read_workbook
from crxo_sace.data.table import Request, Table
from crxo_sace.errors import InputError

_SIGNATURES = {
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"PAR1\x15": "Parquet",
    b"<stata_dta>": "Stata",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"HEADER RECORD*******LIB": "SAS transport",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
    # Stata before version 13: the release, the byte order, and a 1.
    **{bytes([release, order, 1]): "Stata" for release in range(104, 116) for order in (1, 2)},
}
_NOT_READ = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): (
        "a compressed file or an R data file. Unpack it, or save it from R with write.csv"
    ),
    (b"**COMPRESSED**",): "a PROC CPORT file. Save it with the XPORT engine, or as .sas7bdat",
    (b"%PDF",): "a PDF. Export the data as CSV",
}


def read_table(path: Path, request: Request) -> Table:
    """Read the requested columns of a data file, which is never changed."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a file. Name the data file itself.")
        size = path.stat().st_size
        with path.open("rb") as file:
            start = file.read(32)
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the data file ({error.strerror}). Check the path: "
            "`data` is relative to the configuration file."
        ) from None
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: its {size:,} bytes are past the limit of {MAX_FILE_BYTES:,}. "
            "Export only the trial's patients and the columns that the analysis uses."
        )
    for signatures, explanation in _NOT_READ.items():
        if start.startswith(signatures):
            raise InputError(f"{path}: this is {explanation}.")
    kind = next((kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), None)
    if kind is None:
        return read_delimited(path, request)
    try:
        if kind == "Excel":
            return read_workbook(path, request)
        if kind == "Parquet":
            return read_parquet(path, request)
        return read_statistical(path, kind, request)
    except (InputError, ImportError, MemoryError):
        raise
    # These libraries meet a damaged file with errors of many types, and share no base class.
    except Exception as error:
        raise InputError(
            Problem(
                f"{path}: this {kind} file is cut off, damaged or locked with a password",
                " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__,
                "Export it again, or save it as CSV.",
            )
        ) from None
