import math
import re
from collections import Counter

import numpy as np
import pytest
from pydantic import BaseModel

from crxo_sace.config.load import load_settings
from crxo_sace.errors import InputError
from crxo_sace.report.study_plan import write_plan_results
from crxo_sace.simulate.pilot import Pilot, PilotColumns
from crxo_sace.simulate.trials import simulate_trial
from crxo_sace.simulate.truth import true_values
from crxo_sace.study import plan as planning
from crxo_sace.study.cell import ChainLength
from crxo_sace.study.fits import SACE, SURVIVOR_LMM, WEIGHTING, TrialEstimate
from crxo_sace.study.fitting import fit_trial
from crxo_sace.study.plan import Plan
from crxo_sace.study.results import plan_rows

COVARIATES = [
    {"name": "severity", "outcome": 0.3, "effect": -0.2, "always": -1.5, "protected": 0.5},
    {"name": "male", "share": 0.6, "outcome": -0.2, "effect": 0.4, "always": 0.8},
]


@pytest.mark.parametrize(
    ("quantity", "size", "scale"),
    [("rom", 0.8, "log"), ("ldiff", 0, "log"), ("diff", 7, "identity")],
)
@pytest.mark.parametrize("shares", [(0.3, 0.05, 0.65), (0.2, 0, 0.8), (0, 0, 1), (0.9, 0.09, 0.01)])
def test_the_scenario_has_the_shares_and_effect_asked_for(
    small_plan, quantity, size, scale, shares
):
    small_plan["strata"] |= dict(zip(("never", "protected", "always"), shares, strict=True))
    small_plan["outcome"]["scale"] = scale
    plan = Plan.model_validate(small_plan | {"effect": {quantity: size}, "covariates": COVARIATES})
    assert [cell.scenario.clusters for cell, _ in plan.cells()] == [6, 8]
    truth = true_values(plan.cells()[0][0].scenario)
    found = [truth[name] for name in (quantity, "pi_00", "pi_10", "pi_11")]
    assert found == pytest.approx([size, *shares], abs=1e-7)


def test_the_outcome_has_the_spread_and_the_shift_asked_for(small_plan):
    plan = Plan.model_validate(small_plan | {"clusters": 2000, "covariates": []})
    trial = simulate_trial(plan.cells()[0][0].scenario, np.random.default_rng(1))
    active = np.log(trial.outcome_if_active)
    assert active[trial.always_survivor].std() == pytest.approx(0.5, abs=0.006)
    assert active[trial.always_survivor].mean() == pytest.approx(math.log(0.5), abs=0.012)
    assert active[trial.protected].mean() == pytest.approx(math.log(0.5) + 2, abs=0.016)


def test_protected_patients_who_differ_bias_all_but_the_sace_model(small_plan):
    # A quarter of the treated survivors are protected, and 2 higher: a bias of 0.5.
    changes = {"clusters": 10, "replicates": 12, "chain": {"burn_in": 150, "ess": 40}}
    plan = Plan.model_validate(small_plan | changes)
    ((cell, replicates),) = plan.cells()
    estimates = [each for number in range(1, replicates + 1) for each in fit_trial(cell, number)]
    ldiff = {
        row.method: row.result for row in plan_rows(plan, estimates) if row.quantity == "ldiff"
    }
    assert ldiff[SACE].bias == pytest.approx(0, abs=4 * ldiff[SACE].bias_mcse)
    assert ldiff[SURVIVOR_LMM].bias == pytest.approx(0.5, abs=4 * ldiff[SURVIVOR_LMM].bias_mcse)
    assert ldiff[WEIGHTING].bias == pytest.approx(0.5, abs=4 * ldiff[WEIGHTING].bias_mcse)
    assert ldiff[SURVIVOR_LMM].rmse > 3 * ldiff[SACE].rmse


def test_a_plan_fits_the_shared_model_if_it_names_it(small_plan):
    """Without a gap it takes the protected for always-survivors, as weighting does."""
    changes = {"clusters": 20, "model": {"protected": "shared", "gap_sd": 0}}
    ((cell, _),) = Plan.model_validate(small_plan | changes).cells()
    ldiff = {each.method: each.estimate for each in fit_trial(cell, 1) if each.quantity == "ldiff"}
    assert ldiff[SACE] == pytest.approx(ldiff[WEIGHTING], abs=0.1)
    assert ldiff[SACE] > cell.truth["ldiff"] + 0.25


@pytest.mark.parametrize(
    ("design", "periods", "sequences"),
    [
        ("crossover", 3, {(0, 1, 0): 3, (1, 0, 1): 3}),
        ("parallel", 1, {(0,): 3, (1,): 3}),
        ("stepped_wedge", 4, {(0, 0, 0, 1): 2, (0, 0, 1, 1): 2, (0, 1, 1, 1): 2}),
    ],
)
def test_each_design_has_its_sequences_and_weighting_serves_it(
    small_plan, design, periods, sequences
):
    changes = {"design": design, "periods": periods, "estimators": "weighting"}
    cell, _ = Plan.model_validate(small_plan | changes).cells()[0]
    cohort, arms = cell.draw(1), np.zeros((6, periods), dtype=int)
    arms[cohort.cluster, cohort.period] = cohort.treated
    assert Counter(map(tuple, arms.tolist())) == sequences
    assert {(each.method, each.failure) for each in fit_trial(cell, 1)} == {(WEIGHTING, "")}


