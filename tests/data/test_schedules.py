"""Periods, arms, survival and stays from dates and a schedule."""

import re
from collections import Counter
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from data.exports import assert_same, changed, patients, refusal, selected

import crxo_sace
from crxo_sace.cli import main
from crxo_sace.config.load import parse_config
from crxo_sace.data.clean import clean_file, clean_frame
from crxo_sace.data.cleaned_file import load_cleaned, save_cleaned
from crxo_sace.data.dates import read_dates
from crxo_sace.data.findings import Findings
from crxo_sace.data.selection import select_cohort
from crxo_sace.data.table import Column
from crxo_sace.errors import InputError
from data import registry

EXPORT, SCHEDULE, FATES = registry.registry(), registry.schedule(), registry.fates()
ANALYSED = [fate for fate in FATES if isinstance(fate, tuple)]
ALIVE = next(row for row, fate in enumerate(FATES) if isinstance(fate, tuple) and fate[3])


def configured(base=".", columns=None, schedule=None, **settings):
    plan = registry.SCHEDULE | {"data": "schedule.xlsx"} | (schedule or {})
    stated = {"data": "registry.csv", "schedule": plan, "keep": registry.KEEP}
    return parse_config(stated | {"columns": registry.COLUMNS | (columns or {})} | settings, base)


def cleaned(export=EXPORT, periods=SCHEDULE, **settings):
    return clean_frame(export, configured(**settings), periods)


def written(frame, layout):
    return frame.map(lambda cell: cell.strftime(layout) if isinstance(cell, date) else cell)


def rows_of(cohort):
    clusters = np.array(cohort.cluster_labels)[cohort.cluster]
    periods = np.array(cohort.period_labels)[cohort.period]
    stays = np.nan_to_num(cohort.outcome, nan=-1)
    columns = clusters, periods, cohort.treated, cohort.survived, stays, cohort.x[:, 0]
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def test_the_cohort_equals_one_worked_out_patient_by_patient():
    table = cleaned()
    cohort, flow = select_cohort(table)
    assert rows_of(cohort) == sorted(ANALYSED)
    assert flow.excluded == Counter(fate for fate in FATES if isinstance(fate, str))
    assert len(flow.excluded) == 5
    for row, fate in enumerate(FATES):
        if isinstance(fate, tuple):
            found = table.period.texts()[row], table.treated[row], table.survived[row]
            assert found == fate[1:4]
        elif not fate.startswith("survivor"):
            assert table.excluded.texts()[row] == fate
    deaths = pd.to_datetime(EXPORT.death_date) - pd.to_datetime(EXPORT.admission_date)
    assert {0, 90, 91} < set(deaths.dt.days[table.excluded.missing])


@pytest.mark.parametrize("layout", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d%b%Y", "%Y%m%d"])
def test_files_and_the_cleaned_table_give_the_same_cohort(layout, tmp_path):
    written(EXPORT, layout).to_csv(tmp_path / "registry.csv", index=False)
    SCHEDULE.to_excel(tmp_path / "schedule.xlsx", index=False)
    config = configured(tmp_path)
    table = clean_file(config)
    cohort, flow = select_cohort(table)
    assert rows_of(cohort) == sorted(ANALYSED)
    save_cleaned(table, tmp_path / "cleaned.csv")
    again = select_cohort(load_cleaned(tmp_path / "cleaned.csv", config))
    assert_same(again[0], cohort)
    assert again[1] == flow


def read(*cells, order=None):
    findings = Findings("file", np.arange(len(cells)))
    return read_dates([Column.of("day", cells)], order, findings)[0]


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        *((cell, 0) for cell in ("2021/3/4", "2021.03.04", "04MAR2021", "4-Mar-21", 20210304)),
        *((cell, 0) for cell in ("March 4th, 2021", "Thu, 4 March 2021", date(2021, 3, 4))),
        *((cell, 14.5) for cell in ("2021-03-04T14:30:00.000Z", "04mar2021:14:30:00")),
        *((cell, 14.5) for cell in ("4 Mar 2021 2:30 PM", datetime(2021, 3, 4, 14, 30))),
        ("2021-03-04 12:30 am", 0.5),
        ("2021-03-04 23:00:00-05:00", 23),
    ],
)
def test_ways_of_writing_a_date(cell, hours):
    for order in (None, "dmy", "mdy", "ymd"):
        dates = read(cell, order=order)
        assert (dates.day[0], dates.clock[0]) == (date(2021, 3, 4).toordinal(), hours * 3600)


@pytest.mark.parametrize("cell", [44259, "Mar 2021", "2021-02-30", "2021-03-04 25:00", "soon"])
def test_what_is_no_date(cell):
    assert read(cell).unreadable.all()


