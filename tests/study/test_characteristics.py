import math

import numpy as np
import pytest

from crxo_sace.study.characteristics import characterise
from crxo_sace.study.fits import SACE, TrialEstimate, read_estimates, write_estimates


def estimates(quantity, *intervals):
    return [
        TrialEstimate("cell", n, SACE, quantity, *values) for n, values in enumerate(intervals, 1)
    ]


FAILED = TrialEstimate("cell", 9, SACE, "rom", failure='It broke, at "iteration" 3.')


def test_a_case_worked_by_hand_with_a_failed_fit():
    fitted = estimates("rom", (2, 1.5, 2.5), (1, 0.5, 1.5), (4, 3, 6), (3, 0.9, 3.9))
    result = characterise([*fitted, FAILED], truth=2)
    assert (result.replicates, result.failed_percent) == (5, 20)
    assert (result.bias, result.rmse) == pytest.approx((0.5, math.sqrt(1.5)))
    assert result.bias_mcse == pytest.approx(math.sqrt(5 / 3 / 4))
    assert (result.coverage_percent, result.power_percent, result.width) == (50, 50, 2)
    assert result.coverage_mcse == 25


def test_monte_carlo_errors_are_the_spread_over_repeated_studies():
    rng = np.random.default_rng(1)
    results = []
    for _ in range(400):
        points, reach = rng.normal(2.3, 1, 100), rng.uniform(1, 2.5, 100)
        intervals = zip(points, points - reach, points + reach, strict=True)
        results.append(characterise(estimates("ldiff", *intervals), truth=2))
    for name in ("bias", "rmse", "width", "coverage_percent", "power_percent"):
        spread = np.std([getattr(result, name) for result in results])
        error = name.removesuffix("_percent") + "_mcse"
        stated = np.mean([getattr(result, error) for result in results])
        assert stated == pytest.approx(spread, rel=4 / math.sqrt(2 * 400)), name


def test_a_share_has_no_coverage_and_full_coverage_has_an_error():
    intervals = [(0.3, 0.2, 0.4), (0.35, 0.2, 0.4)]
    assert math.isnan(characterise(estimates("pi_10", *intervals), 0.3).coverage_percent)
    effect = characterise(estimates("ldiff", *intervals), 0.3)
    assert effect.coverage_percent == 100
    assert effect.coverage_mcse > 0


def test_a_cell_whose_fits_all_failed_has_no_figures():
    result = characterise([FAILED] * 3, truth=2)
    assert result.failed_percent == 100
    assert np.isnan([result.bias, result.rmse, result.rmse_mcse, result.power_percent]).all()


def test_estimates_come_back_from_their_file_unchanged(tmp_path):
    written = [TrialEstimate("cell", 1, SACE, "rom", 1 / 3, 1e-300, 2.5, 400, 401.5, True), FAILED]
    write_estimates(tmp_path / "fits.csv", written)
    assert repr(read_estimates(tmp_path / "fits.csv")) == repr(written)
