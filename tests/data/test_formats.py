"""Excel, Stata, SPSS, SAS, Parquet and DataFrames."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from data.exports import SITES, assert_same, changed, patients, refusal, selected

from crxo_sace.data.readers.columnar import read_frame
from crxo_sace.data.table import Request
from crxo_sace.errors import InputError


def stored(name):
    """No pinned library writes these formats: they are `patients()`, by xlwt and by ReadStat."""
    return lambda _, path: shutil.copy(Path(__file__).parent / "files" / name, path)


WRITERS = {
    "xls": stored("patients.xls"),
    "sas7bdat": stored("patients.sas7bdat"),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2, startcol=1),
    "old.dta": lambda frame, path: frame.to_stata(path, version=114, write_index=False),
    "dta": lambda frame, path: frame.astype({"los": "float32"}).to_stata(path, version=118),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "xpt": pyreadstat.write_xport,
    "v5.xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=5),
    "parquet": lambda frame, path: frame.astype({"los": "float32"}).to_parquet(path),
}
LABELS = {
    "site": dict(enumerate(SITES, 1)),
    "arm": {0: "H2RB", 1: "PPI"},
    "status": {0: "Alive", 1: "Dead"},
    "sex": {1: "Male", 2: "Female"},
}


def coded():
    frame = patients()
    for name, labels in LABELS.items():
        frame[name] = frame[name].map({label: code for code, label in labels.items()})
    return frame


def labelled(path, frame=None, **labels):
    write = pyreadstat.write_dta if path.suffix == ".dta" else pyreadstat.write_sav
    write(coded() if frame is None else frame, path, variable_value_labels=LABELS | labels)
    return path


def arms(active, control):
    return {"treatment": {"column": "arm", "active": active, "control": control}}


@pytest.mark.parametrize("kind", WRITERS)
def test_gives_the_tidy_cohort_whatever_the_extension(kind, tmp_path, tidy_cohort):
    path = tmp_path / f"trial.{kind}"
    WRITERS[kind](patients(), path)
    assert_same(selected(path)[0], tidy_cohort)
    assert_same(selected(path.rename(tmp_path / "renamed.csv"))[0], tidy_cohort)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_cut_off_file_is_refused(kind, tmp_path):
    path = tmp_path / f"trial.{kind}"
    WRITERS[kind](patients(), path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4 | 1])
    assert "cut off" in str(refusal(path))


@pytest.mark.parametrize("suffix", ["dta", "sav"])
@pytest.mark.parametrize("codes", [("PPI", "H2RB"), (1, 0), (1.0, "0"), ("ppi", 0)])
def test_a_code_is_the_value_or_its_label(suffix, codes, tmp_path, tidy_cohort):
    assert_same(selected(labelled(tmp_path / f"t.{suffix}"), arms(*codes))[0], tidy_cohort)


def test_labels_that_are_other_codes(tmp_path, tidy_cohort):
    shifted = labelled(tmp_path / "shifted.dta", arm={0: "1", 1: "2"})
    assert_same(selected(shifted, arms(2, 1))[0], tidy_cohort)
    assert_same(selected(shifted, arms(1, 0))[0], tidy_cohort)
    swapped = labelled(tmp_path / "swapped.dta", arm={0: "1", 1: "0"})
    assert "another as labels" in str(refusal(swapped, arms(1, 0)))


def test_two_sites_with_one_label_stay_two(tmp_path):
    path = labelled(tmp_path / "t.dta", site=LABELS["site"] | {1: "General", 2: "General"})
    assert {"General (1)", "General (2)"} < set(selected(path)[0].cluster_labels)


def test_recode_takes_values_and_labels(tmp_path, tidy_cohort):
    frame = coded()
    frame.loc[frame.index[frame.sex == 1][:3], "sex"] = 3
    path = labelled(tmp_path / "t.sav", frame, sex=LABELS["sex"] | {3: "Man"})
    for rule in ({3: 1}, {"Man": "Male"}, {3: "Male"}):
        assert_same(selected(path, recode={"sex": rule})[0], tidy_cohort)


def test_a_labelled_number_among_plain_ones_is_pointed_out(tmp_path):
    frame = coded()
    frame.loc[0, "age"] = 98
    cohort, flow = selected(labelled(tmp_path / "t.sav", frame, age={98: "Not asked"}))
    assert cohort.covariates[0].levels == ()
    assert any("98 = Not asked" in warning for warning in flow.warnings)


def test_labelled_periods_follow_their_codes(tmp_path):
    path = labelled(tmp_path / "t.dta", period={1: "Wet", 2: "Dry"})
    assert selected(path)[0].period_labels == ("Wet", "Dry")


def test_special_missing_values(tmp_path):
    stata, spss = tmp_path / "t.dta", tmp_path / "t.sav"
    frame = changed([0, 1], "age", ["a", "z"], patients().astype({"age": float}))
    pyreadstat.write_dta(frame, stata, missing_user_values={"age": ["a", "z"]})
    frame = patients()
    frame.loc[[0, 1], "age"] = [998, 999]
    pyreadstat.write_sav(frame, spss, missing_ranges={"age": [{"lo": 998, "hi": 999}]})
    for path in (stata, spss):
        assert selected(path)[1].excluded == {"missing covariate (age)": 2}


def test_zero_in_a_transport_file_is_zero(tmp_path):
    frame = patients()
    frame.loc[0, "los"] = 0
    pyreadstat.write_xport(frame, tmp_path / "t.xpt")
    assert "not positive" in str(refusal(tmp_path / "t.xpt"))


@pytest.mark.parametrize("kind", ["xlsx", "sav", "parquet"])
def test_typed_dates_are_periods(kind, tmp_path):
    frame = patients()
    frame["period"] = pd.to_datetime(frame.period.map({1: "2019-10-01", 2: "2020-04-01"}))
    WRITERS[kind](frame, tmp_path / f"t.{kind}")
    assert selected(tmp_path / f"t.{kind}")[0].period_labels == ("2019-10-01", "2020-04-01")


def test_an_spss_portable_file(tmp_path):
    path = tmp_path / "t.por"
    frame = patients().assign(site=np.arange(192) // 24)
    pyreadstat.write_por(frame.rename(columns=str.upper), path)
    cohort, expected = selected(path)[0], selected(frame)[0]
    np.testing.assert_allclose(cohort.outcome, expected.outcome, rtol=1e-9)
    np.testing.assert_array_equal(cohort.x, expected.x)
    path.write_bytes(path.read_bytes()[:3000])
    assert "cut off" in str(refusal(path))


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_of_several_data_sets(version, tmp_path, tidy_cohort):
    path = tmp_path / "t.xpt"

    def transport(**data_sets):
        content = b""
        for name, frame in data_sets.items():
            pyreadstat.write_xport(frame, path, table_name=name, file_format_version=version)
            content += path.read_bytes()[240 if content else 0 :]
        path.write_bytes(content)
        return path

    sites = pd.DataFrame({"site": SITES, "beds": 20})
    assert_same(selected(transport(SITES=sites, FINAL=patients(), MORE=sites))[0], tidy_cohort)
    transport(INTERIM=patients()[:150], FINAL=patients())
    assert "any of the data sets 'INTERIM', 'FINAL'" in str(refusal(path))
    assert selected(path, sheet="interim")[1].patients == 150


def test_text_that_is_not_in_the_declared_encoding(tmp_path, tidy_cohort):
    spss, stata = tmp_path / "t.sav", tmp_path / "t.dta"
    pyreadstat.write_sav(patients(), spss)
    content = spss.read_bytes()
    for site in SITES:
        content = content.replace(site.encode(), site.encode("cp1252").ljust(len(site.encode())))
    spss.write_bytes(content)
    cohort, flow = selected(spss)
    assert_same(cohort, tidy_cohort)
    assert any("cp1252" in warning for warning in flow.warnings)
    assert_same(selected(spss, encoding="latin_1")[0], tidy_cohort)
    said = str(refusal(spss, encoding="utf-8"))
    assert "`encoding`" in said
    assert "damaged" not in said

    as_utf8 = patients().site.map(lambda site: site.encode().decode("latin-1"))
    patients().assign(site=as_utf8).to_stata(stata, version=114)
    assert_same(selected(stata)[0], tidy_cohort)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (patients().to_html().encode(), "web page"),
        ("\n<!DOCTYPE html><html>".encode("utf-16"), "web page"),
        (b'<?xml version="1.0"?><Workbook>', "XML"),
        (patients().to_json(orient="records").encode(), "JSON"),
        (b"SQLite format 3\0", "database"),
        (b"\x1c\0\0\0\0\0\0\0ENCRYPTEDSAV", "password"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_intact_file_is_not_called_damaged(content, cause, saved):
    path = saved(content, "export.xls")
    said = str(refusal(path)).replace(str(path), "")
    assert cause in said
    assert "damaged" not in said


def test_choosing_a_sheet(tmp_path):
    def workbook(**sheets):
        with pd.ExcelWriter(tmp_path / "t.xlsx") as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, index=False)
        return tmp_path / "t.xlsx"

    notes = pd.DataFrame({"variable": list(patients()), "type": "text", "meaning": "?"})
    assert selected(workbook(Notes=notes, Final=patients()))[1].patients == 192
    path = workbook(Interim=patients()[:150], Final=patients())
    assert "any of the sheets 'Interim', 'Final'" in str(refusal(path))
    assert [selected(path, sheet=s)[1].patients for s in ("final", 1)] == [192, 150]
    assert "no sheet 'Last'" in str(refusal(path, sheet="Last"))


def test_a_sheets_rows_keep_their_numbers(tmp_path):
    WRITERS["xlsx"](changed([0], "age", "old"), tmp_path / "t.xlsx")
    assert "'old' in row 4" in str(refusal(tmp_path / "t.xlsx"))


def test_full_width_letters_and_digits(saved, tidy_cohort):
    wide = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}
    frame = changed([0], "los", str(patients().los[0]).translate(wide))
    frame = changed([0], "status", "Alive".translate(wide), frame)
    assert_same(selected(saved(frame))[0], tidy_cohort)


class TestDataFrames:
    def test_any_dtypes_and_index(self, tidy_cohort):
        frame = patients().convert_dtypes().astype({"site": "category", "los": "Float32"})
        frame = frame.set_index(["site", "id"])
        before = frame.copy()
        assert_same(selected(frame)[0], tidy_cohort)
        pd.testing.assert_frame_equal(frame, before)

    @pytest.mark.parametrize("codes", [(True, False), (1, 0), ("TRUE", "false"), (np.int8(1), 0)])
    def test_booleans(self, codes, tidy_cohort):
        frame = patients().assign(arm=lambda frame: frame.arm == "PPI")
        assert_same(selected(frame, arms(*codes))[0], tidy_cohort)

    def test_categorical_numbers_are_categories(self):
        frame = patients().assign(sex=pd.Categorical(np.arange(192) % 3))
        assert selected(frame)[0].covariates[1].levels == ("0", "1", "2")

    def test_something_else(self):
        with pytest.raises(InputError, match="not a dict"):
            read_frame({}, Request())
