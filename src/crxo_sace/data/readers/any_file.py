"""Choosing a reader by what a file holds, since extensions are often wrong."""

import re
import zipfile
import zlib
from pathlib import Path

from crxo_sace.config.limits import MAX_FILE_BYTES
from crxo_sace.data.problems import Problem
from crxo_sace.data.readers.columnar import read_parquet
from crxo_sace.data.readers.delimited import read_delimited
from crxo_sace.data.readers.statistical import read_statistical
from crxo_sace.data.readers.workbook import read_workbook
from crxo_sace.data.table import Request, Table
from crxo_sace.errors import InputError

# Patterns for the start of a file.
_FORMATS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "Excel",
    rb"PAR1\x15": "Parquet",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": "Stata",  # before 13: release, byte order, 1
    rb"\$FL[23]": "SPSS",
    rb".{0,200}SPSS PORT FILE|.{456,480}SPSSPORT": "SPSS portable",
    rb"HEADER RECORD\*{7}LIB": "SAS transport",
    rb"\0{12}\xc2\xea\x81\x60": "SAS",
}
_NOT_READ = {
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|RD[XA][23]\n|X\n\0\0\0": (
        "a compressed file or an R data file. Unpack it, or save it from R with write.csv"
    ),
    rb"7z\xbc\xaf|Rar!\x1a": "an archive. Unpack it",
    rb"\*\*COMPRESSED\*\*": "a PROC CPORT file. Save it with the XPORT engine, or as .sas7bdat",
    rb"\0{12}\xc2\xea\x81\x63": "a SAS catalogue of formats. Name the .sas7bdat file",
    rb".{8}ENCRYPTEDSAV": "an SPSS file that is locked with a password. Save it without one",
    rb"ARROW1|FEA1": "a Feather file. Save it as Parquet",
    rb"SQLite format 3|.{4}Standard (Jet|ACE) DB": "a database. Export the trial's table as CSV",
    rb"%PDF": "a PDF. Export the data as CSV",
}
_NOT_A_TABLE = {
    r"(?i)<(!doctype|!--|html|head|body|meta|style|table|div)|MIME-Version:": (
        "a web page (HTML), whatever its name. Open it in Excel, and save it as .xlsx or CSV"
    ),
    r"<\?xml": "XML, whatever its name. Open it in Excel, and save it as .xlsx or CSV",
    r'(\[\s*)?\{\s*"': "JSON. Export the data as CSV",
}
# What a library's complaint means, where it is not damage.
_INTACT = {
    "password": ("is locked with a password", "Save it without one."),
    "unsupported character set|convert string|codec can't": (
        "has text that is not in the encoding that was tried",
        "Name the right one in `encoding`, such as cp1250 or utf-8.",
    ),
    "unsupported compression|not supported|not implemented|not built": (
        "uses a version or a compression that cannot be read",
        "Save it in an older version, or as CSV.",
    ),
}
# By name, so that no library is imported for a file of another's.
_PARSERS_ERRORS = (
    "ReadstatError",
    "ArrowInvalid",
    "CalamineError",
    "XmlError",
    "ZipError",
    "ParseError",
)


def read_table(path: Path, request: Request) -> Table:
    """Read the requested columns of a data file, which is never changed."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a file. Name the data file itself.")
        size = path.stat().st_size
        with path.open("rb") as file:
            start = file.read(512)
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
    kind = next((kind for mark, kind in _FORMATS.items() if re.match(mark, start, re.S)), None)
    text = start.lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\0", b"").decode("latin-1").lstrip()
    others = [what for mark, what in _NOT_READ.items() if re.match(mark, start, re.S)]
    others += [what for mark, what in _NOT_A_TABLE.items() if re.match(mark, text)]
    if others:
        raise InputError(f"{path}: this is {others[0]}.")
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
    except Exception as error:  # the libraries' errors share no base class
        raise InputError(_diagnosis(f"{path}: this {kind} file", error)) from None


def _diagnosis(subject: str, error: Exception) -> Problem:
    """A file is called damaged only if a parser has found its structure broken."""
    said = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
    for pattern, (fault, remedy) in _INTACT.items():
        if re.search(pattern, said, re.I):
            return Problem(f"{subject} {fault}", said, remedy)
    broken = isinstance(error, EOFError | OSError | zipfile.BadZipFile | zlib.error)
    if broken or type(error).__name__ in _PARSERS_ERRORS:
        return Problem(f"{subject} is cut off or damaged", said, "Export or copy it again.")
    return Problem(f"{subject} could not be read, though it may be intact", said, "Save it as CSV.")
