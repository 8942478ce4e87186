"""A simulated registry and its schedule, with the cohort worked out patient by patient."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

WASHOUT, HORIZON = 14, 90
SCHEDULE = {
    "cluster": "icu",
    "start": "first_day",
    "end": "last_day",
    "treatment": "arm",
    "washout_days": WASHOUT,
}
COLUMNS = {
    "cluster": "icu",
    "admitted": "admission_date",
    "treatment": {"active": "PPI", "control": "H2RB"},
    "survival": {"died_on": "death_date", "horizon_days": HORIZON},
    "outcome": {"from": "admission_date", "to": "discharge_date", "unit": "days"}
    | {"at_most": HORIZON, "same_day": 0.5},
    "covariates": ["age"],
}
KEEP = {"age": {"at_least": 18}}


def days(count):
    return timedelta(days=int(count))


def schedule():
    """8 units that start on different days. Of their 4 periods, the last follows a pause."""
    rows = []
    for unit in range(8):
        for period in range(4):
            first = date(2019, 11, 20) + days(9 * unit + 100 * period + 10 * (period == 3))
            arm = "PPI" if (unit + period) % 2 else "H2RB"
            rows.append((f"ICU {unit + 1}", first, first + days(99), arm))
    frame = pd.DataFrame(rows, columns=["icu", "first_day", "last_day", "arm"])
    return frame.sample(frac=1, random_state=1).reset_index(drop=True)


def registry():
    """Each period has patients on and beside all its edges, as has the horizon."""
    rng = np.random.default_rng(14)
    rows = []
    for period in schedule().itertuples():
        for day in (-1, 0, WASHOUT - 1, WASHOUT, 99, 100, *rng.integers(0, 100, 14)):
            admitted = period.first_day + days(day)
            death = rng.choice([0, 30, HORIZON, HORIZON + 1, *[None] * 8])
            stay = rng.choice([0, 1, HORIZON, HORIZON + 1, *rng.integers(2, 30, 30)])
            died = None if death is None else admitted + days(death)
            left = min(admitted + days(stay), died or date.max)
            age = rng.choice([17, 18, *rng.integers(19, 90, 10)])
            rows.append((period.icu, admitted, left, died, age))
    names = ["icu", "admission_date", "discharge_date", "death_date", "age"]
    frame = pd.DataFrame(rows, columns=names)
    frame.loc[7, "admission_date"] = frame.loc[[8, 9, 10], "discharge_date"] = None
    return frame


def fate(patient, periods):
    """The reason for a patient's exclusion, or their unit, period, arm, survival, stay and age."""
    admitted = patient.admission_date
    if patient.age < 18:
        return "not eligible (age)"
    if admitted is None:
        return "missing admission date"
    own = sorted((each for each in periods if each.icu == patient.icu), key=lambda p: p.first_day)
    during = [each for each in own if each.first_day <= admitted <= each.last_day]
    if not during:
        return "admitted outside the schedule"
    (period,) = during
    if period is not own[0] and admitted <= period.first_day + days(WASHOUT - 1):
        return "admitted during a washout"
    alive = patient.death_date is None or patient.death_date > admitted + days(HORIZON)
    if alive and patient.discharge_date is None:
        return "survivor with a missing outcome"
    stay = min((patient.discharge_date - admitted).days or 0.5, HORIZON) if alive else -1
    return patient.icu, str(own.index(period) + 1), period.arm == "PPI", alive, stay, patient.age


def fates():
    periods = list(schedule().itertuples())
    return [fate(patient, periods) for patient in registry().itertuples()]
