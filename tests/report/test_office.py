"""The report in Word, and its tables in Excel."""

import docx
import openpyxl
import pytest
from report.reading import HOSTILE

from crxo_sace.report.blocks import Cover, Paragraph, Section
from crxo_sace.report.word import write_document


def words(document):
    cells = [cell for table in document.tables for row in table.rows for cell in row.cells]
    return "\n".join(each.text for each in (*document.paragraphs, *cells))


def test_the_document_has_the_pages_tables_figures_and_notice(each_report):
    document = docx.Document(each_report.folder / "report.docx")
    assert len(document.tables) == len(each_report.names("tables", "csv"))
    assert len(document.inline_shapes) == len(each_report.names("figures", "png"))
    for row in document.tables[0].rows:
        assert all(cell.text in each_report.text for cell in row.cells)
    (lead,) = (each.text for each in document.paragraphs if each.style.name == "Lead")
    assert lead in each_report.text
    header = document.sections[0].header.paragraphs[0].text
    assert header == "Simulated data" * each_report.summary["simulated"]


def test_users_text_stays_text_in_the_document(hostile):
    text = words(docx.Document(hostile.folder / "report.docx"))
    for role in HOSTILE.keys() - {"cluster"}:
        assert HOSTILE[role] in text


def test_control_characters_and_a_long_title_do_not_break_the_document(tmp_path):
    section = Section("s", "S", [Paragraph("a\x00b\x1bc")])
    write_document(Cover("", "t" * 300, ""), [section], tmp_path, tmp_path / "report.docx")
    assert "a b c" in words(docx.Document(tmp_path / "report.docx"))


def test_the_workbook_has_each_table_with_no_formula(each_report):
    workbook = openpyxl.load_workbook(each_report.folder / "tables" / "tables.xlsx")
    assert sorted(workbook.sheetnames) == each_report.names("tables", "csv")
    assert not [
        cell for sheet in workbook for row in sheet for cell in row if cell.data_type == "f"
    ]
    header, *rows = workbook["weighting"].values
    for row, written in zip(rows, each_report.table("weighting"), strict=True):
        assert row[header.index("lower")] == pytest.approx(float(written["lower"]), rel=1e-14)


def test_accents_reach_excel_and_the_csv_files_have_no_byte_order_mark(parallel_binary):
    tables = parallel_binary.folder / "tables"
    sheet = openpyxl.load_workbook(tables / "tables.xlsx")["weighting"]
    assert {"Crème", "治療"} <= {value for row in sheet.values for value in row}
    assert (tables / "weighting.csv").read_bytes().startswith(b"group,")
