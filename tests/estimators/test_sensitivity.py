from types import SimpleNamespace

import pytest
from scipy.stats import binomtest

from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.bayes.fitted import Fitted
from crxo_sace.results.bayes import ConvergenceCheck, FitChecks, Marginal
from crxo_sace.sensitivity import SENSITIVITIES


@pytest.fixture
def compare(configure, small_trial):
    """Runs a sensitivity analysis on fits whose intervals are `limits(fit)`."""

    def run(name, limits, convergence="pass", **keys):
        def fitted(fit):
            lower, upper = limits(fit)
            effect = Marginal(mean=(lower + upper) / 2, sd=1, lower=lower, upper=upper)
            check = ConvergenceCheck(
                status=convergence, message="", rhat=None, ess=None, flagged=(), constant=()
            )
            return Fitted(fit, effect, {"ldiff": effect}, FitChecks(convergence=check))

        fitter = SimpleNamespace(cohort=small_trial().cohort, fitted=fitted)
        return SENSITIVITIES[name].compare(configure(estimators=["bayes"], **keys), fitter)

    return run


@pytest.mark.parametrize(
    ("primary", "mixture", "disagrees"),
    [
        ((0.1, 0.3), (0.08, 0.3), False),
        ((-0.1, 0.1), (-0.05, 0.15), False),
        ((0.02, 0.12), (-0.01, 0.1), True),
        ((0.1, 0.3), (0.25, 0.5), True),
        ((0.1, 0.9), (0.1, 0.3), True),
    ],
)
def test_when_the_mixture_disagrees(compare, primary, mixture, disagrees):
    found = compare("errors", lambda fit: primary if fit.name == "primary" else mixture)
    assert found.disagrees is disagrees
    assert ("agrees" in found.message) is not disagrees
    assert "prefer" not in found.message.lower()


def test_a_sensitivity_fit_that_did_not_converge_says_so(compare):
    assert "did not converge" in compare("errors", lambda _: (0.1, 0.3), "fail").message


@pytest.fixture
def over_shares(compare):
    return lambda intervals, primary_share: compare(
        "monotonicity",
        lambda fit: intervals[fit.model.harmed_share],
        model={"harmed_share": primary_share},
        monotonicity={"harmed_shares": list(intervals)},
    )


def test_the_tipping_point_is_where_the_deciding_limit_crosses_zero(over_shares):
    found = over_shares({0: (0.2, 0.4), 0.2: (0.1, 0.4), 0.4: (-0.3, 0.4)}, 0).tipping_point
    assert found.model_dump(mode="json") == {
        "harmed_share": pytest.approx(0.25),
        "between": [0.2, 0.4],
        "from": "higher",
        "to": "inconclusive",
    }
    found = over_shares({0: (-0.2, 0.1), 0.5: (-0.5, -0.1)}, 0).tipping_point
    assert found.harmed_share == pytest.approx(0.25)


def test_a_grid_on_which_nobody_is_harmed_does_not_reassure(over_shares):
    found = over_shares({0: (0.1, 0.3), 0.5: (0.05, 0.4)}, 0)
    assert found.tipping_point is None
    assert "does not show" in found.message


def test_between_opposite_findings_the_conclusion_first_becomes_inconclusive(over_shares):
    found = over_shares({0: (-0.25, -0.05), 0.5: (0.05, 0.25)}, 0).tipping_point
    assert (found.harmed_share, found.to) == (pytest.approx(0.5 / 6), "inconclusive")


def test_the_tipping_point_is_the_nearest_on_either_side(over_shares):
    found = over_shares({0: (-0.3, 0.1), 0.4: (-0.3, -0.1), 1: (-0.3, 0.1)}, 0.4).tipping_point
    assert (found.harmed_share, found.between) == (pytest.approx(0.2), (0, 0.4))


@pytest.mark.parametrize(("false", "status"), [(0, "pass"), (2, "pass"), (3, "warn"), (9, "fail")])
def test_false_findings_are_counted_by_error_model(compare, false, status):
    def limits(fit):
        return (0.1, 0.2) if fit.placebo <= false or fit.model.errors == "mixture" else (-0.1, 0.1)

    found = compare("placebo", limits)
    normal = found.models["normal"]
    assert (found.status, normal.false_findings, normal.share) == (status, false, false / 20)
    exact = binomtest(false, 20).proportion_ci()
    assert (normal.share_lower, normal.share_upper) == pytest.approx(tuple(exact))
    assert found.models["mixture"].share == 1


def test_a_dummy_trial_with_no_estimate_is_counted(compare):
    def limits(fit):
        if fit.placebo == 3:
            raise EstimatorError("The chain broke.")
        return 0.1, 0.2

    found = compare("placebo", limits, sensitivity=["placebo"])
    normal = found.models["normal"]
    assert (len(normal.fits), normal.false_findings, normal.not_converged) == (20, 19, 1)
    assert "1 of the 20 fits" in found.message
