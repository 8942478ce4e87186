"""What a workbook has beyond a grid of values: merged cells, formulas, and its zip archive."""

import zipfile

import openpyxl
import pytest
from data.exports import assert_same, patients, refusal, selected

from crxo_sace.data.readers.any_file import read_table
from crxo_sace.data.table import Request


@pytest.fixture
def sheet():
    """The tidy trial in columns A to H, below a header in row 1."""
    workbook = openpyxl.Workbook()
    workbook.create_sheet("Notes", 0)["A1"] = "=1+1"
    sheet = workbook["Sheet"]
    frame = patients().astype(object)
    for row in (frame.columns, *frame.where(frame.notna(), None).to_numpy()):
        sheet.append(list(row))
    return sheet


@pytest.fixture
def save(sheet, tmp_path):
    def saved(replacements=()):
        path = tmp_path / "t.xlsx"
        sheet.parent.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in parts.items():
                for old, new in dict(replacements).items():
                    content = content.replace(b"<v />", b"<v></v>").replace(old, new)
                archive.writestr(name, content)
        return path

    return saved


def test_cells_merged_down_a_column(sheet, save, tidy_cohort):
    for top in range(2, 194, 12):
        sheet.merge_cells(f"C{top}:C{top + 11}")
    cohort, flow = selected(save())
    assert_same(cohort, tidy_cohort)
    assert any("Merged cells in 'period'" in warning for warning in flow.warnings)


def test_a_patient_merged_over_two_rows_is_one_patient(sheet, save, tidy_cohort):
    sheet.insert_rows(3)
    sheet["I1"], sheet["I2"], sheet["I3"] = "drugs", "heparin", "insulin"
    for column in "ABCDEFGH":
        sheet.merge_cells(f"{column}2:{column}3")
    assert_same(selected(save(), {"patient": None})[0], tidy_cohort)


def test_a_header_of_two_rows(sheet, save, tidy_cohort):
    sheet.insert_rows(2)
    for column in "ABCDE":
        sheet.merge_cells(f"{column}1:{column}2")
    sheet["G1"], sheet["G2"], sheet["H2"] = "Baseline", "age", "sex"
    sheet.merge_cells("G1:H1")
    assert read_table(save(), Request()).names == tuple(patients())
    sheet["F2"] = "days"
    assert_same(selected(save())[0], tidy_cohort)


def test_a_merged_note_beside_the_table(sheet, save, tidy_cohort):
    sheet["J1"] = "Exported for the analysis"
    sheet.merge_cells("J1:K9")
    assert_same(selected(save())[0], tidy_cohort)


class TestFormulas:
    CALCULATED = (b' fullCalcOnLoad="1"', b"")

    @staticmethod
    def result(text):
        return b"</f><v></v>", b"</f><v>" + text + b"</v>"

    def test_without_a_result_or_with_a_placeholder(self, sheet, save):
        sheet["G5"] = sheet["G9"] = "=2021-1958"
        for replacements in ([], [self.CALCULATED], [self.result(b"0")]):
            said = str(refusal(save(replacements)))
            assert "'age' has formulas that were never calculated" in said
            assert "rows 5, 9" in said

    def test_a_saved_result_is_used(self, sheet, save, tidy_cohort):
        age = sheet["G5"].value
        sheet["G5"] = f"={age}"
        assert_same(selected(save([self.result(b"%d" % age)]))[0], tidy_cohort)

    def test_zeros_that_the_file_calls_calculated(self, sheet, save):
        sheet["G5"] = "=2021-1958"
        flow = selected(save([self.CALCULATED, self.result(b"0")]))[1]
        assert any("Every formula in 'age' has the result 0" in each for each in flow.warnings)

    def test_outside_the_analysis(self, sheet, save, tidy_cohort):
        sheet["I1"], sheet["I2"], sheet["G195"] = "double", "=2*G2", "=AVERAGE(G2:G193)"
        assert_same(selected(save())[0], tidy_cohort)

    def test_in_the_header(self, sheet, save):
        sheet["G1"] = '="age"'
        assert "the header has formulas" in str(refusal(save()))


def test_an_archive_whose_timestamps_disagree(save, tidy_cohort):
    path = save()
    content = bytearray(path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            content[member.header_offset + 10] ^= 1
    path.write_bytes(content)
    assert_same(selected(path)[0], tidy_cohort)