def test_a_day_that_could_be_a_month_is_never_guessed():
    for cells, choices in [
        (("04/03/2021", "05/05/2021"), "`date_order: dmy` or `date_order: mdy`"),
        (("15/03/21",), "`date_order: dmy` or `date_order: ymd`"),
    ]:
        with pytest.raises(InputError, match=f"ambiguous.*{cells[0]}.*{choices}"):
            read(*cells)
    march = date(2021, 3, 4).toordinal()
    assert read("03/04/2021", order="mdy").day[0] == read("4.3.2021", "13.3.2021").day[0] == march
    assert read("04/03/2021", "13/03/2021", "03/13/2021").unreadable.tolist() == [0, 0, 1]


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    export = EXPORT.map(
        lambda cell: (
            cell
            if not isinstance(cell, date)
            else date(cell.year, cell.day, cell.month)
            if cell.day <= 12
            else f"{cell:%d/%m/%Y}"
        )
    )
    with pytest.raises(InputError, match="'admission_date' has dates as text beside stored dates"):
        cleaned(export)


def stay_of(admitted, left, unit="days"):
    export = changed(
        [ALIVE], "admission_date", admitted.format(EXPORT.admission_date[ALIVE]), EXPORT
    )
    day_after = EXPORT.admission_date[ALIVE] + registry.days(1)
    export = changed([ALIVE], "discharge_date", left.format(day_after), export)
    outcome = registry.COLUMNS["outcome"] | {"unit": unit}
    return cleaned(export, columns={"outcome": outcome}).outcome[ALIVE]


def test_part_days_count_only_if_both_columns_have_times():
    assert stay_of("{} 18:00", "{} 06:00") == 0.5
    assert stay_of("{} 18:00", "{} 06:00", "hours") == 12
    assert stay_of("{} 18:00+01:00", "{} 06:00+02:00", "hours") == 11
    assert stay_of("{} 18:00", "{}") == 1


FIRST = SCHEDULE.sort_values(["icu", "first_day"]).index


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        (changed([FIRST[1]], "first_day", SCHEDULE.last_day[FIRST[0]], SCHEDULE), "1 overlap"),
        (pd.concat([SCHEDULE, SCHEDULE[:2]]), "2 overlaps"),
        (changed([0], "last_day", date(2001, 1, 1), SCHEDULE), "end before they start"),
        (SCHEDULE.query("icu != 'ICU 3'"), "clusters with no schedule: 'ICU 3'"),
        (changed([0], "arm", "washout", SCHEDULE), "neither active"),
        (changed([0], "last_day", None, SCHEDULE), "empty cells"),
        (changed([0], "last_day", "ongoing", SCHEDULE), "not dates"),
        (changed([0], "first_day", f"{SCHEDULE.first_day[0]} 08:00", SCHEDULE), "times of day"),
        (changed([FIRST[0]], "icu", "icu 1", SCHEDULE), "spelt almost alike"),
        (changed([FIRST[0]], "icu", "IUC 1", SCHEDULE), "may be misspelt there: 'IUC 1'"),
        (SCHEDULE.drop(columns="arm"), r"no column 'arm' \(schedule.treatment\)"),
        (SCHEDULE[:0], "no rows"),
    ],
)
def test_a_faulty_schedule_is_refused(periods, words):
    with pytest.raises(InputError, match=words):
        cleaned(periods=periods)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("discharge_date", date(2001, 1, 1), "'discharge_date' has dates before those of"),
        ("death_date", date(2001, 1, 1), "'death_date' has dates before those of"),
        ("death_date", "unknown", "'death_date' has values that are not dates"),
        ("admission_date", 43891, "'admission_date' has values that are not dates"),
    ],
)
def test_a_faulty_date_is_refused_unless_its_row_is_ineligible(column, value, words):
    export = changed([ALIVE], column, value, EXPORT)
    with pytest.raises(InputError, match=f"{words}.*row {ALIVE + 1}"):
        cleaned(export)
    assert cleaned(changed([ALIVE], "age", 3, export)).excluded.texts()[ALIVE]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"columns": {"admitted": None}}, "name that date in admitted"),
        ({"columns": {"period": "p"}}, "remove columns.period"),
        ({"columns": {"survival": {"died_on": "d"}}}, "survival.horizon_days' is required"),
        ({"columns": {"survival": {"died_on": "d", "column": "s"}}}, "not both"),
        ({"columns": {"outcome": {"form": "a", "to": "b"}}}, "mean 'columns.outcome.from'"),
        ({"columns": {"outcome": {"from": "admission_date", "to": "discharge_date"}}}, "unit is"),
        ({"columns": {"outcome": registry.COLUMNS["outcome"] | {"same_day": 0}}}, "same_day: 0.5"),
        ({"schedule": {"washout_days": 100}}, "the washout would fill"),
        ({"keep": {"age": {"at_least": "old"}}}, "keep.age: 'old' is neither a number nor a date"),
        ({"keep": {"age": {"at_least": 9, "at_most": 8}}}, "no row is eligible"),
        ({"keep": {"age": {"atleast": 9}}}, "mean 'keep.age.at_least'"),
        ({"keep": {"death_date": {"at_least": 2020}}}, "holds dates"),
    ],
)
def test_a_faulty_configuration_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        cleaned(**settings)


