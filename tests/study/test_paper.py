import csv
import math

import numpy as np
import pytest

from crxo_sace.config.load import load_settings
from crxo_sace.errors import InputError
from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.study.characteristics import Characteristics
from crxo_sace.study.comparison import KEYS, Published, compare, read_published
from crxo_sace.study.fits import SACE, TrialEstimate
from crxo_sace.study.paper import PaperStudy
from crxo_sace.study.results import PaperRow, paper_rows

QUANTITIES = ("ldiff", "rom", "pi_00", "pi_10", "pi_11")
HEADER = "table,scenario,model,quantity,truth,bias,rmse,coverage_percent,failed_percent\n"


@pytest.fixture
def study(checkout):
    return load_settings(checkout / "config/simulation_study.yaml", PaperStudy)


@pytest.fixture
def rows(study):
    names = [cell.name for cell, _ in study.cells()]
    return paper_rows(
        study, (TrialEstimate(name, 1, SACE, q, 0) for name in names for q in QUANTITIES)
    )


def test_the_study_has_the_papers_cells(study):
    replicates = {cell.name: count for cell, count in study.cells()}
    assert len(replicates) == 54
    assert min(replicates.values()) >= 100
    assert [replicates[f"table_2_scenario_{number}_model_1"] for number in (1, 2, 3)] == [1000] * 3
    assert [cell.scenario for cell, _ in study.cells()[:12:4]] == [
        paper_scenario(number) for number in (1, 2, 3)
    ]


def test_the_rows_are_the_published_ones_in_their_order(rows, shared):
    published = read_published(shared / "reference/published_simulations.csv")
    assert [row.key for row in rows] == list(published)


def test_true_values_agree_with_the_published_ones(study, rows, shared, drawn_truth):
    """The published values come from one draw of 5,000 clusters, and are rounded."""
    published = read_published(shared / "reference/published_simulations.csv")
    rng = np.random.default_rng(1)
    scenarios = {cell.name: cell.scenario for cell, _ in study.cells()}
    drawn = {
        scenario: drawn_truth(simulate_trial(scenario.changed(clusters=1250), rng))
        for scenario in dict.fromkeys(scenarios.values())
    }
    for row in rows:
        error = drawn[scenarios[row.cell]][row.quantity][1] / 2
        assert row.result.truth == pytest.approx(published[row.key].truth, abs=3 * error + 5e-4), (
            row
        )


def test_the_committed_results_are_of_this_study(study, rows, checkout):
    with (checkout / "docs/simulation_results.csv").open() as file:
        committed = {tuple(row[key] for key in KEYS): row for row in csv.DictReader(file)}
    replicates = {cell.name: count for cell, count in study.cells()}
    assert list(committed) == [row.key for row in rows]
    for row in rows:
        assert float(committed[row.key]["truth"]) == pytest.approx(row.result.truth, abs=1e-5)
        assert int(committed[row.key]["replicates"]) == replicates[row.cell]


def test_a_comparison_worked_by_hand():
    ours = dict.fromkeys(Characteristics.__dataclass_fields__, 0.0) | {
        "truth": 1.0,
        "bias": 0.1,
        "bias_mcse": 0.03,
        "rmse": 0.25,
        "coverage_percent": 90,
        "replicates": 100,
    }
    row = PaperRow("cell", "2", "1", "1", "ldiff", Characteristics(**ours))
    found = compare(row, Published(truth=1.05, bias=0.3, rmse=0.5, coverage_percent=80, trials=100))
    assert (found.bias_z, found.mean_z, found.rmse_ratio) == pytest.approx((-4, -5, 0.5))
    assert found.coverage_z == pytest.approx(0.1 / math.sqrt(0.85 * 0.15 * 0.02))


def test_a_published_table_is_read_as_a_spreadsheet_saves_it(tmp_path):
    path = tmp_path / "published.csv"
    text = HEADER.upper() + "S8, 1,1,rom,0.5,0.01,0.04,95.1,2.5\n,,,,,,,,\n"
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert read_published(path) == {("S8", "1", "1", "rom"): Published(0.5, 0.01, 0.04, 95.1, 975)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column table"),
        (HEADER.replace(",", ";"), "comma-separated"),
        (HEADER, "no row below the header"),
        (HEADER + "2,1,1,ratio,0.5,0,1,95,\n", "'ratio' is not one of"),
        (HEADER + "2,1,1,rom,half,0,1,95,\n", "line 2.*half"),
        (HEADER + "2,1,1,rom,0.5,0.2,0.1,95,\n", "rmse above the bias"),
        (HEADER + "2,1,1,rom,0.5,0,1,950,\n", "outside 0 to 100"),
        (HEADER + "2,1,1,rom,0.5,0,1,95,\n" * 2, "line 3.*twice"),
    ],
)
def test_a_faulty_published_table_is_refused(tmp_path, text, message):
    (tmp_path / "published.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_published(tmp_path / "published.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"changes": {"cluster": 12}}, "table 2, scenario 2: cluster"),
        ({"changes_of": {7: {}}}, "no scenario or model 7"),
        ({"models": [1, 1]}, "listed twice"),
        ({"effects_table": "../up"}, "effects_table"),
    ],
)
def test_a_faulty_study_is_refused(small_study, save_yaml, changes, message):
    small_study["experiments"][0] |= changes
    with pytest.raises(InputError, match=message):
        load_settings(save_yaml("study.yaml", small_study), PaperStudy)
