"""Input past a limit is refused before it is held in memory."""

import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet
import pyreadstat
import pytest
from data.exports import patients, refusal, selected

from crxo_sace.config import limits
from crxo_sace.data import table


def cheap_refusal(path, columns=None):
    tracemalloc.start()
    try:
        message = str(refusal(path, columns))
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    return message


def test_a_huge_file(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "limit of 250,000,000" in cheap_refusal(tmp_path / "t.csv")


def test_too_many_rows(saved, tmp_path):
    rows = limits.MAX_ROWS + 1
    pd.DataFrame({"site": np.zeros(rows, np.int8)}).to_parquet(tmp_path / "t.parquet")
    for path in (saved("site,arm\n" + "1,2\n" * rows), tmp_path / "t.parquet"):
        assert "limit of 2,000,000 rows" in cheap_refusal(path)


def test_too_many_cells_in_any_format(tmp_path, monkeypatch):
    frame = patients()
    writers = {
        "csv": frame.to_csv,
        "parquet": frame.to_parquet,
        "dta": frame.to_stata,
        "xpt": lambda path: pyreadstat.write_xport(frame, path),
    }
    for suffix, write in writers.items():
        write(tmp_path / f"t.{suffix}")
    monkeypatch.setattr(table, "MAX_CELLS", 1_400)
    for source in (frame, *(tmp_path / f"t.{suffix}" for suffix in writers)):
        assert "192 rows of 8 columns are past the limit of 1,400 cells" in str(refusal(source))
        assert selected(source, {"covariates": ["age"]})[1].patients == 192


def test_a_small_file_of_very_many_cells(tmp_path):
    zeros = pa.array(np.zeros(limits.MAX_CELLS // 16 + 1, np.int8))
    names = [*patients(), *(f"x{n}" for n in range(8))]
    parquet.write_table(pa.table([zeros] * 16, names), tmp_path / "t.parquet")
    said = cheap_refusal(tmp_path / "t.parquet", {"covariates": names[6:]})
    assert "limit of 30,000,000 cells" in said


def test_a_long_cell(saved):
    def with_note(length):
        return saved(patients().assign(note=["x" * length] + [""] * 191))

    assert selected(with_note(200_000))[1].patients == 192
    assert "row 2 is past the limit of 1,000,000 characters" in str(refusal(with_note(1_100_000)))


def test_too_wide(saved):
    assert "20,000 columns" in cheap_refusal(saved("a," * limits.MAX_FILE_COLUMNS + "a\n"))
    assert "a line is past the limit" in cheap_refusal(saved("a," * 2_000_000))


def test_a_workbook_that_expands_hugely(tmp_path):
    path = tmp_path / "t.xlsx"
    patients().to_excel(path)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet2.xml", "w") as sheet,
    ):
        for _ in range(limits.MAX_FILE_BYTES // 10**6 + 1):
            sheet.write(b" " * 10**6)
    assert "once expanded" in cheap_refusal(path)


def test_a_workbook_that_repeats_one_long_text(tmp_path):
    path = tmp_path / "t.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'x' * 30_000}</t></si></sst>")
        archive.writestr("xl/worksheets/sheet1.xml", '<c t="s"><v>0</v></c>' * 10_000)
    assert "once expanded" in cheap_refusal(path)


def test_a_workbook_with_a_distant_cell(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active["XFD1048576"] = "x"
    workbook.save(tmp_path / "t.xlsx")
    assert "row 1,048,576 and column 16,384" in cheap_refusal(tmp_path / "t.xlsx")


def test_too_many_periods():
    frame = patients().assign(period=np.arange(192) // 3)
    assert "64 periods, past the limit of 60" in str(refusal(frame))


@pytest.mark.parametrize(("count", "values"), [(101, [0.5, 1.5]), (12, list("abcdefghij"))])
def test_too_many_covariate_columns(count, values):
    rng = np.random.default_rng(1)
    extra = pd.DataFrame({f"x{n}": rng.choice(values, 192) for n in range(count)})
    message = str(refusal(patients().join(extra), {"covariates": list(extra)}))
    assert "past the limit of 100" in message


def test_the_page_states_each_limit(checkout):
    page = (checkout / "docs/data-files.md").read_text(encoding="utf-8").partition("## Limits")[2]
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            assert f"| {value:,} " in page, name