def test_the_schedule_decides_the_arm_and_disagreements_are_counted():
    arms = [("PPI" if fate[2] else "H2RB") if isinstance(fate, tuple) else None for fate in FATES]
    active = [row for row, arm in enumerate(arms) if arm == "PPI"]
    export = changed(active[:3], "given", ["H2RB", "both", None], EXPORT.assign(given=arms))
    treatment = registry.COLUMNS["treatment"] | {"column": "given"}
    cohort, flow = select_cohort(cleaned(export, columns={"treatment": treatment}))
    assert rows_of(cohort) == sorted(ANALYSED)
    assert "for 2 patients: 2 patients whom the schedule puts on the active" in str(flow.warnings)


def test_a_cluster_that_joins_late_needs_the_schedules_own_periods():
    periods = SCHEDULE.assign(phase=SCHEDULE.groupby("icu").first_day.rank().map("P{:.0f}".format))
    periods = periods.drop(FIRST[0])
    assert "schedule.period" in str(cleaned(periods=periods).notes)
    flow = select_cohort(cleaned(periods=periods, schedule={"period": "phase"}))[1]
    assert [cell.period for cell in flow.cells if cell.cluster == "ICU 1"] == ["P2", "P3", "P4"]


def test_a_period_in_which_nobody_was_admitted_is_queried():
    periods = changed([FIRST[3]], "first_day", date(2030, 1, 1), SCHEDULE)
    periods = changed([FIRST[3]], "last_day", date(2030, 6, 1), periods)
    assert "1 cluster-period of the schedule ('ICU 1')" in " ".join(cleaned(periods=periods).notes)


def test_keep_takes_ranges_and_blanks():
    frame = patients().assign(seen=pd.date_range("2020-01-01 09:00", periods=192), form=None)
    frame.loc[[20, 21], "form"] = "repeat"
    seen = {"at_least": "2020-01-03", "at_most": date(2020, 7, 9)}
    keep = {"seen": seen, "form": [None], "age": {"at_most": 80}}
    assert selected(frame, keep=keep)[1].excluded == {
        "not eligible (seen)": 3,
        "not eligible (form)": 2,
        "not eligible (age)": (frame.age.drop([0, 1, 20, 21, 191]) > 80).sum(),
    }
    assert "text among its numbers" in str(refusal(changed([5], "age", "> 89", frame), keep=keep))


def test_fit_takes_the_schedule_as_a_frame():
    keys = {"keep": registry.KEEP, "estimators": ["weighting"], "sensitivity": []}
    plan = registry.SCHEDULE | {"data": SCHEDULE}
    summary = crxo_sace.fit(EXPORT, registry.COLUMNS, schedule=plan, **keys).summary
    assert summary["cohort"]["patients"] == len(ANALYSED)
    assert summary["settings"]["schedule"]["washout_days"] == 14
    assert "data" not in summary["settings"]["schedule"]
    with pytest.raises(InputError, match="as a DataFrame"):
        crxo_sace.fit(EXPORT, registry.COLUMNS, schedule=plan | {"data": "schedule.xlsx"})


def test_the_draft_from_two_files_is_the_manuals(tmp_path, monkeypatch, capsys, checkout):
    monkeypatch.chdir(tmp_path)
    written(EXPORT, "%d/%m/%Y").to_csv("registry.csv", index=False)
    SCHEDULE.to_excel("schedule.xlsx", index=False)
    assert main(["init", "registry.csv", "--schedule", "schedule.xlsx"]) == 0
    draft = capsys.readouterr().out
    edits = {"active: ": "active: PPI", "control: ": "control: H2RB", "days: 0": "days: 14"}
    edits |= {"horizon_days: ": "horizon_days: 90", "# same": "same", "# at_most": "at_most"}
    for old, new in edits.items():
        draft = draft.replace(old, new, 1)
    page = (checkout / "docs/dates.md").read_text(encoding="utf-8")
    for text in (draft, re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0]):
        config = parse_config(yaml.safe_load(text) | {"keep": registry.KEEP}, Path())
        assert rows_of(select_cohort(clean_file(config))[0]) == sorted(ANALYSED)
