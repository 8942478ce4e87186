"""Input past a limit is refused before it is held in memory."""

import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from data.exports import patients, refusal

from crxo_sace.config import limits


def cheap_refusal(path):
    import pyarrow.parquet  # noqa: F401  (importing is not what is measured)

    tracemalloc.start()
    try:
        message = str(refusal(path))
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
