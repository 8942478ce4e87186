import json
import re

import numpy as np
import pandas as pd
import pytest
import yaml

from crxo_sace.errors import InputError
from crxo_sace.study.cell import StudyCell
from crxo_sace.study.fitting import fit_trial
from crxo_sace.study.plan import load_plan
from crxo_sace.study.shards import folder_name

BINARY = {"column": "home", "type": "binary", "event": "yes", "no_event": "no"}
ZEROS = {"column": "hours", "scale": "identity"}


@pytest.fixture
def patients(tmp_path):
    rng = np.random.default_rng(1)
    score = rng.normal(size=1000)
    days = np.ceil(np.exp(1.5 + 0.3 * score + rng.gamma(4, 0.35, 1000) - 1.4))
    frame = pd.DataFrame(
        {
            "died": (rng.random(1000) < 0.2).astype(int),
            "days": days,
            "hours": 24 * (days - 4).clip(0),
            "home": np.where(days < 7, "yes", "no"),
            "age": np.where(np.arange(1000) < 7, np.nan, rng.integers(18, 90, 1000)),
            "score": score,
            "ward": rng.choice(["east", "west"], 1000),
            "year": 2020,
        }
    )
    frame.to_csv(tmp_path / "pilot.csv", index=False)
    return frame.dropna()


@pytest.fixture
def plan_file(checkout, patients, save_yaml):
    """The guide's example, with changes."""
    guide = (checkout / "docs/planning.md").read_text(encoding="utf-8")

    def save(pilot=(), columns=(), **changes):
        plan = yaml.safe_load(re.findall(r"```yaml\n(.*?)```", guide, re.DOTALL)[1]) | changes
        plan["pilot"].update(pilot)
        plan["pilot"]["columns"].update(columns)
        return save_yaml("plan.yaml", plan)

    return save


@pytest.mark.parametrize(
    ("outcome", "effect"),
    [({"column": "days"}, {"rom": 0.85}), (ZEROS, {"diff": -12}), (BINARY, {"odds_ratio": 1.5})],
)
def test_a_large_trial_has_the_effect_and_correlations_asked_for(plan_file, outcome, effect):
    keys = {"clusters": 2000, "sizes": {"mean": 100}, "effect": effect}
    path = plan_file({"protected": 0, "bpc": 0.02, "wpc": 0.04}, {"outcome": outcome}, **keys)
    ((cell, _),) = load_plan(path).cells()
    assert {key: cell.truth[key] for key in effect} == pytest.approx(effect, rel=1e-3)
    trial, pilot = cell.draw(1), cell.scenario.population.pilot
    assert set(trial.outcome[trial.survived]) <= set(pilot.outcome[pilot.survived])

    modelled = np.log if trial.scale == "log" else np.asarray
    # Cluster by arm by patient, since every cluster-period has 100.
    y = modelled(trial.outcome[np.lexsort((trial.treated, trial.cluster))]).reshape(2000, 2, 100)
    means = np.nanmean(y, axis=2)
    errors = np.std([means[:, 0], means[:, 1] - means[:, 0]], axis=1) / np.sqrt(2000)
    assert means[:, 0].mean() == pytest.approx(
        np.nanmean(modelled(pilot.outcome)), abs=4 * errors[0]
    )
    truth = cell.truth["ldiff" if trial.scale == "log" else "diff"]
    assert np.diff(means).mean() == pytest.approx(truth, abs=4 * errors[1])
    z = (y - np.nanmean(y, (0, 2), keepdims=True)) / np.nanstd(y, (0, 2), keepdims=True)
    first, second = np.nanmean(z[..., :50], axis=2), np.nanmean(z[..., 50:], axis=2)
    assert np.mean(first * second) == pytest.approx(0.04, abs=0.005)
    assert np.mean(first * second[:, ::-1]) == pytest.approx(0.02, abs=0.005)


def test_no_effect_is_exactly_none_and_a_changed_pilot_starts_afresh(plan_file, patients, tmp_path):
    cell, _ = load_plan(plan_file(effect={"rom": 1})).cells()[0]
    assert (cell.truth["ldiff"], cell.truth["pi_10"]) == (0, 0.05)
    assert cell.truth["pi_00"] == pytest.approx(patients["died"].mean())
    before = folder_name(cell)
    patients[1:].to_csv(tmp_path / "pilot.csv", index=False)
    assert folder_name(cell) != before


