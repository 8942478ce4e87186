import json

import jsonschema
import numpy as np
import pytest

import crxo_sace
from crxo_sace.results.summary import Summary, schema_text

SHORT = {"chains": 2, "iterations": 160, "burn_in": 60}


def leaves(value):
    """Every key and every plain value of a JSON document."""
    if isinstance(value, dict):
        yield from value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from leaves(item)
    else:
        yield value


@pytest.fixture(scope="module")
def trial(small_trial):
    return small_trial(sizes={"table": [[40, 0], [3, 50], *[[30, 35]] * 6]})


@pytest.fixture(scope="module")
def frame(trial):
    frame = trial.frame()
    frame["ward"] = np.random.default_rng(0).choice(["burns", "cardiac", "renal"], len(frame))
    frame["id"] = [f"patient-{row}" for row in frame.index]
    frame.loc[:4, "x2"] = np.nan
    return frame


@pytest.fixture(scope="module")
def analysis(trial, frame):
    return crxo_sace.fit(
        frame,
        trial.columns() | {"covariates": ["x1", "ward", "x2"], "patient": "id"},
        simulated=True,
        mcmc=SHORT,
        bootstrap={"replicates": 20},
        sensitivity=["errors", "monotonicity", "priors", "variants", "placebo"],
        monotonicity={"harmed_shares": [0.05, 1]},
        placebo={"replicates": 2},
    )


def test_the_summary_is_strict_json(analysis):
    assert json.loads(json.dumps(analysis.summary, allow_nan=False)) == analysis.summary
    assert {type(leaf) for leaf in leaves(analysis.summary)} <= {str, int, float, bool, type(None)}


def test_the_summary_follows_the_published_schema(analysis, checkout):
    published = (checkout / "workflow" / "schemas" / "summary.schema.json").read_text()
    assert published == schema_text(), "run `make schemas`"
    jsonschema.validate(analysis.summary, json.loads(published))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(analysis.summary | {"bounds": {"ldif": {}}}, json.loads(published))


def test_the_summary_reads_back_unchanged(analysis):
    assert Summary.model_validate(analysis.summary).model_dump(mode="json") == analysis.summary


def test_no_patients_value_is_in_the_summary(analysis, frame):
    found = list(leaves(analysis.summary))
    numbers = np.array([leaf for leaf in found if isinstance(leaf, float)])
    values = frame[["outcome", "x1", "x2"]].assign(log=np.log(frame["outcome"])).to_numpy().ravel()
    assert not (np.abs(numbers[:, None] - values) < 1e-11).any()
    assert "patient-" not in json.dumps(found)


def test_descriptions_match_the_frame(analysis, frame):
    summary, frame = analysis.summary, frame.dropna(subset="x2")
    for arm, rows in (
        ("active", frame[frame.treated == 1]),
        ("control", frame[frame.treated == 0]),
    ):
        x1, *wards, _ = summary["baseline"]["arms"][arm]["rows"]
        assert (x1["mean"], x1["sd"]) == pytest.approx((rows.x1.mean(), rows.x1.std()))
        assert {row["level"]: row["count"] for row in wards} == rows.ward.value_counts().to_dict()
        assert summary["mortality"][arm]["risk"] == pytest.approx(1 - rows.survived.mean())
        assert summary["outcome"][arm]["sd"] == pytest.approx(rows.outcome.std())

    design = summary["design"]
    sizes = frame.groupby(["cluster", "period"]).size().unstack(fill_value=0)
    assert [each["patients"] for each in design["clusters"]] == sizes.to_numpy().tolist()
    assert [each["clusters"] for each in design["sequences"]] == [4, 4]
    boxes = [box for each in design["sequences"] for box in each["periods"]]
    assert sum(box["eligible"] - box["patients"] for box in boxes) == 5
    assert sum(box["deaths"] for box in boxes) == summary["cohort"]["deaths"]


