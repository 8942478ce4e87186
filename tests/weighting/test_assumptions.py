import math

import numpy as np
import pytest
from scipy.special import expit
from weighting import trials
from weighting.trials import EFFECT, draw, estimate

from crxo_sace.estimators.weighting.fit import principal_score
from crxo_sace.results.base import conclusion

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("benefit", [1.5, -1.5])
def test_the_true_gap_gives_back_the_true_effect(benefit):
    """Where treatment kills, the gap is that of the patients who survive only under control."""
    cohort = draw(patients=60_000, benefit=benefit, gap=0.5)
    found = estimate(cohort)
    assert np.sign(found.gap.exposure) == np.sign(benefit)
    assert abs(found.ldiff.estimate - EFFECT) > 0.08
    step = estimate(cohort, gap=0.5 / found.gap.residual_sd).gap.grid[-1]
    assert step.in_outcome == pytest.approx(math.exp(0.5))
    assert step.estimate == pytest.approx(EFFECT, abs=0.02)


@pytest.mark.parametrize("gap", [0.0, 1.0])
def test_the_conclusion_changes_at_the_tipping_gap_however_narrow_the_range(gap):
    cohort = draw(patients=4000, benefit=1.5, gap=gap)
    found = estimate(cohort, gap=0.01)
    tipping, unshifted = found.gap.tipping, conclusion(found.ldiff.lower, found.ldiff.upper)
    assert (unshifted, abs(tipping) > 0.01) == ("inconclusive" if gap else "lower", True)
    assert found.gap.tipping_in_outcome == pytest.approx(math.exp(tipping * found.gap.residual_sd))
    within, beyond = (estimate(cohort, gap=abs(tipping) * by).gap.grid for by in (0.999, 1.001))
    assert {conclusion(step.lower, step.upper) for step in within} == {unshifted}
    end = beyond[-1 if tipping > 0 else 0]
    assert conclusion(end.lower, end.upper) != unshifted


def test_the_gap_s_interval_spans_the_range_and_carries_the_exposure_s_error():
    found = estimate(draw(benefit=0), gap=20)
    first, *_, last = grid = found.gap.grid
    assert (first.gap, last.gap, grid[4].lower) == (-20, 20, found.ldiff.lower)
    assert (found.gap.lower, found.gap.upper) == (
        min(first.lower, last.lower),
        max(first.upper, last.upper),
    )
    assert last.upper - last.lower > 3 * (found.ldiff.upper - found.ldiff.lower)


def test_without_deaths_no_assumption_matters():
    found = estimate(trials.with_survival(draw(), np.ones(1200, dtype=bool)))
    assert (found.gap.tipping, found.gap.exposure) == (None, 0)
    assert [step.upper for step in (*found.gap.grid, *found.harm)] == pytest.approx(
        [found.ldiff.upper] * 15
    )
    assert [step.pi_01 for step in found.harm] == pytest.approx([0] * 6)


@pytest.mark.parametrize(("benefit", "arm"), [(1.5, "active"), (-1.5, "control")])
def test_a_binary_outcome_s_gaps_leave_a_risk_possible(benefit, arm):
    cohort = draw(benefit=benefit)
    event = cohort.outcome < np.where(cohort.treated, 12, 6)
    found = estimate(trials.with_outcome(cohort, event, "binary"), gap=10)
    assert found.gap.terms == "difference"
    assert found.diff.estimate > 0.2
    always, exposure = found.means[arm].estimate, abs(found.gap.exposure)
    ends = [always + found.gap.grid[end].in_outcome * (1 - exposure) for end in (0, -1)]
    assert ends == pytest.approx([0, 1], abs=0.01)


@pytest.mark.parametrize("odds_ratio", [1.0, 2.0, 100.0])
def test_the_principal_score_has_the_stated_odds_ratio_and_slopes(odds_ratio):
    chances = np.random.default_rng(1).uniform(0.02, 0.98, (2, 50))
    both, slopes = principal_score(chances, odds_ratio)
    harmed, protected = chances - both
    assert both * (1 - both - harmed - protected) / (harmed * protected) == pytest.approx(
        odds_ratio
    )
    for arm, step in enumerate(1e-7 * np.eye(2)[:, :, None]):
        moved = principal_score(chances + step, odds_ratio)[0]
        assert (moved - both) / 1e-7 == pytest.approx(slopes[arm], abs=1e-4)


def test_the_harm_analysis_s_last_step_is_right_when_the_survivals_are_independent():
    rng, size = np.random.default_rng(1), 60_000
    cluster, x = rng.integers(8, size=size), rng.normal(size=size)
    control, active = rng.random((2, size)) < expit([1 + 0 * x, 0.5 - 1.5 * x])
    treated = cluster % 2 == 1
    survived, outcome = np.where(treated, active, control), x * treated + rng.normal(size=size)
    found = estimate(
        trials.cohort_of(cluster, 0 * cluster, treated, survived, outcome, x, "identity")
    )
    monotone, *_, independent = found.harm
    assert independent.estimate == pytest.approx(x[control & active].mean(), abs=0.04)
    assert independent.pi_01 == pytest.approx(np.mean(control & ~active), abs=0.01)
    assert (monotone.estimate, monotone.pi_01) == (found.diff.estimate, 0)
    assert abs(monotone.estimate - independent.estimate) > 0.3
    assert np.all(np.diff([step.pi_01 for step in found.harm]) > 0)
    assert all(step.gap_lower < step.lower < step.upper < step.gap_upper for step in found.harm)
