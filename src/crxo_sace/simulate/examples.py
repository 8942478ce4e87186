"""The trials of `crxo-sace example`. Each function writes trial.yaml and its data into a folder.

Their imports are late, because every command reads this list.
"""

from collections.abc import Callable
from pathlib import Path

from crxo_sace.bundle import bundled

_SMALL = """\
# A simulated crossover trial. None of its patients is real. Every key: docs/configuration.md
title: Hospital stay in a small simulated trial
data: trial.csv
simulated: true
columns:
  cluster: icu
  period: period
  treatment: {column: arm, active: new, control: usual}
  survival: {column: status, alive: alive, dead: dead}
  outcome: {column: stay, label: hospital stay, unit: days}
  covariates: [age, severity]
  patient: patient
model: {priors: {preset: weak}}
"""

_REGISTRY = """\
# A simulated trial's analysis plan. None of its patients is real. See docs/tutorial.md
title: A simulated crossover in eight intensive care units
simulated: true
data: registry.csv
schedule:
  data: schedule.xlsx
  cluster: icu
  start: first_day
  end: last_day
  treatment: arm
  washout_days: 14
columns:
  patient: record
  cluster: icu
  admitted: admission_date
  treatment: {active: new, control: usual}
  survival: {died_on: death_date, horizon_days: 90}
  outcome:
    {from: admission_date, to: discharge_date, label: hospital stay, unit: days, same_day: 0.5,
     at_most: 90}
  covariates: [age, severity, sepsis]
keep: {age: {at_least: 18}}
estimators: [weighting]
subgroups: [sex, sepsis]
analyses:
  icu_stay:
    columns: {outcome: {column: icu_hours, label: stay in intensive care, unit: hours}}
  home:
    columns:
      outcome: {column: went_home, label: going home, type: binary, event: yes, no_event: no}
  per_protocol:
    keep: {age: {at_least: 18}, adhered: [yes]}
    subgroups: []
"""


def small(folder: Path) -> None:
    """a tidy crossover in 16 units (the default)"""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(1)
    units, size = 16, 60
    icu, period = np.divmod(np.repeat(np.arange(2 * units), size), 2)
    active = (icu + period) % 2 == 0
    age, severity = rng.normal(62, 14, icu.size).clip(18, 95), rng.normal(20, 6, icu.size)
    # Treatment lowers the odds of death, and shortens every survivor's stay by a fifth.
    frailty = -1.3 + 0.1 * (severity - 20) + rng.normal(0, 0.2, units)[icu]
    dead = frailty + rng.logistic(size=icu.size) > 0.3 * active
    log_stay = 1.1 + 0.008 * age + 0.03 * severity + np.log(0.8) * active
    log_stay += rng.normal(0, 0.12, units)[icu] + rng.normal(0, 0.7, icu.size)
    columns = {
        "patient": [f"P{number:04d}" for number in range(1, icu.size + 1)],
        "icu": [f"ICU-{number + 1:02d}" for number in icu],
        "period": period + 1,
        "arm": np.where(active, "new", "usual"),
        "age": age.round().astype(int),
        "severity": severity.round().astype(int),
        "status": np.where(dead, "dead", "alive"),
        "stay": np.where(dead, np.nan, np.exp(log_stay).round(2)),
    }
    pd.DataFrame(columns).to_csv(folder / "trial.csv", index=False)
    (folder / "trial.yaml").write_text(_SMALL)


def peptic_like(folder: Path) -> None:
    """the default analysis's untidy export of 50 units"""
    from crxo_sace.simulate.peptic_like import write_peptic_like

    write_peptic_like(folder / "export.csv", folder / "truth.json")
    settings = bundled("config/peptic_like.yaml").read_text().partition("\n")[2]
    (folder / "trial.yaml").write_text(settings.replace("../data/peptic_like/", ""))


def registry(folder: Path) -> None:
    """the tutorial's registry of dates, its schedule and a whole analysis plan"""
    from crxo_sace.simulate.registry import write_registry

    write_registry(folder)
    (folder / "trial.yaml").write_text(_REGISTRY)


EXAMPLES: dict[str, Callable[[Path], None]] = {
    write.__name__: write for write in (small, peptic_like, registry)
}