def test_a_pilot_of_dates_is_read_as_an_analysis_would_read_it(plan_file, patients, tmp_path):
    admitted = pd.Timestamp("2020-01-01")
    left = admitted + pd.to_timedelta(patients["days"], "D")
    dates = patients.assign(came=admitted, left=left, death=left.where(patients["died"] == 1))
    dates.to_csv(tmp_path / "pilot.csv", index=False)
    columns = {
        "admitted": "came",
        "survival": {"died_on": "death", "horizon_days": 365},
        "outcome": {"from": "came", "to": "left", "unit": "days"},
    }
    cell, _ = load_plan(plan_file({"keep": {"age": {"at_least": 65}}}, columns)).cells()[0]
    pilot = cell.scenario.population.pilot
    expected = patients.query("age >= 65 and died == 0")["days"]
    assert sorted(pilot.outcome[pilot.survived]) == sorted(expected)
    assert StudyCell.model_validate_json(cell.model_dump_json()) == cell


def test_every_estimator_serves_a_binary_pilot(plan_file):
    keys = {"estimators": ["bayes", "weighting"], "chain": {"burn_in": 40, "ess": 20}}
    cell, _ = load_plan(plan_file((), {"outcome": BINARY}, effect={"diff": 0.15}, **keys)).cells()[
        2
    ]
    found = [each.estimate for each in fit_trial(cell, 1) if each.quantity == "diff"]
    assert found == pytest.approx([0.15, 0.15], abs=0.07)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pilot": {"data": "absent.csv"}}, "absent.csv: cannot read"),
        ({"columns": {"outcome": {"column": "day"}}}, "no column 'day'"),
        ({"columns": {"outcome": {"column": "hours"}}}, "not positive"),
        ({"columns": {"cluster": "ward"}}, "unknown key 'pilot.columns.cluster'"),
        ({"columns": {"covariates": ["score", "days"]}}, "days"),
        ({"columns": {"covariates": ["score", "year"]}}, "'year' is constant"),
        ({"columns": {"outcome": {"column": "year"}}}, "the same outcome"),
        ({"columns": {"outcome": ZEROS}}, "give one of: diff"),
        ({"columns": {"outcome": ZEROS}, "effect": {"diff": -500}}, "allow no more than -"),
        ({"columns": {"outcome": BINARY}, "effect": {"diff": 0.6}}, "allow no more than 0.3"),
        ({"pilot": {"keep": {"age": [18]}}}, "a plan needs 30"),
        ({"pilot": {"severity": "sofa"}}, "not among columns.covariates"),
        ({"pilot": {"severity": "ward"}, "columns": {"covariates": "ward"}}, "has categories"),
        ({"columns": {"outcome": BINARY}, "model": {"errors": "mixture"}}, "shared model"),
        ({"pilot": {"wpc": 0.7}}, "Give a smaller correlation"),
        ({"strata": {"never": 0, "protected": 0, "always": 1}}, "remove `strata`"),
    ],
)
def test_a_mistake_is_named(plan_file, changes, message):
    with pytest.raises(InputError, match=message):
        load_plan(plan_file(**changes))


def test_the_command_plans_from_a_stata_file(plan_file, patients, run, read_csv, tmp_path):
    pd.read_csv(tmp_path / "pilot.csv").to_stata(tmp_path / "pilot.dta", write_index=False)
    pilot = {"data": "pilot.dta", "recode": {"age": {"987654": None}}}
    plan_file(pilot, {"outcome": BINARY}, clusters=8, replicates=4, effect={"rom": 1.2})
    run("crxo-sace", "plan", "plan.yaml", "--out", "out", "--cores", "1")
    rows = {row["quantity"]: row for row in read_csv(tmp_path / "out/plan.csv")}
    assert list(rows) == ["diff", "rom", "odds_ratio", "pi_00", "pi_10", "pi_11"]
    assert float(rows["rom"]["truth"]) == pytest.approx(1.2, abs=1e-3)
    assert float(rows["rom"]["power_percent"]) >= 50
    page = (tmp_path / "out/plan.html").read_text(encoding="utf-8")
    assert "993 patients of pilot.dta. Rows left out: missing covariate (age): 7." in page
    record = (tmp_path / "out/plan_settings.json").read_text()
    assert len(json.loads(record)["pilot_checksum"]) == 64
    assert "987654" not in record
    assert str(tmp_path) not in record
