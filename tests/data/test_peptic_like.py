import json

import numpy as np
import pytest
from data.exports import assert_same

from crxo_sace.config.load import load_config
from crxo_sace.data.clean import clean_file
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.simulate.peptic_like import simulate_peptic_like, write_peptic_like


@pytest.fixture(scope="module")
def trial(tmp_path_factory, checkout):
    folder = tmp_path_factory.mktemp("peptic_like")
    write_peptic_like(folder / "export.csv", folder / "truth.json")
    config = load_config(checkout / "config/peptic_like.yaml")
    assert config.simulated
    config = config.model_copy(update={"data": folder / "export.csv"})
    truth = json.loads((folder / "truth.json").read_text())
    return *analysable_cohort(clean_file(config), config), truth


def test_it_has_peptics_size(trial):
    cohort, flow, _ = trial
    assert (flow.patients, flow.clusters, flow.cluster_periods) == (26_673, 50, 99)
    assert [len(sequence.clusters) for sequence in flow.sequences] == [25, 25]
    assert flow.deaths / flow.patients == pytest.approx(0.178, abs=0.0005)
    sizes = np.array([cell.patients for cell in flow.cells])
    assert sizes.std(ddof=1) / sizes.mean() == pytest.approx(0.76, abs=0.005)
    assert cohort.covariate_columns == ("age", "sex=Male", "apache2")
    assert flow.warnings == ()


def test_cleaning_recovers_exactly_the_patients_that_were_drawn(trial):
    cohort, flow, truth = trial
    drawn, drawn_truth = simulate_peptic_like()
    assert_same(cohort, drawn)
    assert truth == drawn_truth
    assert list(flow.excluded.values()) == [612, 431, 140, 58, 23, 11, 187, 74, 9]


def test_the_truth_is_near_the_papers_estimates(trial):
    published = {"ldiff": 0.068, "rom": 1.063, "pi_10": 0.063, "var_cluster_11": 0.113}
    assert {name: trial[2][name] for name in published} == pytest.approx(published, rel=0.005)


def test_the_data_bear_out_the_truth(trial):
    """The control arm's survivors are all always-survivors, and the active arm's dead never do."""
    cohort, _, truth = trial
    shares = {
        "pi_11": cohort.survived[~cohort.treated].mean(),
        "pi_00": 1 - cohort.survived[cohort.treated].mean(),
    }
    # Three standard errors of one arm's share about the whole trial's.
    assert shares == pytest.approx({name: truth[name] for name in shares}, abs=0.008)

    always = cohort.take(~cohort.treated & cohort.survived)
    sites = always.cluster[:, None] == np.unique(always.cluster)
    matrix = np.column_stack([sites, always.x])
    squares = np.linalg.lstsq(matrix, np.log(always.outcome))[1][0]
    freedom = len(matrix) - matrix.shape[1]
    assert squares / freedom == pytest.approx(truth["var_error_11"], rel=3 * (2 / freedom) ** 0.5)
