"""Categories, dates, times and durations are read as what they are, in every format."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet
import pyreadstat
import pytest
from data.exports import assert_same, changed, configured, patients, refusal, selected

from crxo_sace.data.clean import clean_frame
from crxo_sace.data.cleaned_file import load_cleaned, save_cleaned
from crxo_sace.data.readers.any_file import read_table
from crxo_sace.data.table import Request

ROW = np.arange(192)
HOURS = np.where(ROW % 4 == 3, np.nan, 3.0 + 3 * (ROW % 41))
WAIT = (ROW % 7) / 4
WRITE = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav, "xpt": pyreadstat.write_xport}


def in_unit(unit):
    return {"outcome": {"column": "los", "unit": unit}}


def formatted(path, frame, name, display_format):
    """A file in which a column of plain numbers has a display format."""
    if path.suffix != ".xlsx":
        WRITE[path.suffix[1:]](frame, path, variable_format={name: display_format})
        return path
    frame.to_excel(path, index=False)
    workbook = openpyxl.load_workbook(path)
    for row in workbook.active.iter_rows(min_row=2):
        row[list(frame).index(name)].number_format = display_format
    workbook.save(path)
    return path


def with_durations():
    return patients().assign(los=pd.to_timedelta(HOURS, unit="h"))


@pytest.fixture(scope="module")
def in_days():
    return selected(patients().assign(los=HOURS / 24))[0]


@pytest.mark.parametrize(
    ("suffix", "display_format", "per_hour"),
    [
        ("sav", "DTIME12", 3600),
        ("sav", "TIME10", 3600),
        ("xpt", "TIME10.", 3600),
        ("xpt", "HHMM8.", 3600),
        ("dta", "%tcHH:MM", 3_600_000),
        ("xlsx", "[h]:mm", 1 / 24),
    ],
)
def test_a_duration_keeps_its_days(suffix, display_format, per_hour, tmp_path, in_days):
    frame = patients().assign(los=HOURS * per_hour)
    path = formatted(tmp_path / f"t.{suffix}", frame, "los", display_format)
    assert_same(selected(path, in_unit("days"))[0], in_days)


def test_durations_of_pandas(tmp_path, saved, in_days):
    frame = with_durations()
    frame.to_parquet(tmp_path / "t.parquet")
    for source in (frame, tmp_path / "t.parquet", saved(frame)):
        assert_same(selected(source, in_unit("days"))[0], in_days)


@pytest.mark.parametrize(("unit", "per_day"), [("Hours", 24), ("min", 1440), ("weeks", 1 / 7)])
def test_a_duration_takes_the_outcomes_unit_once(unit, per_day, tmp_path):
    config = configured(columns=in_unit(unit))
    save_cleaned(clean_frame(with_durations(), config), tmp_path / "cleaned.csv")
    outcome = load_cleaned(tmp_path / "cleaned.csv", config).outcome
    np.testing.assert_allclose(outcome, HOURS / 24 * per_day)


@pytest.mark.parametrize("unit", ["", "months", "points", "ms"])
def test_a_duration_needs_a_unit_of_time(unit):
    assert "Set columns.outcome.unit" in str(refusal(with_durations(), in_unit(unit)))


def test_excels_clock_format_cannot_hold_a_long_duration(tmp_path):
    path = formatted(tmp_path / "t.xlsx", patients().assign(los=HOURS / 24), "los", "h:mm")
    assert "format [h]:mm" in str(refusal(path, in_unit("days")))


@pytest.mark.parametrize(
    ("suffix", "display_format", "per_hour"), [("xlsx", "h:mm", 1 / 24), ("sav", "TIME5", 3600)]
)
def test_a_time_as_a_covariate_is_hours(suffix, display_format, per_hour, tmp_path):
    frame = patients().assign(age=WAIT * per_hour)
    path = formatted(tmp_path / f"t.{suffix}", frame, "age", display_format)
    cohort, flow = selected(path)
    assert_same(cohort, selected(patients().assign(age=WAIT))[0])
    assert any("a number of hours" in warning for warning in flow.warnings)
    assert len(selected(path, {"categorical": ["age"]})[0].covariates[0].levels) == 7


def test_a_date_is_a_covariate_but_no_outcome():
    dates = pd.Timestamp("1960-01-01") + pd.to_timedelta(patients().age, unit="D")
    cohort, flow = selected(patients().assign(age=dates))
    assert_same(cohort, selected(patients())[0])
    assert any("'age' holds dates" in warning for warning in flow.warnings)
    assert "'los' holds dates" in str(refusal(patients().assign(los=dates)))


def test_a_date_among_numbers():
    said = str(refusal(changed([4], "age", datetime.date(1958, 3, 2))))
    assert "'age' has dates among its numbers: '1958-03-02' in row 5" in said


@pytest.mark.parametrize(
    ("suffix", "display_format", "stored", "labels"),
    [
        ("dta", "%tdDD/NN/CCYY", (21823, 22006), ("2019-10-01", "2020-04-01")),
        ("dta", "%tm", (718, 724), ("2019-11", "2020-05")),
        ("dta", "%tq", (239, 240), ("2019-Q4", "2020-Q1")),
        ("dta", "%th", (119, 120), ("2019-H2", "2020-H1")),
        ("dta", "%tw", (3119, 3120), ("2019-W52", "2020-W01")),
        ("xpt", "MONYY7.", (21823, 22006), ("2019-10-01", "2020-04-01")),
        ("xpt", "DATETIME20.", (0, 129_600), ("1960-01-01", "1960-01-02 12:00:00")),
        ("sav", "MOYR8", (13_789_267_200, 13_805_078_400), ("2019-10-01", "2020-04-01")),
    ],
)
def test_periods_are_named_by_their_dates(suffix, display_format, stored, labels, tmp_path):
    frame = patients().assign(period=lambda frame: np.array(stored, float)[frame.period - 1])
    path = formatted(tmp_path / f"t.{suffix}", frame, "period", display_format)
    cohort, flow = selected(path)
    assert cohort.period_labels == labels
    assert not any("order" in warning for warning in flow.warnings)


def test_a_stata_date_stored_as_a_float(tmp_path):
    path = tmp_path / "t.dta"
    frame = patients().assign(period=lambda frame: np.float32(21640 + 183 * frame.period))
    frame.to_stata(path, version=114, write_index=False)
    path.write_bytes(path.read_bytes().replace(b"%9.0g", b"%td\0\0", 1))
    assert selected(path)[0].period_labels == ("2019-10-01", "2020-04-01")


def test_an_impossible_date_matters_only_where_it_is_used(tmp_path):
    frame = patients().assign(seen=np.where(ROW, 1.38e10 + 86_400 * ROW, 9e12))
    path = formatted(tmp_path / "t.sav", frame, "seen", "DATE11")
    assert len(read_table(path, Request()).columns) == 9
    assert "impossible date" in str(refusal(path, {"covariates": ["seen"]}))


@pytest.mark.parametrize("kind", [pa.date64(), pa.timestamp("ms"), pa.timestamp("ms", "UTC")])
def test_an_impossible_date_in_parquet(kind, tmp_path):
    seen = pa.array([18_000 * 86_400_000, 5_000_000 * 86_400_000, None], kind)
    parquet.write_table(pa.table({"seen": seen}), tmp_path / "t.parquet")
    (column,) = read_table(tmp_path / "t.parquet", Request()).columns
    assert [v.text for v in column.values] == ["2019-04-14", "impossible date (year 15659)", ""]


def test_a_parquet_time_of_over_a_day(tmp_path, in_days):
    times = pa.array(HOURS * 3_600_000, from_pandas=True).cast("int32").cast(pa.time32("ms"))
    table = pa.Table.from_pandas(patients().drop(columns="los")).append_column("los", times)
    parquet.write_table(table, tmp_path / "t.parquet")
    assert_same(selected(tmp_path / "t.parquet", in_unit("days"))[0], in_days)


def test_text_such_as_1_30_is_not_guessed_at():
    clock = [f"{row % 12}:30" for row in ROW]
    assert "as 30:15:00" in str(refusal(patients().assign(los=clock), in_unit("days")))


@pytest.mark.parametrize("kind", [int, str])
def test_parquet_categories(kind, tmp_path):
    path = tmp_path / "t.parquet"
    frame = patients().assign(sex=(ROW % 3).astype(kind), age=patients().age.astype(str))
    table = pa.Table.from_pandas(frame.astype({"sex": "category"}))
    for written in (table, table.replace_schema_metadata()):
        parquet.write_table(written, path)
        assert [each.levels for each in selected(path)[0].covariates] == [(), ("0", "1", "2")]


def test_months_of_pandas_in_parquet(tmp_path):
    months = pd.PeriodIndex(patients().period.map({1: "2019-11", 2: "2020-05"}), freq="M")
    patients().assign(period=months).to_parquet(tmp_path / "t.parquet")
    assert selected(tmp_path / "t.parquet")[0].period_labels == ("2019-11", "2020-05")