def test_the_page_leads_with_its_cautions_and_keeps_users_text_as_text(small_plan, tmp_path):
    changes = {"title": "<script>alert(1)</script>", "effect": {"rom": 1}, "replicates": 20}
    plan = Plan.model_validate(small_plan | changes)
    first, second = (cell.name for cell, _ in plan.cells())
    estimates = [
        TrialEstimate(first, n, SACE, "rom", 2 + n / 99, 1.5, 3, short=True) for n in range(20)
    ]
    estimates += [TrialEstimate(second, n, SACE, "rom", failure="It broke.") for n in range(20)]
    write_plan_results(plan, plan_rows(plan, estimates), tmp_path)
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page
    for caution in (
        "There is no effect to find",
        "They were 100% with 6 clusters, and are included.",
        "Coverage is 0% with 6 clusters,",
        "The bias is 1.1 with 6 clusters.",
        "They were 100% with 8 clusters. The other figures leave them out",
        "The commonest: It broke.",
    ):
        assert caution in page
    assert "power is 100% with 6 clusters." in page
    assert "bootstrap samples.</" not in page


@pytest.mark.parametrize(
    "changes",
    [
        {"model": {"harmed_share": 1}},
        {"model": {"protected": "shared"}, "design": "parallel", "periods": 1},
        {"model": {"errors": "mixture", "harmed_share": 0.2, "variant": "A"}},
        {"strata": {"never": 0, "protected": 0, "always": 1}},
        {"periods": 4, "covariates": [], "sizes": {"smallest": 5, "largest": 20}},
        {"outcome": {"scale": "identity", "sd": 2e4, "bpc": 0, "wpc": 0}, "effect": {"diff": 3e4}},
    ],
)
def test_every_kind_of_plan_is_fitted(small_plan, changes):
    cell, _ = Plan.model_validate(small_plan | changes).cells()[1]
    estimates = fit_trial(cell, 1)
    assert {each.method for each in estimates} == {SACE, SURVIVOR_LMM, WEIGHTING}
    assert np.isfinite([(each.estimate, each.lower, each.upper) for each in estimates]).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicate": 5}, "Did you mean 'replicates'"),
        ({"strata": {"never": 0.2, "protected": 0.2, "always": 0.7}}, "sum to 1.1"),
        ({"strata": {"never": 20, "protected": 10, "always": 70}}, "strata.never"),
        ({"outcome": {"sd": 1, "bpc": 0.05, "wpc": 0.02}}, "is above wpc"),
        ({"outcome": {"sd": 1, "bpc": 0.05}}, "'outcome.wpc' is required"),
        ({"outcome": {"sd": 14, "bpc": 0, "wpc": 0}}, "describe the log of the outcome"),
        ({"effect": {"rom": 0.8, "ldiff": -0.2}}, "exactly one"),
        ({"effect": {"rom": 0}}, "effect.rom"),
        ({"effect": {"diff": 2}}, "does not go with outcome.scale log"),
        ({"strata": None}, "'strata' is required"),
        ({"design": "stepped_wedge"}, "needs 3 periods"),
        ({"periods": 1}, "needs 2 periods"),
        ({"estimators": ["bounds"]}, "'bayes', 'survivor_lmm' or 'weighting'"),
        ({"estimators": "survivor_lmm"}, "add bayes or weighting"),
        ({"clusters": [2, 10]}, r"clusters\[1\]"),
        ({"clusters": []}, "clusters"),
        ({"sizes": {"mean": 1e9}}, "the limit is 1,000,000"),
        ({"sizes": {"smallest": 9, "largest": 3}}, "is above largest"),
        ({"sizes": {"table": [[1, 1]]}}, "which a plan varies"),
        ({"covariates": [{"name": "age"}, {"name": "age"}]}, "one name"),
    ],
)
def test_a_mistake_is_named_with_its_file(small_plan, save_yaml, changes, message):
    with pytest.raises(InputError, match=f"plan.yaml.*{message}"):
        load_settings(save_yaml("plan.yaml", small_plan | changes), Plan)


def test_the_guide_has_every_key_and_its_example_is_the_shipped_one(checkout, tmp_path):
    guide = (checkout / "docs/planning.md").read_text(encoding="utf-8")
    sections = [ChainLength, Pilot, PilotColumns] + [
        value
        for name, value in vars(planning).items()
        if name.startswith("Plan") and issubclass(value, BaseModel)
    ]
    for key in {key for section in sections for key in section.model_fields}:
        assert re.search(rf"[`.]{key}[`.]", guide), key
    (tmp_path / "plan.yaml").write_text(re.findall(r"```yaml\n(.*?)```", guide, re.DOTALL)[0])
    shipped = load_settings(checkout / "config/plan.yaml", Plan)
    assert load_settings(tmp_path / "plan.yaml", Plan) == shipped
