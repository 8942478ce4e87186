"""A simulated registry's export of dates, and the schedule of its four-period crossover trial."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

PERIODS, DAYS_IN_PERIOD = 4, 180
STAY_RATIO = 0.88
"""What the active treatment multiplies every survivor's times by, before they become dates."""


def write_registry(folder: Path, units: int = 8, admissions: int = 4800) -> None:
    """Write registry.csv and schedule.xlsx. The same arguments give the same bytes."""
    rng = np.random.default_rng(8)
    schedule = _schedule(units, rng)
    _registry(schedule, admissions, rng).to_csv(folder / "registry.csv", index=False)
    with pd.ExcelWriter(
        folder / "schedule.xlsx",
        engine="xlsxwriter",
        datetime_format="yyyy-mm-dd",
        engine_kwargs={"options": {"in_memory": True}},
    ) as writer:
        writer.book.set_properties({"created": datetime(1980, 1, 1)})
        schedule.to_excel(writer, sheet_name="schedule", index=False)
        writer.sheets["schedule"].set_column(0, 3, 12)


def _schedule(units: int, rng: np.random.Generator) -> pd.DataFrame:
    """The units start a week apart, half of them on each arm, and then alternate."""
    unit, period = np.divmod(np.arange(units * PERIODS), PERIODS)
    first = np.datetime64("2021-01-04") + 7 * unit + DAYS_IN_PERIOD * period
    active = (rng.permutation(units)[unit] + period) % 2 == 0
    return pd.DataFrame(
        {
            "icu": [f"ICU-{number + 1:02d}" for number in unit],
            "first_day": first,
            "last_day": first + DAYS_IN_PERIOD - 1,
            "arm": np.where(active, "new", "usual"),
        }
    )


def _registry(schedule: pd.DataFrame, size: int, rng: np.random.Generator) -> pd.DataFrame:
    cell = rng.integers(len(schedule), size=size)
    active = schedule["arm"].to_numpy()[cell] == "new"

    def among_units(sd: float) -> np.ndarray:
        """A unit's lasting effect, and a smaller one of its period."""
        lasting = np.repeat(rng.normal(0, sd, len(schedule) // PERIODS), PERIODS)
        return (lasting + rng.normal(0, sd / 4, len(schedule)))[cell]

    def chance(log_odds: np.ndarray | float) -> np.ndarray:
        return rng.logistic(size=size) < log_odds

    def yes_or_no(log_odds: np.ndarray | float) -> np.ndarray:
        return np.where(chance(log_odds), "yes", "no")

    age, severity = (
        rng.normal(61, 17, size).clip(15, 97).round(),
        rng.normal(20, 6, size).clip(2).round(),
    )
    illness = (severity - 20) / 6 + (age - 61) / 40
    dead = chance(-1.5 + 0.7 * illness - 0.2 * active + among_units(0.2))
    log_time = 0.2 * illness + np.log(STAY_RATIO) * active + among_units(0.12)
    log_time += rng.normal(0, 0.55, size)
    stay = np.exp(2.3 + log_time + rng.normal(0, 0.3, size)).round().astype(int)
    icu_hours = np.minimum(np.exp(4.2 + log_time + rng.normal(0, 0.4, size)), 24 * stay + 12)
    admitted = schedule["first_day"].to_numpy("datetime64[D]")[cell]
    admitted = admitted + rng.integers(DAYS_IN_PERIOD, size=size)
    # A registry goes on recording deaths after day 90.
    died = admitted + np.where(dead, np.minimum(stay, 90), stay + rng.integers(91, 400, size))
    columns = {
        "record": [f"SIM{number:06d}" for number in range(1, size + 1)],
        "icu": schedule["icu"].to_numpy()[cell],
        "admission_date": admitted,
        "discharge_date": np.minimum(admitted + stay, died),
        "death_date": np.where(dead | chance(-2.5), died, np.datetime64("NaT")),
        "age": age.astype(int),
        "severity": severity.astype(int),
        "sex": np.where(chance(0.4), "male", "female"),
        "sepsis": yes_or_no(-0.8 + 0.3 * illness),
        "emergency": yes_or_no(0.7),
        "surgical": yes_or_no(-0.4),
        "icu_hours": icu_hours.round(1),
        "ventilator_hours": (icu_hours * rng.uniform(0.2, 0.9, size)).round(1),
        "went_home": yes_or_no(0.6 - 0.5 * illness + 0.2 * active + among_units(0.2)),
        "bleed": yes_or_no(-2.6 + 0.3 * illness),
        "adhered": yes_or_no(2.2),
    }
    return pd.DataFrame(columns)
