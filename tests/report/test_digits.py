from math import nan

import pytest

from crxo_sace.report.digits import Rounded, bootstrap_error, fixed, significant, supported_decimals
from crxo_sace.results.base import Interval
from crxo_sace.results.bayes import Marginal
from crxo_sace.results.comparators import BootstrapCount


@pytest.mark.parametrize(
    ("mean", "sd", "mcse", "expected"),
    [
        (0.06812, 0.026, 0.0003, "0.068 (0.017 to 0.119)"),
        (0.06812, 0.026, 0.003, "0.07 (0.02 to 0.12)"),  # the third place is noise
        (0.06812, 0.026, 0.00001, "0.068 (0.017 to 0.119)"),  # a fourth is of no consequence
        (0.06812, 0.026, 0.02, "0.07 (0.02 to 0.12)"),  # never rounded to a point
        (0.06812, 0.026, None, "0.07 (0.02 to 0.12)"),
        (0.76123, 0.002, 0.00002, "0.761 (0.757 to 0.765)"),
        (-12345.6, 2100.0, 30.0, "−12,300 (−16,500 to −8,200)"),
        (3.21e-9, 1.1e-9, 2e-11, "3.2e−09 (1.1e−09 to 5.4e−09)"),
        (0.0, 0.0, None, "0.000 (no interval)"),
    ],
)
def test_digits_follow_the_monte_carlo_error(mean, sd, mcse, expected):
    limits = {"lower": mean - 1.96 * sd, "upper": mean + 1.96 * sd}
    assert str(Rounded.of(Marginal(mean=mean, sd=sd, mcse=mcse, **limits))) == expected


@pytest.mark.parametrize(
    ("estimate", "lower", "upper", "expected"),
    [
        (0.875862, 0.875862, 0.875862, "87.6 (no interval)"),
        (0.875862, 0.875862, 0.875862 + 1e-16, "87.6 (no interval)"),
        (1e-40, 1e-200, 1e-30, "0.00 (no interval)"),
        (0.004, 0.0, 0.002, "0.40 (0.00 to 0.20, skewed)"),
        (0.06, 0.01, 0.11, "6.0 (1.0 to 11.0)"),
    ],
)
def test_a_share_never_has_an_interval_that_misleads(estimate, lower, upper, expected):
    share = Rounded.of(Interval(estimate=estimate, lower=lower, upper=upper))
    assert str(share.as_percent()) == expected


def test_an_absurd_mean_does_not_swamp_its_limits():
    ratio = Marginal(mean=2.2e165, sd=1e167, mcse=1e165, lower=0.71, upper=1.42)
    assert str(Rounded.of(ratio)) == "over 10¹² (0.7 to 1.4, skewed)"


@pytest.mark.parametrize(("failed", "decimals"), [(0, 3), (9_900, 2)])
def test_bootstrap_digits_count_only_the_samples_that_worked(failed, decimals):
    error = bootstrap_error(0.1, BootstrapCount(replicates=10_000, failed=failed))
    assert supported_decimals(0.05, 0.1, error) == decimals


def test_edge_values():
    assert fixed(-0.0004, 3) == "0.000"
    assert fixed(None, 2) == fixed(nan, 2) == "–"
    assert significant(0.0, 2) == "0"
    assert str(Rounded(1.0, nan, nan, 1)) == "1.0 (no interval)"