def test_strata_divide_the_cohort_as_the_posterior_does(analysis, frame):
    summary, frame = analysis.summary, frame.dropna(subset="x2")
    strata = summary["baseline"]["strata"]
    assert list(strata) == ["11", "10", "00"]
    for name, group in strata.items():
        share = summary["posterior"][f"pi_{name}"]["mean"]
        assert group["patients"] == pytest.approx(share * len(frame))
    total = sum(group["patients"] * group["rows"][0]["mean"] for group in strata.values())
    assert total == pytest.approx(frame.x1.sum())


def test_strata_weights_belong_to_the_right_patients(small_trial):
    """Everyone who died was frail, so every never-survivor is."""
    trial = small_trial(covariates=())
    frame = trial.frame()
    frail = np.random.default_rng(0).random(len(frame)) < np.where(frame.survived, 0.3, 1)
    columns = trial.columns() | {"covariates": ["frail"]}
    keys = {"mcmc": SHORT, "bootstrap": {"replicates": 1}, "sensitivity": []}
    summary = crxo_sace.fit(frame.assign(frail=1.0 * frail), columns, **keys).summary
    assert summary["baseline"]["strata"]["00"]["rows"][0]["mean"] == pytest.approx(1)


def test_sensitivity_fits_carry_their_own_results_and_verdicts(analysis):
    summary = analysis.summary
    found = summary["sensitivity"]
    grid = found["monotonicity"]["fits"]
    assert [(fit["harmed_share"], fit["primary"]) for fit in grid] == [
        *((0, True), (0.05, False), (1, False))
    ]
    assert grid[0]["posterior"] == summary["posterior"] != grid[1]["posterior"]
    assert grid[2]["checks"]["survival"]["status"] == "fail"
    assert [fit["variant"] for fit in found["variants"]["fits"]] == ["1", "2", "3", "4", "A"]
    assert found["errors"]["checks"].keys() == summary["checks"].keys()
    assert found["priors"]["fits"][1]["checks"]["convergence"] != summary["checks"]["convergence"]
    dummies = found["placebo"]["models"]["normal"]["fits"]
    assert summary["posterior"]["ldiff"]["upper"] < min(each["mean"] for each in dummies)


def test_two_periods_bring_a_note_on_the_protected_variances(analysis):
    assert "only the sum" in analysis.summary["notes"]["var_cluster_period_10"]
    assert "var_cluster_11" not in analysis.summary["notes"]


def test_the_floors_in_force_and_the_ratio_in_the_outcomes_unit_are_recorded(analysis, frame):
    summary = analysis.summary
    assert summary["error_floors"]["normal"] == {"var_error_10": 0}
    # Half of the residual variance, which the generator puts near 1.2.
    assert 0.4 < summary["error_floors"]["mixture"]["var_error_10"] < 0.8
    control = frame.outcome[frame.treated == 0].mean()
    assert summary["control_mean_times_rom"]["upper"] == pytest.approx(
        control * summary["posterior"]["rom"]["upper"]
    )


def test_draws_are_those_summarised(analysis):
    posterior = analysis.summary["posterior"]
    assert analysis.draws.keys() == posterior.keys()
    assert analysis.draws["ldiff"].shape == (2, 100)
    assert analysis.draws["ldiff"].mean() == posterior["ldiff"]["mean"]
    assert "simulated data" in repr(analysis)


@pytest.mark.parametrize(
    "mcmc", [SHORT, {"chains": 1, "iterations": 10, "burn_in": 0}], ids=["short", "shortest"]
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_trial_with_no_deaths_or_covariates_is_summarised(small_trial, mcmc):
    trial = small_trial(covariates=())
    frame = trial.frame().query("survived == 1")
    summary = crxo_sace.fit(frame, trial.columns(), mcmc=mcmc, bootstrap={"replicates": 5}).summary
    json.dumps(summary, allow_nan=False)
    assert summary["baseline"]["arms"]["all"] == {"patients": len(frame), "rows": []}
    assert summary["bounds"]["ldiff"]["lower"] == pytest.approx(summary["bounds"]["ldiff"]["upper"])
    assert summary["verdict"] != "pass"
    assert not {"pi_10", "ldiff", "coef_z[intercept]"} & summary["notes"].keys()
